"""Score a stored policy, or the baseline, on the test cases."""

import time
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from spacectl.analysis.results import read_record, tabulate
from spacectl.analysis.sources import open_source
from spacectl.config.compose import Composer
from spacectl.config.resolve import run_id, settings
from spacectl.errors import UserError, warn
from spacectl.evaluation.envelope import Grid, envelope_plots, sweep_envelope
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.store.run_folder import RunFolder, Status, find_runs
from spacectl.tasks.task import Plot

_GRID_EPISODES = 10


def evaluate(
    source: str | Path,
    *overrides: str,
    config_dirs: Sequence[str] = (),
    grid: Grid | None = None,
    save: bool = False,
) -> pd.DataFrame:
    """Do what `spacectl evaluate SOURCE OVERRIDES` does: score a controller on the test cases.

    Args:
        source: A run folder, a policy folder, a shipped policy's name, or `"baseline"`.
        overrides: Changes to its config, such as `"randomization=ood"` and `"episodes=100"`.
        config_dirs: Folders with config groups of your own.
        grid: The values of one or two context parameters to sweep.
        save: Also keep the grid's table in the run folder.

    Returns:
        One row, as `load_results` gives; with `grid`, one row for each of its points.
    """
    if grid:
        return _evaluate_grid(source, overrides, Composer(config_dirs), grid, save)
    config, policy = open_source(source, overrides, Composer(config_dirs))
    started = time.process_time()
    with threadpool_limits(1):  # as in training, so that rounding is the same
        result = evaluate_cases(config, policy, "test", record=True)
    trained = RunFolder(source)
    record = {
        "run_id": run_id(config),
        "status": Status.FINISHED,
        "label": config.label,
        "steps": trained.record()["steps"] if trained.exists() else config.steps if policy else 0,
        "cpu_seconds": round(time.process_time() - started, 2),
        "settings": settings(config),
        "summary": result.summary,
        "higher_is_better": result.higher_is_better,
    }
    return tabulate([record])


def _evaluate_grid(
    source: str | Path, overrides: Sequence[str], composer: Composer, grid: Grid, save: bool
) -> pd.DataFrame:
    runs = find_runs(source) if str(source) != "baseline" and Path(source).is_dir() else []
    finished = [run for run in runs if read_record(run)["status"] == Status.FINISHED]
    if save and not finished:
        raise UserError(f"{source} holds no finished run to keep the grid in. Leave --save out.")
    if finished and len(finished) < len(runs):
        warn(f"{len(runs) - len(finished)} unfinished run(s) in {source} are left out.")
    tables = []
    sources: list[str | Path] = [run.path for run in finished]
    for each in sources or [source]:
        config, policy = open_source(each, [f"episodes={_GRID_EPISODES}", *overrides], composer)
        with threadpool_limits(1):
            table = sweep_envelope(config, policy, grid)
        if save:
            _keep(RunFolder(each), table, list(grid))
        if len(runs) > 1:
            run = {"run_id": Path(each).name, "label": config.label}
            table = table.assign(**run, controller=config.controller.name)
            table = table[[*table.columns[-3:], *table.columns[:-3]]]
        tables.append(table)
    return pd.concat(tables, ignore_index=True).dropna(axis=1, how="all")


def _keep(run: RunFolder, table: pd.DataFrame, parameters: list[str]) -> None:
    """Add the grid to the run's tables, in place of an earlier one over the same parameters."""
    name = "-".join(["envelope", *parameters])
    others = [Plot(**plot) for plot in run.record()["plots"] if plot["table"] != name]
    run.write_tables({name: table}, [*others, *envelope_plots(name, parameters)])
