"""The page as it is used: filtered, shared, printed, and in a narrow window."""

import itertools
import json
import random
import socket
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import pytest
from scipy.stats import trim_mean

import spacectl
from spacectl.report.page import data
from spacectl.report.page.data import PageData
from spacectl.store.run_folder import RunFolder
from tests.analysis.browsing import open_report, serving, show

# The texts that reach beyond the sheet, or that a frame or a line break cuts.
CUT_OFF = """(width) => [
    ...document.querySelectorAll("td, th, strong, .badge, p, h2, img, .main-svg")]
    .filter((node) => {
        const [text, frame] = [document.createRange(), node.closest(".scroll")];
        text.selectNodeContents(node);
        const isWord = !node.children.length && /^-?[\\d.]+$|^[a-z]+$/.test(node.textContent);
        const broken = isWord && text.getClientRects().length > 1;
        const hidden = frame && frame.scrollWidth > frame.clientWidth + 1;
        return broken || hidden || node.getBoundingClientRect().right > width + 1;
    })
    .map((node) => node.textContent)"""
A4_WIDTH_PX = 700


def rows_of(page, name):
    cells = "rows => rows.map((row) => [...row.cells].map((cell) => cell.textContent))"
    head, *rows = page.locator(f"#{name} tr").evaluate_all(cells)
    return pd.DataFrame(rows, columns=head)


def numbers(texts):
    return pd.to_numeric(texts.str.partition(" (")[0], errors="coerce").to_numpy(float)


def go(page, **choices):
    pairs = {k: v if isinstance(v, str) else json.dumps(v) for k, v in choices.items()}
    page.evaluate("hash => { location.hash = hash }", urlencode(pairs))


@pytest.mark.slow
def test_random_filters_and_groups_show_what_pandas_finds(add_run, tmp_path, page, monkeypatch):
    from playwright.sync_api import expect

    rng, parts = random.Random(0), []
    values = {"controller": ["rl", "residual"], "algorithm.epochs": [3, 7], "seed": [0, 1, 2]}
    for i, (controller, epochs, seed) in enumerate(itertools.product(*values.values())):
        settings = {"controller.name": controller, "algorithm.epochs": epochs}
        # A failed run may have left scores and cases behind, which must count nowhere.
        status = "failed" if i in (2, 7) else "finished"
        run = add_run(f"r{i}", rng.uniform(0, 9), seed, rng.random(), settings, status=status)
        cases = run.table("episodes")
        cases.loc[: i % 4 - 1, "delta_v_mps"] = np.nan
        cases.to_csv(run.path / "tables" / "episodes.csv", index=False)
        own = dict(zip(values, (controller, epochs, seed), strict=True))
        parts.append(cases.assign(**own, run=run.run_id, status=status))
    every = pd.concat(parts)
    monkeypatch.setattr(data, "_MOST_CASE_FIGURES", 800)  # the others come from the server
    with serving(tmp_path / "runs") as server:
        page.goto(server.url)
        for _ in range(8):
            by = rng.sample(list(values), rng.randint(1, 3))
            hidden = {key: rng.sample(own, rng.randrange(len(own))) for key, own in values.items()}
            kept = every[
                ~pd.concat([every[k].isin(v) for k, v in hidden.items()], axis=1).any(axis=1)
            ]
            groups = [group for _, group in kept.groupby(by)]
            tested = [group[group["status"] == "finished"] for group in groups]

            go(page, view="Runs", by=by, hidden=hidden)
            shown = rows_of(page, "runs").set_index("run")
            means = pd.concat(tested).groupby("run")["return"].mean().reindex(shown.index)
            assert set(shown.index) == set(kept["run"])
            np.testing.assert_allclose(numbers(shown["return"]), means, rtol=1e-3)
            if means.isna().all():
                continue

            go(page, view="Seeds", by=by, hidden=hidden)
            shown = rows_of(page, "comparison")
            scores = [own.groupby("run")["return"].mean() for own in tested]
            iqms = [trim_mean(own, 0.25) if len(own) else np.nan for own in scores]
            np.testing.assert_allclose(numbers(shown["return"]), iqms, rtol=1e-3)
            failed = [g["run"].nunique() - len(s) for g, s in zip(groups, scores, strict=True)]
            assert numbers(shown["failed runs"]).tolist() == failed
            for name, group in zip(shown["group"], groups, strict=True):
                assert all(str(group[key].iloc[0]) in name for key in by)

            go(page, view="Cases", metric="delta_v_mps", case=9, by=by, hidden=hidden)
            expect(page.get_by_text("not at hand")).to_have_count(0)
            shown = rows_of(page, "cases")
            for column, share in {"median": 0.5, "95% do as well as": 0.95, "worst": 1}.items():
                costs = (own["delta_v_mps"].fillna(np.inf) for own in tested)
                found = [
                    np.quantile(c, share, method="inverted_cdf") if len(c) else np.nan
                    for c in costs
                ]
                found = np.where(np.isinf(found), np.nan, found)
                np.testing.assert_allclose(numbers(shown[column]), found, rtol=1e-3)
            failures = [(own["success"] == 0).sum() if len(own) else np.nan for own in tested]
            np.testing.assert_array_equal(numbers(shown["failures"]), failures)
            shown = rows_of(page, "case")
            ninth = pd.concat(tested).query("episode == 9").set_index("run").loc[shown["run"]]
            np.testing.assert_allclose(numbers(shown["return"]), ninth["return"], rtol=1e-3)
            assert not ninth.duplicated(by).any()


def test_the_scorecard_keeps_one_pair_and_lists_seeds_in_order(add_run, tmp_path):
    objective = {"controller.objective": "delta_v_mps"}
    add_run("law", 2.0, success=0.95)
    add_run("safe", 1.0, settings={"task.baseline.speed_fraction": 0.5})
    for seed, score in enumerate([5.0, 0.0, 3.0]):
        add_run(
            f"rl-{seed}",
            score,
            seed,
            settings=objective,
            status="failed" if seed == 1 else "finished",
        )
    (study,) = PageData([tmp_path / "runs"]).read()["studies"]
    scores = study["scores"]
    assert [scores[0]["metric"], scores[-1]["metric"]] == ["delta_v_mps", "return"]
    rivals = {contest["rows"][0]["against"] for contest in study["contests"].values()}
    assert (len(rivals), len({score["sides"][1]["name"] for score in scores})) == (2, 1)
    seeds = [text.split(": ") for text in scores[0]["sides"][0]["seeds"]]
    assert [name for name, _ in seeds] == ["seed 0", "seed 1", "seed 2"]
    assert [value[:2] for _, value in seeds] == ["14", "fa", "16"]
    assert scores[1]["difference"].endswith("(interval too wide to tell)")


@pytest.mark.slow
def test_several_tasks_open_on_an_overview_of_their_objectives(sweep, add_run, page, cli):
    from playwright.sync_api import expect

    other = {"task.name": "inspection"}
    add_run("other-law", 1.0, settings=other)
    for seed in range(3):
        add_run(
            f"other-{seed}",
            7 + seed / 9,
            seed,
            settings=other | {"controller.objective": "delta_v_mps"},
        )
    open_report(page, cli, sweep)
    shown = rows_of(page, "overview")
    assert shown["Optimised"].tolist() == ["return", "delta v (m/s)"]
    assert "1 run(s) failed" in shown["Verdict"][0]
    assert shown["Verdict"][1].startswith("better")
    page.get_by_role("button", name="inspection").click()
    expect(page.locator("#answer h2")).to_have_text("rl is better than baseline on delta v (m/s):")
    expect(page.locator("#filter-seed button").first).to_be_disabled()
    for view in ("Cases", "Robustness", "Learning", "Seeds", "Profiles", "Runs", "Settings"):
        show(page, view)
        expect(page.locator("#evidence")).to_contain_text("inspection with cwh dynamics")
    assert all("other" in one for one in page.get_by_label("first run").inner_text().split())


@pytest.mark.slow
def test_returns_of_different_rewards_are_nowhere_set_side_by_side(add_run, tmp_path, page, cli):
    add_run("law", 2.0)
    add_run("shaped", 9.0, 0, settings={"reward.name": "smooth", "reward.code_hash": "a"})
    open_report(page, cli, tmp_path / "runs")
    page.get_by_label("Metric").select_option(label="success rate")
    for view in ("Cases", "Learning", "Seeds", "Runs"):
        show(page, view)
        named = page.locator("#view th, #view h2, .xtitle, .ytitle").all_text_contents()
        assert named
        assert not [text for text in named if "return" in text], view
    assert cli("plot", tmp_path / "runs", "-o", tmp_path / "a.svg")[0] == 0
    assert "return" not in (tmp_path / "a.svg").read_text()


@pytest.mark.slow
def test_the_address_holds_the_view_and_a_redraw_the_readers_place(add_run, server, page):
    from playwright.sync_api import expect

    page.goto(server.url)
    page.locator("#groups summary").click()
    add_run("late", 5.0, 7)
    expect(page.locator("#status")).to_contain_text("9 finished")
    expect(page.locator("#groups summary")).to_be_focused()
    expect(page.locator("#verdicts")).to_be_hidden()

    show(page, "Seeds")
    page.get_by_label("Metric").select_option(label="delta v (m/s)")
    page.locator("#group-by").get_by_role("button", name="seed").click()
    before = rows_of(page, "comparison")
    law = page.locator("#filter-controller").get_by_role("button", name="baseline")
    law.click()
    expect(law).to_be_focused()
    after = rows_of(page, "comparison")
    assert after["group"].tolist() == before["group"].tolist()[1:]
    page.reload()
    expect(page.locator("#comparison")).to_be_visible()
    assert rows_of(page, "comparison").equals(after)
    page.go_back()
    expect(law).to_have_attribute("aria-pressed", "true")
    assert rows_of(page, "comparison").equals(before)
    go(page, view="Nowhere", by="{", hidden={"seed": 3}, case="x", metric="none", __proto__="a")
    expect(page.locator("#answer")).to_be_visible()

    server.data.folders, folders = ["/no/such/folder"], server.data.folders
    expect(page.get_by_role("alert")).to_contain_text("The server gives no data (status 503)")
    server.data.folders = folders
    expect(page.get_by_role("alert")).to_be_hidden()


@pytest.mark.slow
def test_nothing_is_cut_off_on_paper_or_in_a_narrow_window(studied, page, cli):
    run = RunFolder(studied / "rl-0")
    many = {f"a_long_figure_{i}_mps": -8.336 for i in range(12)}
    run.update(summary=run.record()["summary"] | many)
    requirements = ["success", "delta_v_mps<=0.01"]
    spacectl.verify(studied / "rl-4", require=requirements, probability=0.5, output=studied / "v")
    open_report(page, cli, studied)
    page.set_viewport_size({"width": 400, "height": 700})
    for view in page.locator("#tabs button").all_inner_texts():
        show(page, view)
        assert page.evaluate("document.documentElement.scrollWidth") <= 400, view
        menus, content = (page.locator(name).bounding_box() for name in ("#controls", "#view"))
        assert menus["y"] < content["y"]
        on_screen = set(page.locator("#view th").all_text_contents())

        page.set_viewport_size({"width": A4_WIDTH_PX, "height": 700})
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.evaluate(CUT_OFF, A4_WIDTH_PX) == [], view
        assert set(page.locator("#view th").all_text_contents()) == on_screen
        assert page.locator("#view canvas").count() == 0, view
        if view == "Cases":
            assert curves_under(page, "Approach, z (m)") == 3
        page.emulate_media(media="screen")
        page.set_viewport_size({"width": 400, "height": 700})
        page.evaluate("dispatchEvent(new Event('afterprint'))")

    page.set_viewport_size({"width": A4_WIDTH_PX, "height": 700})
    page.emulate_media(media="print")
    with serving(studied) as server:
        page.goto(f"{server.url}#view=Verification")
        page.locator("#view a").first.click()
        page.wait_for_selector("h1:text-is('Verification of requirements')")
    page.goto((studied / "v" / "verification.html").as_uri())
    assert page.evaluate(CUT_OFF, A4_WIDTH_PX) == []


def curves_under(page, heading):
    return page.locator(f"h3:text-is('{heading}') + .js-plotly-plot .scatterlayer .trace").count()


@pytest.mark.slow
def test_an_interval_over_every_possible_success_rate_is_too_wide(add_run, tmp_path, page, cli):
    add_run("law", 2.0)
    add_run("rl-0", 1.0, 0)
    add_run("rl-1", 1.0, 1, success=0.2)
    open_report(page, cli, tmp_path / "runs")
    go(page, view="Scorecard", metric="success_rate")
    assert "-40 points (interval too wide to tell)" in page.inner_text(".verdict")
    assert "-0.4 (interval too wide to tell)" in page.text_content("#verdicts")
    assert "to +100" not in page.text_content("#answer")


@pytest.mark.slow
def test_runs_on_other_test_cases_are_told_apart(sweep, add_run, page, cli):
    add_run("other-cases", 7.0, settings={"evaluation.seed": 1})
    add_run("other-task", 1.0, settings={"task.name": "inspection"})
    open_report(page, cli, sweep)
    row = page.locator("#overview tr", has_text="evaluation.seed=1")
    assert "baseline has a mean return of 7.0" in row.inner_text()
    go(page, view="Seeds", task="docking")
    assert "baseline · evaluation.seed=1" in set(rows_of(page, "comparison")["group"])
    assert "in 2 versions that differ in plant or cases" in page.inner_text("#evidence")


@pytest.mark.slow
def test_stale_results_never_look_like_a_pass(studied, page, cli, monkeypatch):
    monkeypatch.setattr(data, "staleness", lambda records: ["a.py has changed"] * len(records))
    open_report(page, cli, studied)
    for view in ("Scorecard", "Stability"):
        go(page, view=view)
        badges = page.locator(".badge")
        assert all(text.startswith("stale, was") for text in badges.all_text_contents())
        colours = badges.evaluate_all("(all) => all.map((one) => getComputedStyle(one).color)")
        assert set(colours) == {page.evaluate("getComputedStyle(document.body).color")}
    go(page, view="Margins")
    assert "has stale margins" in page.inner_text("main")
    assert "A bar spans" not in page.inner_text("main")


def test_a_browser_that_hangs_up_leaves_no_traceback(server, capsys):
    ours, theirs = socket.socketpair()
    with ours, theirs:
        theirs.sendall(b"GET / HTTP/1.0\r\nHost: localhost\r\n\r\n")
        theirs.close()
        server.process_request_thread(ours, ("127.0.0.1", 0))
    assert "Traceback" not in capsys.readouterr().err
