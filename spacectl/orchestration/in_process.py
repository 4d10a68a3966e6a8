"""Run a sweep in this process, one run after another, without Ray: for debuggers and tests."""

from types import SimpleNamespace
from typing import Any

from spacectl.config.compose import Composer
from spacectl.config.grid import sweep_points
from spacectl.orchestration.execution.run import Run
from spacectl.orchestration.jobs.job import claim
from spacectl.orchestration.planning.plan import make_plan
from spacectl.orchestration.planning.records import record_plan
from spacectl.orchestration.tracking.mirror import OUTAGE
from spacectl.orchestration.tracking.sweep_summary import summarise_sweep
from spacectl.store.output import Output
from spacectl.store.run_folder import COMPLETE, RunFolder


def train_in_process(*overrides: str, composer: Composer | None = None) -> list[RunFolder]:
    """The run folders are the same as `spacectl train` would write."""
    composer = composer or Composer()
    plan = make_plan(composer, sweep_points(composer, overrides), in_process=True)
    output = Output(plan.output)
    with claim(output):
        record_plan(output, plan, ["spacectl", "train", *overrides])
        work_in_process(output)
    return output.lasting_runs()


def work_in_process(output: Output) -> None:
    if not output.has_work():
        return
    output.remove(OUTAGE)
    for name in output.plan()["runs"]:
        folder = RunFolder(output.path / name)
        if folder.record()["status"] not in COMPLETE:
            run = Run(folder, output)
            while run.advance():
                pass
    for saved in output.searches():
        _search(output, saved)
    if not output.stop_request():
        summarise_sweep(output)


def _search(output: Output, saved: dict[str, Any]) -> None:
    """Does for the searcher and the scheduler what Tune would."""
    from spacectl.orchestration.tune.search import Searcher

    searcher = Searcher(output, saved)
    scheduler = searcher.scheduler()
    while (config := searcher.suggest("next")) != searcher.FINISHED:
        trial = SimpleNamespace(trial_id=config["run"]["id"], config=config)
        run = Run(RunFolder(output.path / trial.trial_id), output)
        scheduler.on_trial_add(None, trial)
        while run.advance():
            if scheduler.on_trial_result(None, trial, run.search_score) == scheduler.STOP:
                break
        searcher.on_trial_complete("next")
        run.close()
