"""Score a stored policy, or the baseline, on the test cases."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from spacectl.assessment.results import read_record, tabulate
from spacectl.assessment.sources import Source, open_sources
from spacectl.assessment.work import check_unchanged
from spacectl.config.resolve import run_id, settings
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, warn
from spacectl.evaluation.batch import VERIFICATION_STREAM
from spacectl.evaluation.envelope import Grid, envelope_plots, sweep_envelope
from spacectl.evaluation.rollouts import Evaluation, evaluate_cases
from spacectl.store.bucket import is_s3
from spacectl.store.run_folder import RunFolder, Status, find_runs
from spacectl.support import cpu_time
from spacectl.support.files import atomic, write_json, write_text
from spacectl.support.formats import format_table
from spacectl.tasks.task import Plot

_GRID_EPISODES = 10


def evaluate_source(
    source: str | Path,
    overrides: Sequence[str],
    *,
    config_dirs: Sequence[str],
    grid: Grid | None,
    save: bool,
    case: int | None,
    verification: bool,
    context: Mapping[str, float] | None,
    plot: str | Path | None,
    output: str | Path | None,
    draw_case: Callable[[Evaluation, RunConfig, str, Path], None],
) -> pd.DataFrame:
    """`spacectl.evaluate` describes the arguments, and hands in the last."""
    if case is None and (verification or context or plot):
        raise UserError("--plot, --set and --verification are about one case. Add --case N.")
    if case is not None and not 0 <= case < 2**62:
        raise UserError(f"There is no case {case}. Cases are numbered from 0.")
    if grid and (case is not None or output):
        raise UserError("--grid gives one row a point. Leave out --case and -o, or the grid.")
    if grid:
        return _evaluate_grid(source, overrides, config_dirs, grid, save)
    sources = open_sources([source], overrides, config_dirs)
    if plot and len(sources) > 1:
        raise UserError(f"--plot draws one run. Name one, such as {sources[0].location}.")
    chosen: dict[str, Any] = {}
    if case is not None:
        chosen = {
            "cases": np.array([case]),
            "stream": VERIFICATION_STREAM if verification else 0,
            "fixed_context": {name: np.array([value]) for name, value in (context or {}).items()},
            "replay": True,
        }
    records, tables = [], []
    for each in sources:
        started = cpu_time.seconds()
        with threadpool_limits(1):  # as in training, so that rounding is the same
            result = evaluate_cases(each.config, each.policy, "test", record=True, **chosen)
        check_unchanged(each.config, each.fingerprint)
        if case is not None:
            kind = "verification" if verification else "test"
            each = replace(each, fingerprint=each.fingerprint.on_cases(kind, f"case{case}"))
        records.append(_record(each, result, cpu_time.seconds() - started))
        if output:
            tables.append(_case_table(result, case, each, named=len(sources) > 1))
    if plot:
        title = f"{each.name}, {'verification' if verification else 'test'} case {case}"
        title += {0.0: ", failed", 1.0: ", succeeded"}.get(result.summary["success_rate"], "")
        draw_case(result, each.config, title, Path(plot))
    if output and Path(output).suffix.lower() == ".parquet":
        with atomic(Path(output)) as file:
            pd.concat(tables).to_parquet(file, index=False)
    elif output:
        write_text(Path(output), format_table(pd.concat(tables), "csv") + "\n")
    if output:  # beside the table, so that its columns stay numbers
        named = {one["run_id"]: one["fingerprint"].to_plain() for one in records}
        write_json(Path(output).with_suffix(".fingerprint.json"), named)
    table = tabulate(records)
    if any(changes := [record["changes"] or None for record in records]):
        table["changes"] = changes
    return table


def _record(source: Source, result: Evaluation, cpu_seconds: float) -> dict[str, Any]:
    config, run = source.config, source.run
    edited = bool(source.changes or (source.overridden and run))
    # The id of the overridden config would be that of another run: one trained that way.
    name = run.run_id if run and not edited else run_id(config)
    return {
        "run_id": name + "-edited" * edited,
        "fingerprint": source.fingerprint,
        "changes": "; ".join(source.changes),
        "status": Status.FINISHED,
        "label": config.label,
        "steps": run.record()["steps"] if run else config.steps if source.policy else 0,
        "cpu_seconds": round(cpu_seconds, 2),
        "settings": settings(config),
        "summary": result.summary,
        "higher_is_better": result.higher_is_better,
    }


def _case_table(result: Evaluation, case: int | None, source: Source, named: bool) -> pd.DataFrame:
    """The inputs come first, and the results from `return` on."""
    episodes = result.tables["episodes"]
    inputs = episodes.loc[:, :"return"].iloc[:, :-1].assign(**result.starts)
    inputs["episode"] += case or 0
    if named:
        inputs.insert(0, "source", source.name)
    return pd.concat([inputs, episodes.loc[:, "return":]], axis=1)


def _evaluate_grid(
    source: str | Path, overrides: Sequence[str], config_dirs: Sequence[str], grid: Grid, save: bool
) -> pd.DataFrame:
    sources = open_sources([source], [f"episodes={_GRID_EPISODES}", *overrides], config_dirs)
    runs = [each.run for each in sources if each.run]
    if save and (not runs or read_record(runs[0])["status"] != Status.FINISHED or is_s3(source)):
        raise UserError(f"{source} holds no finished run to keep the grid in. Leave --save out.")
    several = bool(runs) and len(find_runs(source)) > 1
    tables = []
    for each in sources:
        with threadpool_limits(1):
            table = sweep_envelope(each.config, each.policy, grid)
        check_unchanged(each.config, each.fingerprint)
        if save and each.own_run:
            _keep(
                each.own_run, table.assign(fingerprint=str(each.fingerprint)), list(grid), overrides
            )
        elif save and each.run:
            warn(f"{each.run.run_id} does not keep this grid, which is not of what it ran.")
        if several:
            run = {"run_id": Path(each.location).name, "label": each.config.label}
            table = table.assign(**run, controller=each.config.controller.name)
            table = table[[*table.columns[-3:], *table.columns[:-3]]]
        tables.append(table)
    table = pd.concat(tables, ignore_index=True).dropna(axis=1, how="all")
    table.attrs["fingerprints"] = {each.name: str(each.fingerprint) for each in sources}
    return table


def _keep(
    run: RunFolder, table: pd.DataFrame, parameters: list[str], overrides: Sequence[str]
) -> None:
    """Add the grid to the run's tables, in place of an earlier one over the same parameters."""
    name = "-".join(["envelope", *parameters])
    others = [Plot(**plot) for plot in run.record()["plots"] if plot["table"] != name]
    changed = [text for text in overrides if not text.partition("=")[0].endswith("episodes")]
    label = f", with {' '.join(changed)}" * bool(changed)
    plots = [replace(plot, title=plot.title + label) for plot in envelope_plots(name, parameters)]
    run.write_tables({name: table}, [*others, *plots])
