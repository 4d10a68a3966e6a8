"""The report and the dashboard, the latter in a real browser."""

import http.client
import io
import json
import shutil
import threading

import pandas as pd
import pytest

import spacectl
from spacectl.analysis.compare import aggregate
from spacectl.analysis.legend import default_grouping, legend
from spacectl.analysis.page.data import PageData
from spacectl.analysis.page.server import Dashboard
from spacectl.store.run_folder import RunFolder, find_runs

HOSTILE = "=1+1</script><img src=x onerror='document.title=666'>"


def copy_run(source, output, name, score, label=None, **settings):
    run = RunFolder(shutil.copytree(source.path, output / name))
    record = run.record()
    summary = record["summary"] | {"return": score, "delta_v_mps": 10 - score}
    run.update(label=label, summary=summary, settings=record["settings"] | settings)
    return run


@pytest.fixture
def sweep(small_sweep, tmp_path):
    """The baseline scores 2; rl 0, 1, 3, 4 and 100; residual, twice, 1. Two runs are broken."""
    baseline, learned, _ = find_runs(small_sweep)
    output = tmp_path / "runs"
    copy_run(baseline, output, "baseline", 2.0)
    for seed, score in enumerate([0.0, 1.0, 3.0, 4.0, 100.0]):
        copy_run(learned, output, f"rl-{seed}", score, seed=seed)
    for seed in range(2):
        copy_run(
            learned, output, f"hybrid-{seed}", 1.0, seed=seed, **{"controller.name": "residual"}
        )
    copy_run(learned, output, "failed", 0.0, seed=9).update(
        status="failed", error=HOSTILE, summary={}
    )
    (copy_run(learned, output, "torn", 0.0).path / "run.json").write_text('{"format_ver')
    return output


@pytest.fixture
def server(sweep):
    with Dashboard(PageData([sweep]), 0) as dashboard:
        threading.Thread(target=dashboard.serve_forever, daemon=True).start()
        yield dashboard
        dashboard.shutdown()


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


@pytest.mark.parametrize(
    "view", ["intervals", "curves", "profiles", "Approach", "Action histogram"]
)
def test_plot_writes_each_view(view, sweep, cli, tmp_path):
    assert cli("plot", sweep, "--view", view, "-o", tmp_path / "a.svg")[0] == 0
    text = (tmp_path / "a.svg").read_text()
    assert all(f">{name}" in text for name in ("baseline", "rl", "residual"))


def test_plot_draws_one_task_of_several(sweep, cli, tmp_path):
    copy_run(RunFolder(sweep / "rl-0"), sweep, "other", 7.0, **{"task.name": "inspection"})
    code, _, error = cli("plot", sweep)
    assert (code, "--task docking or inspection" in error) == (2, True)
    assert cli("plot", sweep, "--task", "inspection", "-o", tmp_path / "a.svg")[0] == 0
    assert ">baseline" not in (tmp_path / "a.svg").read_text()


def test_a_run_from_before_a_key_existed_still_meets_its_baseline(sweep):
    baseline = RunFolder(sweep / "baseline")
    baseline.update(settings=baseline.record()["settings"] | {"dynamics.added_later": None})
    table = aggregate(spacectl.load_results(sweep), ["controller"]).set_index("controller")
    assert table["p_beats_baseline"]["rl"] == 0.6


@pytest.fixture
def page():
    chromium = shutil.which("chromium")
    if not chromium:
        pytest.skip("chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        page = playwright.chromium.launch(executable_path=chromium, args=quiet).new_page()
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        assert not errors


def download(page, name, style):
    with page.expect_download() as waiting:
        page.locator(f"#{name}").get_by_role("button", name=style).click()
    return waiting.value.path().read_text("utf-8-sig")


@pytest.mark.slow
def test_the_offline_report_answers_and_every_view_draws(sweep, page, cli):
    from playwright.sync_api import expect

    assert cli("report", sweep)[0] == 0
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((sweep / "report.html").as_uri())
    answer = page.locator("#answer")
    expect(answer).to_contain_text("rl leads baseline on return by 0.6667 (33%)")
    expect(answer).to_contain_text("Probability of improvement 0.6 ")
    expect(answer).to_contain_text("Too few seeds: 2")

    # The page's statistics are a second implementation of the Python ones.
    shown = pd.read_csv(io.StringIO(download(page, "comparison", "CSV")), index_col="group")
    expected = aggregate(spacectl.load_results(sweep), ["controller"]).set_index("controller")
    for ours, theirs in (("return", "return"), ("return low", "return_low")):
        assert shown[ours]["rl"] == pytest.approx(expected[theirs]["rl"], abs=0.34)

    page.get_by_label("Metric").select_option(label="delta v (m/s)")
    expect(answer).to_contain_text("rl leads baseline on delta v (m/s)")
    for hidden in ("rl", "baseline"):
        page.locator("#filter-controller").get_by_role("button", name=hidden, exact=True).click()
    expect(answer).to_contain_text("baseline beats residual")

    for tab, charts in {"Learning": 1, "Improvement": 1, "Profiles": 1, "Trajectories": 4}.items():
        page.locator("#tabs").get_by_text(tab).click()
        expect(page.locator(".js-plotly-plot")).to_have_count(charts)
    page.locator("#tabs").get_by_text("Difference").click()
    page.get_by_label("first run").select_option("rl-0")
    page.get_by_label("second run").select_option("hybrid-1")
    expect(page.locator("#difference td")).to_have_text(
        ["controller.name", "rl", "residual", "seed", "0", "1"]
    )

    page.locator("#tabs").get_by_text("Runs").click()
    expect(page.locator("#failures")).to_contain_text(HOSTILE)
    assert f'"\'{HOSTILE}"' in download(page, "failures", "CSV")
    assert r"\</script\>" in download(page, "failures", "Markdown")
    assert r"\textless{}/script" in download(page, "failures", "LaTeX")
    assert page.title() != "666"
    assert not [url for url in requests if url.startswith("http")]


@pytest.mark.slow
def test_the_dashboard_refreshes_and_keeps_the_selection(sweep, server, page):
    from playwright.sync_api import expect

    page.goto(server.url)
    page.locator("#filter-controller").get_by_role("button", name="residual").click()
    page.locator("#tabs").get_by_text("Profiles").click()
    expect(page.locator(".legendtext")).to_have_text(["baseline", "rl"])
    copy_run(RunFolder(sweep / "rl-0"), sweep, "late", 500.0, label=HOSTILE)
    expect(page.locator("#status")).to_contain_text("9 finished")
    expect(page.locator(".legendtext")).to_have_text(["baseline", "rl", f"{HOSTILE} · rl"])
    expect(page.locator("#tabs [aria-pressed=true]")).to_have_text("Profiles")


@pytest.mark.slow
def test_figures_name_and_colour_groups_as_the_page_does(sweep, page, cli):
    baseline, learned = RunFolder(sweep / "baseline"), RunFolder(sweep / "rl-0")
    copy_run(baseline, sweep, "slow", 1.5, **{"task.baseline.speed_fraction": 0.5})
    for epochs in range(5, 14):
        copy_run(learned, sweep, f"epochs-{epochs}", 1.0, **{"algorithm.epochs": epochs})
    assert cli("report", sweep)[0] == 0
    page.goto((sweep / "report.html").as_uri())
    shown = page.evaluate("buildModel().groups.map((group) => [group.name, group.colour])")
    table = spacectl.load_results(sweep)
    assert shown == [[group.name, group.colour] for group in legend(table, default_grouping(table))]
    assert shown[1] == ["baseline · speed_fraction=0.98", "#9a9a9a"]


@pytest.mark.slow
def test_groups_without_common_test_cases_are_not_compared(small_sweep, tmp_path, page, cli):
    from playwright.sync_api import expect

    for limit_n in (0.1, 1.0):
        settings = {"task.thrust_limit_n": limit_n}
        copy_run(find_runs(small_sweep)[1], tmp_path, f"at-{limit_n}", limit_n, **settings)
    assert cli("report", tmp_path)[0] == 0
    page.goto((tmp_path / "report.html").as_uri())
    page.locator("#tabs").get_by_text("Improvement").click()
    expect(page.locator("#view")).to_contain_text("No two of these groups flew the same test cases")
