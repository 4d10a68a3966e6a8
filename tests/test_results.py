"""The tables in results/: recording them, retraining a row, and the pages made of them."""

import json
import re
import shlex
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy.stats import trim_mean

import spacectl
from docs.tools import scoreboard
from docs.tools.pages import claim_tests, claims, fuel_and_time, targets
from docs.tools.pages.blocks import filled
from spacectl.config.compose import Composer, compose
from spacectl.config.grid import sweep_points
from spacectl.config.resolve import settings
from spacectl.errors import UserError
from spacectl.orchestration.planning import plan
from spacectl.store.run_folder import RunFolder, find_runs
from spacectl.support.commit import current_commit
from studies import retrain, robust_targets, tables
from studies.overrides import overrides_of
from studies.pooling import rate_behind, success_iqm
from studies.record import add, record
from studies.robust_targets import Target

pytestmark = pytest.mark.filterwarnings("ignore:.*commit")


@pytest.mark.parametrize("page", scoreboard.pages(), ids=lambda page: page.stem)
def test_a_page_shows_what_the_tables_hold(page):
    assert page.read_text("utf-8") == scoreboard.current(page), "run docs/tools/scoreboard.py"


@pytest.mark.parametrize("file", sorted(tables.RESULTS.glob("*.csv")), ids=lambda file: file.stem)
def test_every_row_has_its_commit(file):
    table = tables.read(file)
    assert table["commit"].str.fullmatch(r"([0-9a-f]{12}(-dirty)? ?)+", na=False).all()
    assert table["commit_role"].isin(["ran", "added"]).all()


def test_the_commit_is_dirty_once_code_changes_and_unknown_outside_a_checkout(tmp_path):
    def git(*words):
        who = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        return subprocess.check_output(["git", *who, *words], cwd=tmp_path, text=True)

    git("init", "-q")
    git("commit", "-q", "--allow-empty", "-m", "Start")
    commit = git("rev-parse", "HEAD")[:12]
    (tmp_path / "README.md").write_text("No code.")
    assert current_commit(tmp_path) == commit
    (tmp_path / "conf").mkdir()
    (tmp_path / "conf" / "new.yaml").write_text("seed: 1")
    assert current_commit(tmp_path) == f"{commit}-dirty"
    assert current_commit(tmp_path / "conf") is None


def test_a_run_keeps_each_commit_under_which_it_took_steps(tmp_path, monkeypatch):
    run, config = RunFolder(tmp_path), compose()
    for commit, steps in (("planned only", 0), ("first", 10), ("first", 20), ("second", 30)):
        monkeypatch.setattr("spacectl.store.run_folder._commit_of_this_process", lambda c=commit: c)
        run.prepare(config, [])
        run.update(steps=steps)
    assert run.record()["commits"] == ["first", "second"]


@pytest.fixture
def sweep(small_sweep, tmp_path):
    copy = shutil.copytree(small_sweep, tmp_path / "sweep")
    for run in find_runs(copy):
        run.update(commits=["0123456789ab"])
    return copy


def test_a_sweep_is_recorded_with_the_verdicts_of_compare(sweep, tmp_path):
    record(str(tmp_path / "study"), [sweep], ["delta_v_mps"])
    table, verdicts = tables.read(tmp_path / "study"), tables.read(tmp_path / "study_verdicts")
    assert list(table["return"]) == pytest.approx(list(spacectl.load_results(sweep)["return"]))
    assert set(table["commit"]) == {"0123456789ab"}
    for run, overrides in zip(find_runs(sweep), table["overrides"], strict=True):
        assert settings(compose(*shlex.split(overrides))) == settings(run.config())
    fuel = verdicts.set_index("metric").loc["delta_v_mps"]
    expected = spacectl.compare(sweep, "delta_v_mps").iloc[0]
    assert fuel["verdict"] == expected["verdict"]
    assert fuel["difference"] == pytest.approx(expected["difference"], rel=1e-5)
    episodes = [RunFolder(sweep / run).table("episodes") for run in fuel["runs"].split()]
    pooled = trim_mean(pd.concat(episodes)["delta_v_mps"], 0.25)
    assert fuel["pooled_iqm"] == pytest.approx(pooled, rel=1e-5)


def test_added_runs_join_a_table_with_the_settings_that_tell_them_apart(sweep, tmp_path):
    study, runs = str(tmp_path / "study"), find_runs(sweep)
    whole, _ = record(study, [sweep])
    with pytest.raises(UserError, match="verdicts"):
        add(study, [runs[0].path])
    tables.verdicts_path(study).unlink()
    first = whole.iloc[:1].assign(**{"task.thrust_limit_n": 0.5})
    tables.write(first, study)
    add(study, [run.path for run in runs[1:]])
    table = tables.read(study)
    assert list(table["return"]) == pytest.approx(list(whole["return"]))
    limits_n = [run.config().task.thrust_limit_n for run in runs[1:]]
    assert list(table["task.thrust_limit_n"]) == [0.5, *limits_n]
    with pytest.raises(UserError, match="twice"):
        add(study, [runs[0].path])
    assert tables.read(study).equals(table)


@pytest.mark.parametrize(
    ("change", "message"), [({"status": "stopped"}, "resume"), ({"commits": [None]}, "commit")]
)
def test_a_sweep_that_is_not_whole_is_not_recorded(sweep, tmp_path, change, message):
    find_runs(sweep)[-1].update(**change)
    with pytest.raises(UserError, match=message):
        record(str(tmp_path / "study"), [sweep])
    assert not (tmp_path / "study.csv").exists()


def test_overrides_need_no_preset():
    words = ["experiment=lelar", "baseline=best", "controller=residual", "avionics=realistic"]
    run = compose(*words, "randomization.parameters.command_gain={low:0.9,high:1.1}", "steps=77")
    found = overrides_of(run, Composer())
    assert not any(word.startswith("experiment") for word in found)
    assert (settings(compose(*found)), compose(*found).steps) == (settings(run), 77)


@pytest.mark.slow
def test_a_row_repeats_through_the_command_and_a_wrong_one_does_not(sweep, tmp_path, capsys):
    table, _ = record(name := str(tmp_path / "study"), [sweep])
    assert retrain.retrain(name, ["controller=rl", "seed=1"])
    assert "differs from the row's 0123456789ab" in capsys.readouterr().out
    run = json.loads((sweep / table["run_id"][2] / "run.json").read_text())
    assert not retrain.side_by_side(table.iloc[1], run)["repeats"].all()


def test_a_row_must_be_chosen_clearly():
    with pytest.raises(UserError, match="3 rows fit"):
        retrain.chosen_row(tables.read("docking"), ["controller=rl", "seed=[0,1,2]"])
    with pytest.raises(UserError, match="not one of runs"):
        retrain.chosen_row(tables.read("margins"), [])


@pytest.mark.parametrize(("rate", "iqm"), [(0.2, 0), (0.671, 0.842), (0.8, 1)])
def test_the_interquartile_mean_of_successes_is_not_their_rate(rate, iqm):
    runs = pd.DataFrame({"success_rate": rate + np.array([-0.2, 0.2]), "cases": 1000})
    assert success_iqm(runs) == pytest.approx(iqm)
    assert rate_behind(iqm) == {0: "at most 0.25", 0.842: "0.67", 1: "at least 0.75"}[iqm]


@pytest.fixture
def fuel(tmp_path):
    (tmp_path / "fuel.csv").write_text("law,fuel_kg\nold,4\nnew,1\nnew,2\n,9\n")
    return tmp_path / "fuel"


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        ("law=new", "1.5"),
        ("law=null .1f", "9.0"),
        ("law=[old,new] max", "4"),
        ("law=new spread .1f", "1.5 (1.0 to 2.0)"),
        ("law=new / {} fuel_kg law=old .1%", "37.5%"),
    ],
)
def test_a_figure_is_filled_in(fuel, words, shown):
    mark = f"<!--= {fuel} fuel_kg {words.format(fuel)}-->"
    assert filled(f"It is {mark}stale<!--/-->.", {}) == f"It is {mark}{shown}<!--/-->."


def test_a_table_is_filled_in_but_not_in_an_example(fuel):
    block = f"<!-- table: {fuel} by=law show=fuel_kg:.0f:Fuel law=[old,new] -->\n<!-- /table -->"
    assert "| law | Fuel |\n| --- | --- |\n| old | 4 |\n| new | 2 (1 to 2) |" in filled(block, {})
    assert filled(f"```\n{block}\n```", {}) == f"```\n{block}\n```"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A <!--= {} fuel--><!--/-->", "fuel_kg"),
        ("A <!--= {} fuel_kg law=none--><!--/-->", "No row has law=none"),
        ("A\n<!--= {} fuel_kg--><!--/-->", "line 2: A figure cannot start a line"),
        ("A <!--= {} fuel_kg--> 4", "no partner"),
        ("<!-- table: lost -->\n<!-- /table -->", "No table is named lost"),
    ],
)
def test_a_mark_that_cannot_be_filled_is_an_error(fuel, text, message):
    with pytest.raises(UserError, match=re.escape(message)):
        filled(text.format(fuel), {})


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    """The scripts read and write a copy of the tables."""
    (folder := tmp_path / "results").mkdir()
    for file in tables.RESULTS.glob("*.csv"):
        shutil.copy(file, folder)
    monkeypatch.setattr(tables, "RESULTS", folder)


def test_the_headline_shows_what_compare_and_the_checks_found(sweep, elsewhere):
    runs = find_runs(sweep)
    for run in runs:
        run.update(label="hybrid" if run.config().controller.learns else "tuned")
    table, _ = record("fuel_and_time", [sweep], ["delta_v_mps"])
    checks = table[["task", "label", "run_id", "cases", "commit", "commit_role"]]
    kept = np.arange(len(runs)) < len(runs) - 1
    checks = checks.assign(
        success_met=True, margins_met=kept, flight_s=100.0, m4_instructions=np.nan
    )
    tables.write(checks, "fuel_and_time_checks")
    (row,) = (line.split(" | ") for line in fuel_and_time.headline().splitlines()[2:])
    fuel = table.groupby("label")["delta_v_mps"].mean()
    assert row[1:3] == [f"{fuel[label]:.3f} m/s in 100 s" for label in ("tuned", "hybrid")]
    assert spacectl.compare(sweep, "delta_v_mps")["verdict"][0] in row[3]
    assert f"{fuel['hybrid'] / fuel['tuned'] - 1:+.1%}" in row[3]
    assert row[5] == f"1/1, {len(runs) - 2}/{len(runs) - 1}"
    assert len(fuel_and_time.every_side().splitlines()) == 4


def test_recording_a_study_decides_a_claim_within_its_margin(sweep, elsewhere, monkeypatch):
    for run in find_runs(sweep):
        run.update(label=run.config().controller.name)
    test = {"metric": "return", "pairs": [["baseline", "rl"]], "margin": 1e6, "expect": ["same"]}
    claim = {"claim": "They tie", "paper": "", "ours": "", "study": "law", "tests": [test]}
    monkeypatch.setattr(claims, "source", lambda: {"papers": [{"claims": [claim]}]})
    table, _ = record("law", [sweep])
    assert claims.status(claim) == "reproduced"
    assert claims.status(claim | {"variant": True}) == "holds in our variant"
    (found,) = claim_tests.comparisons("law", claims.tests_of("law")[0])
    assert [set(side["label"]) for side in found.sides] == [{"baseline"}, {"rl"}]
    worst = [run.table("episodes")["return"].min() for run in find_runs(sweep)]
    assert sorted(table["worst_return"]) == sorted(worst)


PRESETS = sorted((tables.ROOT / "conf" / "experiment").glob("*.yaml"))


@pytest.mark.slow
@pytest.mark.parametrize("preset", PRESETS, ids=lambda file: file.stem)
def test_a_presets_runs_are_recorded_unless_the_limits_say_otherwise(preset, tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "_try_building", lambda configs: None)
    composer = Composer()
    points = sweep_points(composer, [f"experiment={preset.stem}", f"output={tmp_path}"])
    recorded = pd.concat(
        tables.read(file).filter(["run_id"]) for file in tables.RESULTS.glob("*.csv")
    )
    missing = set(plan.make_plan(composer, points).runs) - set(recorded["run_id"])
    limits = (tables.ROOT / "docs" / "limits.md").read_text("utf-8")
    assert bool(missing) == (f"`{preset.stem}`" in limits.split("## What has never been run")[1])


def test_a_target_is_met_only_if_every_figure_is(elsewhere):
    target = Target(4, 0.99, (("delta_v_mps", 0.1),), delays_s=(0, 60))
    scored = robust_targets.scored("docking", target)
    assert list(scored["met"]) == [True, False, False, False]
    tables.write(scored, "robust_targets")
    assert targets.table().count("**no**") == 3
