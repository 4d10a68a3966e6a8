"""Plan a sweep, launch it, and collect its table. The command line and Python both end up here."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from spacectl.config.compose import Composer
from spacectl.config.grid import sweep_points
from spacectl.config.resolve import settings
from spacectl.orchestration.output import Output
from spacectl.orchestration.plan import Plan, make_plan

if TYPE_CHECKING:
    import pandas as pd


def train(*overrides: str, config_dirs: Sequence[str] = ()) -> "pd.DataFrame":
    """Do what `spacectl train OVERRIDES` does, and return one row a run.

    Bad input raises UserError. A run that fails has its `status` and `error` in the table.
    """
    composer = Composer(config_dirs)
    return execute(make_plan(composer, sweep_points(composer, overrides)), list(overrides))


def execute(plan: Plan, arguments: list[str]) -> "pd.DataFrame":
    output = Output(plan.output)
    with output.lock() as lock:
        output.write_plan(plan.runs, ["spacectl", "train", *arguments])
        if output.unfinished():
            plan.first.launcher.build(output, lock)
    # Imported this late so that neither a mistake nor the first run waits for pandas.
    from spacectl.analysis.results import results_table

    return results_table(output.runs())


def planned_table(plan: Plan) -> "pd.DataFrame":
    """One row for each run of a plan that has not been carried out."""
    from spacectl.analysis.results import tabulate

    records = [
        {
            "run_id": name,
            "status": "planned",
            "label": config.label,
            "steps": config.steps if config.controller.learns else 0,
            "settings": settings(config),
            "summary": {},
        }
        for name, config in plan.runs.items()
    ]
    return tabulate(records).drop(columns=["cpu_seconds", "return", "success_rate"])
