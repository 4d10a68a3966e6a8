"""`spacectl verify`, from its words to its table."""

import hashlib
import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from spacectl.assessment.sources import Source, open_sources, split_words
from spacectl.assessment.verify import saving
from spacectl.assessment.verify.bounds import Criterion
from spacectl.assessment.verify.case_tables import input_columns, is_table, read_rows
from spacectl.assessment.verify.criteria import Criteria
from spacectl.assessment.verify.findings import Verified, examine
from spacectl.assessment.verify.independence import each_once
from spacectl.assessment.verify.listed_rows import ListedRows
from spacectl.assessment.verify.notes import notes_on
from spacectl.assessment.verify.search import search as search_worst
from spacectl.assessment.verify.simulation import simulate_part
from spacectl.assessment.verify.wording import summary
from spacectl.assessment.work import Assignment, JobRunner, check_unchanged, folders, take_launcher
from spacectl.config.overrides import parse
from spacectl.control.policy import find_policy
from spacectl.errors import UserError
from spacectl.evaluation.requirements import on_margins
from spacectl.evaluation.runner import max_rows
from spacectl.store.output import Output

MAX_CASES = 10_000_000
_CASES_KEYS = ("episodes", "evaluation.episodes")


def verify_sources(
    words: Sequence[str | Path],
    *,
    require: Sequence[str | Path],
    probability: float | None,
    confidence: float | None,
    search: bool,
    inputs: Sequence[str],
    output: str | Path | None,
    config_dirs: Sequence[str],
    run_parts: JobRunner,
    report_page: Callable[[Sequence[Verified], str, Sequence[str]], str],
) -> pd.DataFrame:
    """`spacectl.verify` describes the arguments, and hands in the last two."""
    criteria = Criteria(require, probability, confidence)
    names, overrides = split_words(words)
    tables = [name for name in dict.fromkeys(names) if is_table(name)]
    controllers = [name for name in names if name not in tables]
    if not controllers and (overrides or search):
        raise UserError("A table's cases are finished. Leave out the overrides and --search.")
    launcher, of_config = take_launcher(overrides, config_dirs, output)
    counts = {text: _count(text) for text in of_config if parse(text).key_or_group in _CASES_KEYS}
    of_config, episodes = [t for t in of_config if t not in counts], [None, *counts.values()][-1]
    if inputs and not tables:
        raise UserError("--inputs names columns of a table. Leave it out, or give a table.")

    flags = [f"--config-dir={folder}" for folder in config_dirs]
    everything = [_verify_table(name, criteria, inputs) for name in tables]
    opened = open_sources(controllers, of_config, config_dirs)
    with folders(output) as (folder, work):
        plans = [_Plan.of(source, criteria.of(source.config), episodes) for source in opened]
        if plans:
            run_parts(work, [plan.assignment for plan in plans], launcher, config_dirs)
        everything += [plan.examine(work, search, [*flags, *of_config]) for plan in plans]
        if output is not None:
            options = [f"--require={text}" for text in require] + ["--search"] * search
            levels = {"probability": probability, "confidence": confidence}
            options += [f"--{key}={value}" for key, value in levels.items() if value is not None]
            options += [f"--inputs={','.join(inputs)}"] * bool(inputs)
            command = shlex.join(["spacectl", "verify", *names, *overrides, *flags, *options])
            page = report_page(everything, command, saving.set_aside_earlier(folder, everything))
            for plan, stem in zip(plans, saving.file_stems([s.name for s in opened]), strict=True):
                saving.save_cases(folder, stem, partial(plan.evidence, work), plan.cases)
            saving.save_results(folder, everything, command, page)
        for plan in plans:
            plan.assignment.discard(work)
    table = saving.verdict_table(everything)
    table.attrs["summary"] = "\n".join(map(summary, everything))
    table.attrs["sources"] = list(map(saving.record_of, everything))
    return table


def _count(override: str) -> int:
    value = parse(override).value()
    if not isinstance(value, int | float) or not 1 <= value <= MAX_CASES or value % 1:
        raise UserError(f"{override} must be a whole number from 1 to {MAX_CASES:,}.")
    return int(value)


@dataclass
class _Plan:
    """One controller's verification. Its number of cases is fixed before any is simulated."""

    source: Source
    criteria: list[Criterion]
    cases: int
    assignment: Assignment
    listed: ListedRows | None
    # Whether each case is evidence; None while all are.
    counted: np.ndarray | None = None

    @classmethod
    def of(cls, source: Source, criteria: list[Criterion], episodes: int | None) -> "_Plan":
        needed = max(criterion.cases_needed(0) for criterion in criteria)
        listed = ListedRows.of(source.config)
        cases = episodes or (len(listed) if listed else needed)
        if cases > MAX_CASES:
            raise UserError(
                f"That probability takes {cases:,} cases. The limit is {MAX_CASES:,}, so lower it."
            )
        if listed:
            listed.refuse_unfair_share(cases)
        size = max_rows(source.config)
        spans = [(start, min(start + size, cases)) for start in range(0, cases, size)]
        margins = list(map(str, on_margins([criterion.requirement for criterion in criteria])))
        if len(spans) > 1 or margins:  # find a misspelt column now, and not after a long job
            first = simulate_part(source.config, source.policy, 0, 1, margins)
            for criterion in criteria:
                criterion.requirement.values(first)
        parts = [({"start": a, "stop": b, "require": margins}, b - a) for a, b in spans]
        return cls(source, criteria, cases, Assignment.of(source, "verification", parts), listed)

    def evidence(self, work: Output) -> Iterator[pd.DataFrame]:
        """The simulated cases, without those that merely repeat others."""
        for part in self.assignment.read(work):
            kept = part if self.counted is None else part[self.counted[part["episode"]]]
            if len(kept):
                yield kept

    def examine(self, work: Output, search: bool, replay_words: list[str]) -> Verified:
        source, parts = self.source, partial(self.assignment.read, work)
        inputs = list(next(parts()).loc[:, "episode":"return"].columns[1:-1])
        evidence, of_file = partial(self.evidence, work), []
        if self.listed:
            counted = self.listed.counted(parts, self.cases)
            self.counted, of_file = (
                None if counted.all() else counted,
                [*self.listed.notes(counted)],
            )
        findings = examine(evidence, self.criteria, inputs)
        notes = [*source.notes(), *of_file, *notes_on(source, evidence, findings)]
        for finding in findings if self.counted is not None else ():
            finding.weigh_repeats(parts)
            finding.worst.index = pd.Index(finding.worst["episode"].to_numpy())  # for replays
            if finding.with_repeats:  # then the saved cases must leave it undecided too
                self.counted = None
        for finding in findings if search else ():
            finding.searched = search_worst(source, finding.criterion.requirement, finding.sample)
        if search and not any(finding.searched for finding in findings):
            notes.append("No context parameter has a range to search.")
        check_unchanged(source.config, source.fingerprint)
        fingerprint = source.fingerprint.on_cases("verification", self.cases)
        return Verified(
            source.name, source, _checksum(source), findings, notes, replay_words, fingerprint
        )


def _verify_table(name: str, criteria: Criteria, named: Sequence[str]) -> Verified:
    chosen = criteria.of(None)
    required = [criterion.requirement.column for criterion in chosen]
    rows = read_rows(Path(name), required)
    cases = each_once(Path(name), rows, required)
    inputs = input_columns(cases, required, named)
    notes = list(cases.attrs["notes"])
    others = [column for column in cases if column not in (*inputs, *required)]
    if not named and others:
        notes.append(f"Taken for results or labels: {', '.join(others)}. --inputs overrides this.")
    if len(cases) > 1 and (repeats := np.count_nonzero(cases.duplicated())) and len(inputs) > 1:
        notes.append(f"{repeats:,} rows repeat others, but the bounds take all for independent.")
    findings = examine(lambda: [cases], chosen, inputs)
    for finding in findings if len(cases) < len(rows) else ():
        finding.weigh_repeats(lambda: [rows])
    return Verified(name, None, _file_checksum(Path(name)), findings, notes)


def _checksum(source: Source) -> str | None:
    """For checking a file with sha256sum: of weights.npz, or of a controller's ONNX file."""
    if source.policy:
        has_weights = source.policy.actions.names
        return _file_checksum(find_policy(source.location) / "weights.npz") if has_weights else None
    file = getattr(source.config.controller, "file", None)
    return _file_checksum(Path(file)) if file else None


def _file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
