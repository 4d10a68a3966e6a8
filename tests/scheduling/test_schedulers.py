import json

import numpy as np
import pandas as pd
import pytest

from spacectl.config.compose import compose
from spacectl.errors import UserError
from spacectl.orchestration.in_process import train_in_process
from spacectl.scheduling import DiscountedUCB
from spacectl.scheduling.ducb import HEURISTICS
from spacectl.scheduling.smt import MAIN, SOLVED, TRAINING, UNSOLVABLE
from spacectl.support.files import load_tree, save_tree
from tests.helpers import TINY


def build(name, n_tasks, *overrides):
    config = compose("randomization=envelope", f"scheduler={name}", *overrides)
    return config.scheduler.build(config, n_tasks, np.random.default_rng(0))


def play(scheduler, rounds, return_of, steps=1):
    """One episode at a time; returns the picks."""
    picks = []
    for t in range(rounds):
        picks.append(scheduler.select())
        scheduler.update(picks[-1], return_of(t, picks[-1]), steps)
    return picks


@pytest.mark.parametrize("case", ["ducb_a", "ducb_window"])
@pytest.mark.parametrize("column", [*HEURISTICS, "round_robin"])
def test_the_picks_are_the_reference_implementations(reference, case, column):
    folder = reference / "schedulers"
    spec = json.loads((folder / f"{case}.json").read_text())
    returns = pd.read_csv(folder / f"{case}_returns.csv").to_numpy()
    if column == "round_robin":
        scheduler = build(column, spec["n_tasks"])
    else:
        settings = {key: spec[key] for key in ("r_max", "gamma", "xi", "window")}
        scheduler = DiscountedUCB(spec["n_tasks"], heuristic=column, **settings)
    picks = play(scheduler, len(returns), lambda t, task: returns[t, task])
    assert picks == pd.read_csv(folder / f"{case}_arms.csv")[column].tolist()


@pytest.mark.parametrize(
    ("heuristic", "favourite"),
    [("best_reward", 0), ("diversity", 1), ("monotonic_progress", 2), ("one_step_progress", 2)],
)
def test_each_heuristic_favours_its_kind_of_task(heuristic, favourite):
    picks = play(DiscountedUCB(3, heuristic), 150, lambda t, task: (900, 0, 100 + 5 * t)[task])
    assert np.bincount(picks).argmax() == favourite


def test_a_task_that_has_left_the_window_is_picked_at_once():
    picks = play(DiscountedUCB(2, "best_reward", xi=0, window=10), 40, lambda t, task: -task)
    assert set(np.diff(np.flatnonzero(picks)[2:])) == {11}


@pytest.mark.parametrize("heuristic", HEURISTICS)
def test_episodes_in_flight_are_spread_over_the_tasks(heuristic):
    scheduler = DiscountedUCB(20, heuristic, r_max=10_800)
    play(scheduler, 100, lambda t, task: 500.0 * task + t)
    in_flight = [scheduler.select() for _ in range(300)]
    counts = np.bincount(in_flight, minlength=20)
    assert counts.min() >= 1
    assert counts.max() <= 150
    if heuristic == "best_reward":
        assert counts.argmax() == 19
    scheduler.update(in_flight[0], 0.0, picked_here=False)
    assert scheduler.pending.sum() == 300
    for task in in_flight:
        scheduler.update(task, 0.0)
    assert not scheduler.pending.any()


def test_before_any_return_the_picks_are_even():
    scheduler = DiscountedUCB(10)
    assert set(np.bincount([scheduler.select() for _ in range(200)])) == {20}


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: DiscountedUCB(3, "easiest"),
        lambda: DiscountedUCB(0),
        lambda: DiscountedUCB(3).update(-1, 0.0),
        lambda: DiscountedUCB(3).update(0, np.nan),
        lambda: build("smt", 3, "scheduler.solved_return=1", "scheduler.unsolvable_return=2"),
    ],
)
def test_mistakes_are_refused(mistake):
    with pytest.raises(UserError):
        mistake()


SMT = (
    "scheduler.pool_size=2",
    "scheduler.kappa=0.1",
    "scheduler.solved_return=10",
    "scheduler.unsolvable_return=0",
)


@pytest.mark.parametrize("scale", [1, 1000])
def test_smt_sorts_tasks_into_pools_and_ends_on_the_unsolvable(scale):
    scheduler = build("smt", 6, *SMT, f"steps={1000 * scale}")
    returns = [20, -5, 3, 20, 7, 5]
    picks = play(scheduler, 1000, lambda t, task: returns[task], scale)
    assert scheduler.pool[[0, 1, 3, 4]].tolist() == [SOLVED, UNSOLVABLE, SOLVED, MAIN]
    first = np.bincount(picks[:850])
    assert first[0] == first[3] == 1
    assert 80 < first[1] <= 100  # its budget: kappa times the steps that remained
    assert first[2] > first[4] < first[5]  # the worst that are not hopeless come back
    assert set(picks[850:]) == {1}


def test_smt_without_unsolvable_tasks_ends_on_the_main_pool_and_else_on_all():
    waiting = build("smt", 4, *SMT, "scheduler.kappa=1", "steps=100")
    picks = play(waiting, 100, lambda t, task: 5)
    assert len(set(picks[:85])) == 2
    assert set(picks[85:]) == set(range(4)) - set(picks[:85])
    solved = build("smt", 4, *SMT, "steps=100")
    assert play(solved, 12, lambda t, task: 50)[4:] == [0, 1, 2, 3] * 2
    assert solved.figures() == {"stage": 2, "main": 0, "training": 0, "solved": 4, "unsolvable": 0}


def test_smt_without_thresholds_goes_by_success_or_by_the_tasks_own():
    scheduler = build("smt", 2, "steps=100")
    scheduler.update(0, -3.0, 1, success=1.0)
    scheduler.update(1, 3.0, 70, success=0.0)
    assert scheduler.pool.tolist() == [SOLVED, UNSOLVABLE]
    reentry = build("smt", 2, "task=reentry", "task.segments.steps=null")
    reentry.update(0, 10_001.0, 1, success=1.0)
    reentry.update(1, 9_999.0, 1, success=1.0)
    assert reentry.pool.tolist() == [SOLVED, TRAINING]


@pytest.mark.parametrize("name", ["uniform", "round_robin", "ducb", "smt"])
def test_a_restored_scheduler_goes_on_exactly(name, tmp_path):
    def return_of(t, task):
        return 12 * np.sin(t + task)

    scheduler, other = (build(name, 5, "steps=100", *SMT * (name == "smt")) for _ in range(2))
    play(scheduler, 41, return_of)
    scheduler.select()
    save_tree(tmp_path / "state.npz", scheduler.get_state())
    other.set_state(load_tree(tmp_path / "state.npz"))
    assert play(scheduler, 60, return_of) == play(other, 60, return_of)


@pytest.mark.slow
def test_a_run_follows_its_scheduler_and_records_the_choices(tmp_path):
    sweep = "randomization=envelope", "randomization.train_contexts=12", "task.max_steps=10"
    turns, smt = train_in_process(*TINY, *sweep, "scheduler=round_robin,smt", f"output={tmp_path}")
    by_context = [
        run.table("scheduler").groupby("context")["episodes"].sum() for run in (turns, smt)
    ]
    assert np.ptp(by_context[0]) <= 3
    assert np.sort(by_context[1])[4] > 2 * np.sort(by_context[1])[3]  # a pool of eight
    assert smt.metrics()[0]["scheduler/training"] == 8
    assert "scheduler" in [plot["table"] for plot in smt.record()["plots"]]
