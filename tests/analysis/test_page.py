"""The report and the dashboard, the latter in a real browser."""

import http.client
import json
import re
import shutil
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

import spacectl
from spacectl.assessment.groups import default_grouping
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.report.legend import legend
from spacectl.report.page.data import PageData
from spacectl.report.page.render import to_json
from spacectl.report.statistics import iqm_interval
from spacectl.report.tables import aggregate
from spacectl.store.run_folder import RunFolder, find_runs
from tests.analysis.browsing import HOSTILE, download, downloaded_table, open_report, show

TITLES = {"return": "return", "success_rate": "success rate", "delta_v_mps": "delta v (m/s)"}


def get(server, path, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", server.server_port)
    connection.request("GET", path, headers=headers)
    with connection.getresponse() as response:
        return response.status, response.read()


def test_damaged_runs_are_listed_not_fatal(sweep):
    (sweep / "rl-0" / "metrics.jsonl").write_text('{"validation/return": 1}\n')
    shutil.rmtree(sweep / "baseline" / "tables")
    runs = {run["run_id"]: run for run in PageData([sweep]).read()["runs"]}
    assert {name for name in runs if runs[name]["error"]} == {"torn", "failed", "rl-0", "baseline"}
    assert runs["torn"]["status"] == "damaged"
    assert spacectl.load_results(sweep)["status"].value_counts()["finished"] == 8


@pytest.mark.slow
def test_the_payload_has_the_types_that_the_page_declares(studied):
    source = (files("spacectl.report.page") / "scripts" / "payload.d.ts").read_text("utf-8")
    declared = {
        name: dict(re.findall(r"^  (\w+): (.+);$", body, re.MULTILINE))
        for name, body in re.findall(
            r"^interface (\w+) \{(.*?)^\}", source, re.DOTALL | re.MULTILINE
        )
    }
    simple = {"string": (str,), "number": (int, float), "boolean": (bool,), "Verdict": (str,)}
    met = set()

    def check(value, kind):
        if value is None:
            assert kind.endswith("| null") or kind in ("Value", "unknown"), kind
        elif (kind := kind.removesuffix(" | null")) in declared:
            met.add(kind)
            assert set(value) == set(declared[kind]), kind
            for name, item in value.items():
                check(item, declared[kind][name])
        elif kind.endswith("[]"):
            for item in value:
                check(item, kind[:-2])
        elif kind.startswith("Record<string, "):
            for item in value.values():
                check(item, kind.removeprefix("Record<string, ")[:-1])
        elif kind in simple:
            assert type(value) in simple[kind], kind

    check(
        json.loads(to_json(PageData([studied]).read_for_file(studied / "report.html"))), "Payload"
    )
    assert met == set(declared)


@pytest.mark.slow
def test_a_verification_is_marked_if_it_is_damaged_or_its_policy_has_changed(studied):
    (studied / "rl-4" / "policy" / "weights.npz").write_bytes(b"trained on")
    (studied / "worn").mkdir()
    (studied / "worn" / "verification.json").write_text('{"format_version": 1}')
    saved, worn = PageData([studied]).read()["verifications"]
    assert ["Verify it again" in str(one["notes"]) for one in saved["findings"]] == [False, True]
    assert "cannot be read" in worn["error"]


def test_a_run_keeps_its_worst_cases_and_a_laws_validation_score(small_sweep):
    law, learned, _ = find_runs(small_sweep)
    episodes, paths = learned.table("episodes"), learned.table("worst_trajectories")
    worst = episodes.sort_values(["success", "return"])[:3]
    assert paths["episode"].unique().tolist() == worst["episode"].tolist()
    last_speeds = paths.groupby("episode", sort=False)["speed_mps"].last()
    np.testing.assert_allclose(last_speeds, worst["final_speed_mps"], rtol=1e-6)

    record = law.record()
    validation = evaluate_cases(law.config(), None, "validation").summary["return"]
    assert record["validation"]["return"] == validation != record["summary"]["return"]
    assert record["nominal_context"]["mass_kg"] == 12


def test_the_server_gives_the_page_and_its_data_and_nothing_else(sweep, server, tmp_path):
    secret = tmp_path / "secret.csv"
    secret.write_text("control_over_limit,share_of_commands\n0,987654\n")
    link = sweep / "baseline" / "tables" / "controls.csv"
    link.unlink()
    link.symlink_to(secret)
    status, body = get(server, "/data.json")
    assert (status, len(json.loads(body)["runs"])) == (200, 10)
    assert b"987654" not in body
    for path in ("/../secret.csv", "/baseline/run.json", f"/{secret}"):
        assert get(server, path)[0] == 404
    assert get(server, "/", Host="elsewhere.example")[0] == 403
    asked = {"X-Requested-With": "spacectl"}
    assert get(server, "/flight.json?run=rl-0&case=0&run_code=true")[0] == 403
    for query in ("run=rl-0&case=40", "run=rl-0&case=-1", "run=failed&case=0", "run=..&case=0"):
        assert get(server, f"/flight.json?{query}", **asked)[0] == 404
    assert get(server, "/verification.html?place=0")[0] == 404


@pytest.mark.parametrize(
    "view", ["intervals", "curves", "profiles", "Approach", "Action histogram"]
)
def test_plot_writes_each_view(view, sweep, cli, tmp_path):
    assert cli("plot", sweep, "--view", view, "-o", tmp_path / "a.svg")[0] == 0
    text = (tmp_path / "a.svg").read_text()
    assert all(f">{name}" in text for name in ("baseline", "rl", "residual"))


def test_plot_draws_one_task_of_several(sweep, add_run, cli, tmp_path):
    add_run("other", 7.0, 0, settings={"task.name": "inspection"})
    code, _, error = cli("plot", sweep)
    assert (code, "--task docking or inspection" in error) == (2, True)
    assert cli("plot", sweep, "--task", "inspection", "-o", tmp_path / "a.svg")[0] == 0
    assert ">baseline" not in (tmp_path / "a.svg").read_text()


def test_a_run_from_before_a_key_existed_still_meets_its_baseline(sweep):
    baseline = RunFolder(sweep / "baseline")
    baseline.update(settings=baseline.record()["settings"] | {"dynamics.added_later": None})
    table = aggregate(spacectl.load_results(sweep), ["controller"]).set_index("controller")
    assert table["p_beats_baseline"]["rl"] == 0.6


@pytest.mark.slow
def test_the_page_gives_exactly_the_verdict_of_the_command(sweep, page, cli):
    open_report(page, cli, sweep)
    for metric, title in TITLES.items():
        page.get_by_label("Metric").select_option(label=title)
        _, text, said = cli("compare", sweep, "--metric", metric, "--format", "json")
        expected = pd.DataFrame(json.loads(text))
        notes = page.locator("#answer .warning").all_inner_texts()
        verdict = " ".join(page.locator("#answer .verdict, .verdict + .note").all_inner_texts())
        shown = " Note: ".join([verdict, *notes])
        assert shown.split() == said.split()
        for name, prefix in (("verdicts", ""), ("policies", "policy_")):
            table = downloaded_table(page, name).dropna(subset="verdict")
            ours = ["group", "difference", "difference low", "difference high", "verdict"]
            theirs = ["controller", *(prefix + n for n in ("difference", "low", "high", "verdict"))]
            assert table[ours].values.tolist() == expected[theirs].values.tolist()
        row = page.locator(".scorecard tr").filter(has=page.get_by_text(title, exact=True))
        leader = page.locator(".scorecard th").nth(1).inner_text().partition(": ")[2]
        verdicts = expected.set_index("controller")["verdict"]
        assert row.locator(".badge").inner_text() == verdicts[leader]


@pytest.mark.slow
def test_the_offline_report_draws_every_view(studied, page, cli):
    from playwright.sync_api import expect

    requests = []
    page.on("request", lambda request: requests.append(request.url))
    open_report(page, cli, studied)
    expect(page.locator("#answer")).to_contain_text("(nothing is dispersed) and ideal avionics")
    assert not {"Scheduler", "Percentiles"} & set(page.locator("#tabs button").all_inner_texts())
    charts = {"Cases": 5, "Plots": 1, "Learning": 1, "Head to head": 1, "Profiles": 1}
    for view, count in charts.items():
        show(page, view)
        expect(page.locator(".js-plotly-plot")).to_have_count(count)

    show(page, "Robustness")
    expect(page.locator("#view")).to_contain_text("Run rl-4")
    marks = page.locator(".js-plotly-plot").nth(1).evaluate("plot => plot.data.slice(1)")
    assert {mark["name"]: (set(mark["x"]), set(mark["y"])) for mark in marks} == {
        "simulated": ({6, 24}, {0.5, 1.5}),
        "training range": ({9, 15}, {1}),
        "nominal": ({12}, {1}),
    }

    show(page, "Margins")
    saved = [RunFolder(studied / name).table("margins") for name in ("baseline", "rl-4")]
    shown = downloaded_table(page, "margins")
    assert shown["controller"].tolist() == ["baseline", "rl · mass_kg.uniform=[9.0, 15.0], seed 4"]
    np.testing.assert_allclose(shown[["low", "high"]], pd.concat(saved)[["low", "high"]])

    show(page, "Verification")
    expect(page.locator("#view h2")).to_have_text("delta_v_mps<=1000 is met by 2 of 2")
    link = page.locator("#view a").evaluate("link => link.href")
    assert link == (studied / "verification" / "verification.html").as_uri()

    show(page, "Stability")
    expect(page.locator("#view h2")).to_have_text("0 of 1 are stable in every loop")
    expect(page.locator("#view")).to_contain_text("Linearised on a test bench")
    shown = downloaded_table(page, "stability-1").astype(object).fillna("")
    rows = shown[["loop", "verdict", "gain margin (dB)"]].values.tolist()
    assert rows == [["fx_N", "stable", "∞"], ["all", "unstable", ""]]

    # The page's IQM is a second implementation of the Python one.
    show(page, "Seeds")
    shown = downloaded_table(page, "comparison").set_index("group")
    expected = aggregate(spacectl.load_results(studied), ["controller"]).set_index("controller")
    assert shown["return"]["residual"] == pytest.approx(expected["return"]["residual"])
    assert shown["return low"]["residual"] == pytest.approx(expected["return_low"]["residual"])

    show(page, "Settings")
    page.get_by_label("first run").select_option("rl-0")
    page.get_by_label("second run").select_option("rl-1")
    expect(page.locator("#settings td")).to_have_text(["seed", "0", "1"])

    show(page, "Runs")
    expect(page.locator("#failures")).to_contain_text(HOSTILE)
    assert f'"\'{HOSTILE}"' in download(page, "failures", "CSV")
    assert r"\</script\>" in download(page, "failures", "Markdown")
    assert r"\textless{}/script" in download(page, "failures", "LaTeX")
    page.set_viewport_size({"width": 850, "height": 700})
    expect(page.locator("#runs .cue")).to_contain_text("more columns")
    assert page.title() != "666"
    assert not [url for url in requests if url.startswith("http")]


@pytest.mark.slow
def test_the_dashboard_refreshes_and_keeps_the_selection(add_run, server, page):
    from playwright.sync_api import expect

    page.goto(server.url)
    show(page, "Profiles")
    for hidden in ("residual", "baseline"):
        page.locator("#filter-controller").get_by_role("button", name=hidden).click()
    expect(page.locator(".legendtext")).to_have_text(["rl"])
    add_run("late", 500.0, 0, label=HOSTILE)
    expect(page.locator("#status")).to_contain_text("9 finished")
    expect(page.locator(".legendtext")).to_have_text(["rl", f"{HOSTILE} · rl"])
    expect(page.locator("#tabs [aria-pressed=true]")).to_have_text("Profiles")
    show(page, "Scorecard")
    expect(page.locator("#answer h2")).to_contain_text(HOSTILE)


@pytest.mark.slow
def test_figures_and_the_page_agree_on_names_colours_and_means(sweep, add_run, page, cli):
    add_run("slow", 1.5, settings={"task.baseline.speed_fraction": 0.5})
    for epochs in range(5, 14):
        add_run(f"epochs-{epochs}", 1.0, 0, settings={"algorithm.epochs": epochs})
    open_report(page, cli, sweep)
    shown = page.evaluate(
        """async () => {
            const { buildModel } = await import("#page/model.js");
            const { estimate } = await import("#page/statistics.js");
            return buildModel().groups.map((g) => [g.name, g.colour, estimate(g.runs, "return")]);
        }"""
    )
    table = spacectl.load_results(sweep)
    groups = legend(table, default_grouping(table))
    assert [row[:2] for row in shown] == [[group.name, group.colour] for group in groups]
    assert shown[1][:2] == ["baseline · speed_fraction=0.98", "#9a9a9a"]
    for (*_, ours), group in zip(shown, groups, strict=True):
        theirs = iqm_interval([group.runs["return"].to_numpy()])
        assert ours["value"] == pytest.approx(theirs.value)
        assert (ours["low"] or np.nan) == pytest.approx(theirs.low, abs=0.34, nan_ok=True)


@pytest.mark.slow
def test_groups_without_common_test_cases_are_not_compared(add_run, tmp_path, page, cli):
    from playwright.sync_api import expect

    for avionics in ("ideal", "realistic"):
        add_run(avionics, len(avionics), 0, settings={"avionics.name": avionics})
    open_report(page, cli, tmp_path / "runs")
    expect(page.locator(".where")).to_have_text(["avionics=ideal", "avionics=realistic"])
    expect(page.locator("#answer h2")).to_have_text(["Nothing to compare with"] * 2)
    show(page, "Head to head")
    expect(page.locator("#view")).to_contain_text("No two groups in view met the same test cases")
