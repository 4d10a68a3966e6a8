"""Train a study's runs, and set aside earlier ones that would pass for them."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from spacectl.assessment.sources import Source, open_sources
from spacectl.config.resolve import run_id
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.fingerprint.fingerprint import Fingerprint
from spacectl.fingerprint.inputs import changes
from spacectl.orchestration.jobs.job import Job, activity, watch
from spacectl.orchestration.jobs.start import start
from spacectl.orchestration.planning.earlier import earlier_runs
from spacectl.orchestration.planning.plan import Plan
from spacectl.orchestration.planning.records import record_plan
from spacectl.store.output import Output
from spacectl.store.run_folder import RunFolder, Status
from spacectl.studying.folder import RUNS, StudyFolder


@dataclass(frozen=True)
class Candidate:
    role: str
    run: RunFolder
    record: dict[str, Any]
    # None if the run diverged.
    source: Source | None

    @property
    def run_id(self) -> str:
        return self.run.run_id

    @property
    def is_its_law(self) -> bool:
        """Whether tuning or training found nothing better than the law that it began with."""
        return self.role in ("tuned", "hybrid") and self.record.get("policy_steps") == 0


def stale_runs(plan: Plan, folder: StudyFolder) -> list[str]:
    """Those with an id of the plan's, or its other seeds', but other files or another budget."""
    earlier = earlier_runs(Output(folder.runs))
    seeds = {record["settings"].get("seed", 0) for record in earlier.values()}
    stale = []
    for config in {config.label: config for config in plan.runs.values()}.values():
        now = Fingerprint.of(config)
        for name in {run_id(replace(config, seed=seed)) for seed in seeds} & earlier.keys():
            made = RunFolder(folder.runs / name).fingerprint(earlier[name])
            edited = changes(made.inputs, now.inputs) or made.corrections != now.corrections
            if edited or earlier[name]["planned_steps"] != _budget(config):
                stale.append(name)
    return sorted(stale)


def steps_left(plan: Plan, folder: StudyFolder) -> dict[str, int]:
    """For each run that needs work."""
    stale, left = stale_runs(plan, folder), {}
    for name, config in plan.runs.items():
        record = {} if name in stale else RunFolder(folder.runs / name).record_if_readable()
        if not _has_ended(record):
            left[name] = max(_budget(config) - record.get("steps", 0), 0)
    return left


def train(plan: Plan, folder: StudyFolder, command: list[str]) -> list[Candidate]:
    output = Output(folder.runs)
    if Job.of(output) and activity(output).active:  # a cluster's job outlives its command
        watch(output)
    if left := steps_left(plan, folder):
        folder.withdraw_review()
        with output.lock(wait_s=10):  # Ray takes a moment to follow a command that was killed
            folder.set_aside(*(f"{RUNS}/{name}" for name in stale_runs(plan, folder)))
        wanted = replace(plan, runs={name: plan.runs[name] for name in left})
        start(output, plan.first.launcher, partial(record_plan, output, wanted, command), wait=True)
    runs = [RunFolder(folder.runs / name) for name in plan.runs]
    sources = _opened(runs, plan.config_dirs)
    return [
        Candidate(str(plan.runs[run.run_id].label), run, run.record(), sources.get(run.run_id))
        for run in runs
    ]


def _budget(config: RunConfig) -> int:
    return config.steps if config.controller.learns else 0


def _has_ended(record: dict[str, Any]) -> bool:
    """Diverging is a result. Any other failure says nothing of the controller."""
    status = record.get("status")
    return status == Status.FINISHED or (
        status == Status.FAILED and str(record["error"]).startswith("Diverged")
    )


def _opened(runs: list[RunFolder], config_dirs: list[str]) -> dict[str, Source]:
    """Those that have finished, by their ids."""
    for run in runs:
        if not _has_ended(record := run.record()):
            raise UserError(
                f"{run.run_id} did not finish: {record['error'] or record['status']}. The same "
                "command continues the study."
            )
    finished = [run for run in runs if run.record()["status"] == Status.FINISHED]
    sources = open_sources([run.path for run in finished], [], config_dirs)
    for source in (source for source in sources if source.changes):
        raise UserError(
            f"Since {source.location} was made, {source.changes[0]}. Give the command again, and "
            "if this recurs, remove that run."
        )
    return {run.run_id: source for run, source in zip(finished, sources, strict=True)}
