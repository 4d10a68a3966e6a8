"""How a plan fits with the runs that its output holds already."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from spacectl.config.resolve import run_id
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, warn
from spacectl.fingerprint.inputs import changes, inputs_of
from spacectl.orchestration.planning.plan import Plan
from spacectl.store.output import Output
from spacectl.store.run_folder import RECORD, RunFolder, Status

Record = dict[str, Any]


def earlier_runs(output: Output) -> dict[str, Record]:
    """The readable records in the output, by run id."""
    folders = (RunFolder(file.parent) for file in sorted(output.path.glob(f"*/{RECORD}")))
    return {run.run_id: record for run in folders if (record := run.record_if_readable())}


def check_against_earlier(plan: Plan, output: Output) -> None:
    """Seeds of one setting are pooled, so they must share their code, data and budget.

    Other code or data is refused. Another budget gets a warning.
    """
    earlier = earlier_runs(output)
    made = {n: r for n, r in earlier.items() if r["steps"] or r["status"] == Status.FINISHED}
    if not made:
        return
    seeds = {record["settings"].get("seed", 0) for record in made.values()}
    settings: dict[str, dict[str, RunConfig]] = defaultdict(dict)
    for name, config in plan.runs.items():
        settings[run_id(replace(config, seed=0))][name] = config
    for planned in settings.values():
        config = next(iter(planned.values()))
        names = sorted({run_id(replace(config, seed=seed)) for seed in seeds} & made.keys())
        alike = {name: made[name] for name in names}
        _check_inputs(config, alike, output)
        if config.controller.learns:
            _check_budgets(planned, alike)


def _check_inputs(config: RunConfig, alike: dict[str, Record], output: Output) -> None:
    present = inputs_of(config) if alike else {}
    for name, record in alike.items():
        made = RunFolder(output.path / name).fingerprint(record)
        if changed := changes(made.inputs, present, complete=not made.unknown):
            raise UserError(
                f"{changed[0]} has changed since it made {name}, and the new runs would pass for "
                "the same. Choose another output, or remove the earlier runs from "
                f"{output.location}."
            )


def _check_budgets(planned: dict[str, RunConfig], alike: dict[str, Record]) -> None:
    asked = max(config.steps for config in planned.values())
    for name, record in alike.items():
        if name in planned:
            budget = record["planned_steps"]
            other = record["steps"] > planned[name].steps < budget
        else:
            other = record["planned_steps"] != asked and record["status"] != Status.PRUNED
        if other:
            warn(
                f"{name} has trained for {record['steps']:,} steps already, on a budget of "
                f"{record['planned_steps']:,}, but this command asks for steps={asked:,}. Runs of "
                "unequal budgets do not compare. Give all seeds the larger `steps`, or choose "
                "another output."
            )
            return
