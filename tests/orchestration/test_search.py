"""Optuna and ASHA, driven in this process. test_local_faults.py has Tune drive them."""

import shutil
from types import SimpleNamespace

import pytest

import spacectl
from spacectl.config.compose import Composer
from spacectl.config.grid import sweep_points
from spacectl.orchestration.execution.run import Run
from spacectl.orchestration.in_process import work_in_process
from spacectl.orchestration.planning.plan import make_plan
from spacectl.orchestration.planning.records import record_plan
from spacectl.orchestration.sweep import best_found
from spacectl.store.output import Output
from tests.orchestration.support import OWN_CONF, PUCK, fingerprint, own_conf, train_puck

pytestmark = pytest.mark.slow

RATE = "algorithm.learning_rate"
SEARCH = (
    "search=optuna",
    f"{RATE}=tag(log,interval(1e-6,1e-2))",
    "algorithm.epochs=choice(2,4)",
    "search.reduction_factor=2",
    "search.random_trials=4",
    "steps=4096",
)


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    output = tmp_path_factory.mktemp("search")
    train_puck(output, *SEARCH, "search.trials=8")
    return output


def test_weak_runs_stop_early_and_all_land_in_the_table(searched):
    table = spacectl.load_results(searched)
    finished, pruned = (table[table["status"] == status] for status in ("finished", "pruned"))
    assert len(finished) + len(pruned) == len(table) == 8
    assert set(finished["steps"]) == {4096}
    assert 0 < len(pruned["steps"]) == (pruned["steps"] < 4096).sum()
    assert pruned["return"].isna().all()  # they never meet the test cases
    assert table[RATE].between(1e-6, 1e-2).all()
    assert set(table["algorithm.epochs"]) == {2, 4}

    best = table.loc[table["validation_score"].idxmax()]
    assert (best["status"], best[RATE] > 3e-4) == ("finished", True)
    (line,) = best_found(Output(searched))
    assert best["run_id"] in line
    assert f"{RATE}={best[RATE]}" in line


def test_the_score_is_the_best_validation_return(searched):
    for run in Output(searched).runs():
        returns = [row["validation/return"] for row in run.metrics() if "validation/return" in row]
        assert run.record()["summary"]["validation_score"] == max(returns)


def test_an_interrupted_search_keeps_its_runs_and_its_cutoffs(searched, tmp_path, monkeypatch):
    from spacectl.orchestration.tune.search import Searcher

    log, seen = Run._log, set()

    def die_in_the_third(self, row):
        seen.add(self.folder.run_id)
        if len(seen) == 3:
            raise KeyboardInterrupt
        log(self, row)

    with monkeypatch.context() as patch:
        patch.setattr(Run, "_log", die_in_the_third)
        with pytest.raises(KeyboardInterrupt):
            train_puck(tmp_path, *SEARCH, "search.trials=3")
    before = fingerprint(Output(tmp_path).runs()[0].path)
    runs = train_puck(tmp_path, *SEARCH, "search.trials=4")
    assert len(runs) == 4
    assert fingerprint(runs[0].path) == before

    def story(runs):
        return [(run.run_id, run.record()["status"], run.record()["steps"]) for run in runs[:3]]

    assert story(runs) == story(Output(searched).runs())
    output = Output(tmp_path)
    searcher = Searcher(output, output.searches()[0])
    assert searcher.study.best_value == max(r.record()["summary"]["validation_score"] for r in runs)
    scheduler = searcher.scheduler()
    hopeless = SimpleNamespace(trial_id="new", config={"run": {"id": "new"}})
    scheduler.on_trial_add(None, hopeless)
    result = {"steps": 1024, "validation_score": -1e3}
    assert scheduler.on_trial_result(None, hopeless, result) == scheduler.STOP


def test_a_small_space_is_used_up_and_each_grid_point_has_its_search(tmp_path):
    space = ("algorithm.epochs=choice(1,2)", "search.goal=min", "search.early_stopping=false")
    runs = train_puck(tmp_path, "search=optuna", *space, "seed=0,1", "steps=256")
    tried = sorted((run.config().seed, run.config().algorithm.epochs) for run in runs)
    assert tried == [(0, 1), (0, 2), (1, 1), (1, 2)]
    assert not Output(tmp_path).has_work()


def test_an_unknown_metric_ends_the_search_at_its_first_run(tmp_path):
    (run,) = train_puck(tmp_path, *SEARCH, "search.metric=retrun")
    assert "Did you mean 'return'" in run.record()["error"]


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (f"{RATE}=interval(0.1,1)", "search=optuna"),
        ("search=optuna", "nothing to vary"),
        ("search=optuna seed=choice(1,2)", "seed cannot be searched"),
        ("search=optuna network=choice(mlp,gru)", "network cannot be searched"),
        (f"search=optuna {RATE}=tag(log,interval(0,1))", "above 0"),
        ("search=optuna algorithm.discount=interval(0.9,1.1)", "algorithm.discount=1.1"),
        (
            f"search=optuna {RATE}=interval(0.1,1) algorithm.clip_range=${{{RATE}}}",
            "would not follow",
        ),
    ],
)
def test_a_search_that_cannot_work_is_refused(overrides, words, cli, tmp_path):
    code, _, err = cli("train", "-cd", OWN_CONF, *PUCK, f"output={tmp_path}", *overrides.split())
    assert (code, words in err) == (2, True), err


def test_whole_numbers_and_lists_can_be_searched(tmp_path):
    space = ("algorithm.epochs=int(interval(2,9))", "network.hidden=choice([64,64],[8])")
    (run,) = train_puck(tmp_path, "search=optuna", "search.trials=1", *space, "steps=256")
    assert run.record()["status"] == "finished"
    assert run.config().algorithm.epochs in range(2, 10)
    assert run.config().network.hidden in ([64, 64], [8])


def test_a_submitted_search_plans_its_runs_under_the_users_own_paths(tmp_path):
    composer, overrides = Composer([str(own_conf(tmp_path))]), [*PUCK, *SEARCH, "search.trials=1"]
    plan = make_plan(composer, sweep_points(composer, [*overrides, f"output={tmp_path / 'runs'}"]))
    output = Output(plan.output)
    record_plan(output, plan, ["spacectl", "submit"], carry=True)
    shutil.rmtree(composer.config_dirs[0])
    work_in_process(output)
    (run,) = output.runs()
    assert run.record()["status"] == "finished"
    assert spacectl.Policy.load(run.path).config["task"]["file"] == plan.first.task.file


def test_a_dry_run_lists_the_baseline_beside_the_search(cli):
    code, out, _ = cli("train", "controller=baseline,rl", *SEARCH, "--dry-run")
    assert (code, "docking-baseline" in out, "(20 runs)" in out) == (0, True, True)
