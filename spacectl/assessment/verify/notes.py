"""What a verdict does not say by itself, and a reader would wrongly assume."""

from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np

from spacectl.assessment.sources import Source
from spacectl.assessment.verify.findings import Finding, Parts
from spacectl.config.case_file import context_file
from spacectl.control.loop import true_inputs
from spacectl.evaluation.linear.figures import required_times
from spacectl.evaluation.linear.linearise import Lineariser
from spacectl.evaluation.requirements import SUCCESS
from spacectl.evaluation.runner import named_cases
from spacectl.tasks.task import build_task


def notes_on(source: Source, parts: Parts, findings: Sequence[Finding]) -> Iterator[str]:
    first, cases = next(iter(parts())), findings[0].cases
    if len(first) > 1 and len(first.drop(columns="episode").drop_duplicates()) == 1:
        yield "All cases are one and the same. Add randomization=envelope to vary them."
    failed, diverged = 0, []
    for part in parts():
        failed += int(((part["success"] == 0) & (part["diverged"] != 1)).sum())
        diverged += part["episode"][part["diverged"] == 1].tolist()
    if failed and all(finding.criterion.requirement != SUCCESS for finding in findings):
        yield (
            f"{failed:,} of {cases:,} cases ({100 * failed / cases:.3g}%) failed the task, which "
            "these requirements do not count. Add --require success."
        )
    if diverged:
        named = named_cases(np.array(diverged))
        yield f"{len(diverged):,} of {cases:,} cases raised or diverged, and fail ({named})."
    for finding in (each for each in findings if each.without_value == each.cases):
        column = finding.criterion.requirement.column
        yield f"No case has a value for {column}. If none can, ask for another with --require."
    if "largest_pole" in first and "stable" in first:
        yield from _on_stability(source, np.concatenate([part["stable"] for part in parts()]))
    if not np.any(first.get("sensor_noise_scale", 0)) and _declares_sensor_errors(source):
        yield "The declared sensor errors are switched off. Add avionics=realistic to include them."
    if truth := true_inputs(source.config):
        yield f"Beyond its measurements, the controller is given the true {' and '.join(truth)}."
    trained = source.policy.config["randomization"].get("digest") if source.policy else None
    tested = context_file(source.config, "test")
    if tested and trained and trained == tested.digest:
        yield (
            "This controller was trained or tuned on these same rows, so the bounds are too "
            "hopeful for new vehicles. Verify on others with randomization.file=FILE."
        )


def _declares_sensor_errors(source: Source) -> bool:
    with closing(build_task(source.config, 1, "test")) as task:
        return any(each.has_errors for each in task.declared_measurements)


def _on_stability(source: Source, stable: np.ndarray) -> Iterator[str]:
    lineariser = Lineariser(source.config, source.policy, required_times(source.config))
    times = ", ".join(f"{point.step * lineariser.task.dt_s:g}" for point in lineariser.points)
    without = " or ".join(["sensor noise", *lineariser.switched_off])
    yield f"Stability margins are the worst over all loops at {times} s, without {without}."
    if caveat := source.config.baseline.margins_caveat:
        yield caveat
    if unstable := int((stable == 0).sum()):
        yield f"{unstable:,} of {len(stable):,} cases are unstable, and so have no margins."
    if unknown := int(np.isnan(stable).sum()):
        yield (
            f"{unknown:,} of {len(stable):,} cases have no linear loop, and so meet no stability "
            "margin. `spacectl stability` says why, and `spacectl margins` needs no linear loop."
        )
