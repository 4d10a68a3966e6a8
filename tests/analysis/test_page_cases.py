"""One case for every controller: that it is their own, and when users' code runs for it."""

import base64
import json
import shutil
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from spacectl.assessment.sources import open_sources
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.orchestration.in_process import train_in_process
from spacectl.report.page import saved_flights
from spacectl.report.page.data import PageData
from spacectl.report.page.flights import flights, needs_outside_code
from spacectl.report.page.run_data import PageRun
from spacectl.store.run_folder import RunFolder, find_runs
from tests.analysis.browsing import downloaded_table, open_report, serving, show
from tests.evidence.probe import edit, train, weaken, write_probe
from tests.helpers import TINY


def curves(page, heading):
    """The chart under this heading, as the y values of each name."""
    chart = page.locator(f"h3:text-is('{heading}') + .js-plotly-plot")
    traces = chart.evaluate("plot => plot.data.map(({name, y}) => [name, y])")
    return {name: [value for value in y if value is not None] for name, y in traces}


def simulated(run, case):
    (source,) = open_sources([run.path])
    result = evaluate_cases(source.config, source.policy, "test", True, cases=np.array([case]))
    return result.tables["trajectories"]


@pytest.fixture
def real(small_sweep, tmp_path):
    return shutil.copytree(small_sweep, tmp_path / "real")


@pytest.fixture
def own_runs(tmp_path, monkeypatch):
    """Two laws on an own task, whose code leaves a file behind whenever a case starts."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    helper = write_probe() / "plant.py"
    edit(helper, "    return 1.00", '    Path("ran").touch()\n    return 1.00')
    train("controller=baseline", "evaluation.episodes=30")
    Path("ran").unlink()
    return tmp_path / "runs"


def test_a_saved_report_flies_every_controllers_worst_cases_with_all_of_them(real):
    held = PageData([real]).read_for_file(real / "report.html")["flights"]
    runs = [RunFolder(real / key) for key in held]
    tables = [run.table("episodes").sort_values(["success", "return"]) for run in runs]
    worst = {case for table in tables for case in table["episode"][:3]}
    assert len(runs) == 2
    for run in runs:
        assert {one["case"] for one in held[run.run_id]["cases"]} == worst
        for one in held[run.run_id]["cases"]:
            speeds = np.frombuffer(base64.b64decode(one["path"]["speed_mps"]), "<f4")
            stored = run.table("episodes")["final_speed_mps"][one["case"]]
            assert (speeds[-1], one["warning"]) == (pytest.approx(stored, rel=1e-6), None)


def test_a_case_that_does_not_repeat_its_test_is_marked(real):
    run = PageRun(find_runs(real)[0])
    (run.folder.path / "tables" / "worst_trajectories.csv").unlink()
    run.cases["return"] = run.cases["return"] + (np.arange(8) == 7)
    same, other = flights(run, [6, 7], simulate=True)["cases"]
    assert same["warning"] is None
    assert "not that of its test" in other["warning"]


@pytest.mark.parametrize("file", ["config.json", "policy/policy.json"])
@pytest.mark.parametrize("change", [{"name": "gym"}, {"name": "${label}"}, {"file": "/a.py"}])
def test_code_is_noticed_though_the_record_does_not_name_it(real, file, change):
    run = find_runs(real)[1]
    assert not needs_outside_code(PageRun(run))
    content = json.loads((run.path / file).read_text())
    content.get("config", content)["task"].update(change)
    (run.path / file).write_text(json.dumps(content))
    assert needs_outside_code(PageRun(run))


@pytest.mark.slow
def test_users_code_runs_only_when_they_ask_and_an_edit_is_marked(own_runs, page, cli):
    from playwright.sync_api import expect

    (run,) = find_runs(own_runs)
    stored = {*run.table("worst_trajectories")["episode"], *range(5)}
    case = min(set(range(30)) - stored)
    open_report(page, cli, own_runs)
    show(page, "Cases")
    assert curves(page, "Pointing error")["baseline"]
    close = page.locator("h3:has-text('near its limit') + .js-plotly-plot")
    limit = run.record()["settings"]["task.constants.tolerance_deg"]
    assert close.evaluate("plot => plot.layout.shapes[0].y0") == limit
    assert close.evaluate("plot => plot.layout.yaxis.range") == [0, 2 * limit]

    weaken(Path("probe"))
    with serving(own_runs) as server:
        page.goto(f"{server.url}#view=Cases&case={case}&run_code=true")
        expect(page.locator("#view")).to_contain_text("No time history of this case")
        expect(page.locator("#evidence")).to_contain_text("1 run(s) are stale, since plant.py")
        assert not Path("ran").exists()
        page.get_by_role("button", name="Run their code").click()
        expect(page.locator("#view")).to_contain_text("The curve is of the present state")
    Path("ran").unlink()
    assert cli("report", own_runs, "--run-code")[0] == 0
    assert Path("ran").exists()


@pytest.mark.slow
def test_the_dashboard_shows_any_case_for_every_controller(real, page):
    from playwright.sync_api import expect

    law, _, learned = find_runs(real)
    episodes = learned.table("episodes")
    episodes.loc[[1, 2], "success"] = 1
    episodes.loc[2, "delta_v_mps"] = np.nan
    episodes.to_csv(learned.path / "tables" / "episodes.csv", index=False)
    with serving(real) as server:
        page.goto(f"{server.url}#view=Cases&metric=delta_v_mps")
        page.get_by_label("Run", exact=True).select_option(label="rl, seed 1")
        order = episodes.sort_values(
            ["success", "delta_v_mps"], ascending=[True, False], na_position="first"
        )["episode"]
        listed = page.locator("#ranked button").all_inner_texts()
        assert [text.partition(":")[0] for text in listed] == [f"case {n}" for n in order]

        page.get_by_label("Case", exact=True).fill("6")
        page.keyboard.press("Enter")
        expect(page.locator("#view h2").first).to_have_text("Case 6, for every controller")
        expect(page.locator(".key").first.locator("span")).to_have_text(["rl, seed 1", "baseline"])
        drawn, table = curves(page, "Thrust"), downloaded_table(page, "case")
        assert learned.run_id + " --case 6" in page.locator("#view").inner_text()
        limits = page.locator("#limits .js-plotly-plot")
        speeds, span = limits.evaluate("plot => [plot.data[0].x, plot.layout.xaxis.range]")
    for row, (name, run) in enumerate({"rl, seed 1": learned, "baseline": law}.items()):
        np.testing.assert_allclose(drawn[f"{name}: fx (N)"], simulated(run, 6)["fx_N"], atol=1e-6)
        stored = run.table("episodes").iloc[6]
        assert table["return"][row] == pytest.approx(stored["return"])
        assert speeds[row] == pytest.approx(stored["final_speed_mps"])
    ends = min(*speeds, 0.2), max(*speeds, 0.2)
    assert span[0] < ends[0] < ends[1] < span[1] < span[0] + 1.3 * (ends[1] - ends[0])


@pytest.mark.slow
def test_the_page_follows_a_real_training(tmp_path, page, monkeypatch):
    from playwright.sync_api import expect

    # The training waits after its first validation until the page has shown that.
    seen, append = threading.Event(), RunFolder.append_metrics

    def append_and_wait(folder, row):
        if any("validation/return" in earlier for earlier in folder.metrics()):
            seen.wait(60)
        append(folder, row)

    monkeypatch.setattr(RunFolder, "append_metrics", append_and_wait)
    (output := tmp_path / "live").mkdir()
    words = (*TINY, "evaluation.interval_steps=512", "controller=baseline,rl", f"output={output}")
    training = threading.Thread(target=train_in_process, args=words)
    with serving(output) as server:
        page.goto(f"{server.url}#view=Learning")
        expect(page.locator("#status")).to_have_text("Runs: none yet")
        training.start()
        try:
            expect(page.locator("#status")).to_have_text("Runs: 1 finished, 1 running")
            expect(page.locator(".legendtext")).to_have_text(["baseline", "rl"])
            page.get_by_label("Metric").focus()
        finally:
            seen.set()
            training.join()
        expect(page.locator("#status")).to_have_text("Runs: 2 finished")
        expect(page.get_by_label("Metric")).to_be_focused()
        show(page, "Cases")
        expect(page.locator(".key").first.locator("span")).to_have_text(["rl, seed 0", "baseline"])
        expect(page.locator("#view .warning")).to_have_count(0)


@pytest.mark.parametrize(("most_runs", "simulated"), [(500, 3), (5, 2)])
def test_a_report_of_many_runs_simulates_two_controllers(sweep, monkeypatch, most_runs, simulated):
    asked = []
    monkeypatch.setattr(saved_flights, "_MOST_RUNS", most_runs)
    monkeypatch.setattr(saved_flights, "flights", lambda _, __, simulate: asked.append(simulate))
    PageData([sweep]).read_for_file(sweep / "report.html")
    assert (len(asked), sum(asked)) == (3, simulated)
