"""Plan a sweep, launch it, and collect its table. The command line and Python both end up here."""

import json
import shlex
import textwrap
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from spacectl.config.compose import Composer
from spacectl.config.grid import sweep_points
from spacectl.config.resolve import applied_tuning, settings
from spacectl.config.schema import RunConfig
from spacectl.errors import warn
from spacectl.orchestration.execution.scores import SCORE
from spacectl.orchestration.jobs.start import start
from spacectl.orchestration.planning.earlier import check_against_earlier, earlier_runs
from spacectl.orchestration.planning.plan import Plan, make_plan
from spacectl.orchestration.planning.records import record_plan
from spacectl.orchestration.planning.space import as_overrides
from spacectl.store.bucket import StorageError
from spacectl.store.output import Output
from spacectl.store.run_folder import RunFolder, Status

if TYPE_CHECKING:
    import pandas as pd


def train(*overrides: str, config_dirs: Sequence[str] = ()) -> "pd.DataFrame":
    """Do what `spacectl train OVERRIDES` does: train and test one run or a sweep.

    Args:
        overrides: Hydra overrides, such as `"task=docking"` and `"seed=range(3)"`.
        config_dirs: Folders with config groups of your own.

    Returns:
        One row a run, as `load_results` gives. A run that failed has its `status` and `error`.

    Raises:
        UserError: The input is wrong. Nothing has been started.
    """
    composer = Composer(config_dirs)
    plan = make_plan(composer, sweep_points(composer, overrides))
    output = Output(plan.output)
    record = partial(record_plan, output, plan, ["spacectl", "train", *overrides])
    start(output, plan.first.launcher, record, wait=True)
    return table_of(output)


def table_of(output: Output) -> "pd.DataFrame":
    # Imported this late so that neither a mistake nor the first run waits for pandas.
    from spacectl.assessment.results import results_table

    return results_table(output.lasting_runs())


def best_found(output: Output) -> Iterator[str]:
    """A line for each search: its best run on the validation cases, and that run's overrides.

    Before those, a line for each tuned run, with its gains as an override.
    """
    for run in output.lasting_runs():
        if gains := (record := run.record_if_readable()).get("gains"):
            values = ",".join(f"{name}:{value!r}" for name, value in gains.items())
            note = "" if record["policy_steps"] else " (tuning did not beat these starting gains)"
            yield f"Gains of {run.run_id}{note}: " + shlex.quote(f"baseline.gains={{{values}}}")
    for search in output.searches():
        chosen = search["template"]["search"]
        summaries = {
            name: RunFolder(output.path / name).record()["summary"] for name in search["runs"]
        }
        scores = {name: found[SCORE] for name, found in summaries.items() if SCORE in found}
        if scores:
            name = (max if chosen["goal"] == "max" else min)(scores, key=scores.__getitem__)
            yield (
                f"Best validation {chosen['metric']}, {scores[name]:.4g}, in {name}: "
                + shlex.join(as_overrides(search["runs"][name]))
            )


def tuning_notes(plan: Plan) -> Iterator[str]:
    """A paragraph for each set of values that the plan's runs take from tuning files."""
    users: dict[str, list[str]] = {}
    templates = {f"search-{name}": search.template for name, search in plan.searches.items()}
    for name, config in (plan.runs | templates).items():
        tuned = applied_tuning(config).items()
        text = " ".join(f"{k}={json.dumps(v, separators=(',', ':'))}" for k, v in tuned)
        users.setdefault(text, []).append(name)
    for text, names in users.items():
        if text:
            more = f" and {len(names) - 1} more" * (len(names) > 1)
            yield f"Recommended settings, for {names[0]}{more}:\n" + textwrap.fill(
                text, 100, initial_indent="  ", subsequent_indent="  ", break_long_words=False
            )


def planned_table(plan: Plan) -> "pd.DataFrame":
    """One row for each run, or search, of a plan: what carrying it out would do."""
    from spacectl.assessment.results import tabulate

    output = Output(plan.output)
    try:
        output.fetch_records()
    except StorageError as error:
        warn(f"Runs that have finished already are listed as planned. {error}")
    earlier = earlier_runs(output)
    check_against_earlier(plan, output)

    def fate(name: str, config: RunConfig) -> dict[str, Any]:
        steps = config.steps if config.controller.learns else 0
        taken = earlier.get(name, {}).get("steps", 0)
        if not output.needs_work(name, config):
            return {"status": Status.FINISHED, "steps": taken}
        return {"status": "to continue" if taken else Status.PLANNED, "steps": max(steps, taken)}

    searches = {
        f"search-{name} ({search.settings.trials} runs)": search.template
        for name, search in plan.searches.items()
    }
    records = [
        {
            "run_id": name,
            "label": config.label,
            **fate(name, config),
            "settings": settings(config),
            "tuning": applied_tuning(config),
            "summary": {},
        }
        for name, config in (plan.runs | searches).items()
    ]
    return tabulate(records).drop(columns=["cpu_seconds", "return", "success_rate"])
