"""`spacectl verify`, from its words to its table."""

import shlex
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from spacectl.assessment.sources import Source, listed_cases, open_sources, split_words
from spacectl.assessment.verify import saving
from spacectl.assessment.verify.bounds import Criterion
from spacectl.assessment.verify.case_tables import input_columns, is_table, read_cases
from spacectl.assessment.verify.criteria import Criteria
from spacectl.assessment.verify.dispatch import simulate_shares
from spacectl.assessment.verify.findings import Verified, examine
from spacectl.assessment.verify.search import search as search_worst
from spacectl.assessment.verify.shares import Share, checksum, file_checksum, simulate_part
from spacectl.assessment.verify.wording import summary
from spacectl.config.compose import Composer
from spacectl.config.overrides import parse
from spacectl.config.schema import LauncherConfig
from spacectl.errors import UserError
from spacectl.store.bucket import is_s3
from spacectl.store.output import Output

MAX_CASES = 10_000_000
WORK = "work"


def verify(
    *sources: str | Path,
    require: str | Path | Sequence[str | Path] = (),
    probability: float | None = None,
    confidence: float | None = None,
    search: bool = False,
    inputs: Sequence[str] = (),
    output: str | Path | None = None,
    config_dirs: Sequence[str] = (),
) -> pd.DataFrame:
    """Do what `spacectl verify SOURCE... OVERRIDES` does: check requirements by Monte Carlo.

    Args:
        sources: What `evaluate` takes, or tables of finished cases; then any overrides, such as
            `"randomization=envelope"`, `"episodes=10000"` or `"launcher=slurm"`.
        require: Requirements such as `"miss_m<=5"` or YAML files of them. By default the task's.
        probability: The share of cases that must pass. By default the task's, mostly 0.99865.
        confidence: The confidence at which to show that. By default 0.9.
        search: Also look inside the ranges for the worst case.
        inputs: The columns of a table that may be drivers. By default they are guessed.
        output: A folder for the report and the cases, in which a stopped job also resumes.
        config_dirs: Folders with config groups of your own.

    Returns:
        One row for each source and requirement, with its `verdict`. `attrs["summary"]` says it in
        words, and `attrs["sources"]` holds the drivers, the worst cases and what a search found.

    Raises:
        UserError: The input is wrong, or a cluster's job ended early.
    """
    require = [require] if isinstance(require, str | Path) else list(require)
    criteria = Criteria(require, probability, confidence)
    names, overrides = split_words(sources)
    words = _Overrides.of(overrides, config_dirs)
    tables = [name for name in dict.fromkeys(names) if is_table(name)]
    controllers = [name for name in names if name not in tables]
    if not controllers and (overrides or search):
        raise UserError("A table's cases are finished. Leave out the overrides and --search.")
    if inputs and not tables:
        raise UserError("--inputs names columns of a table. Leave it out, or give a table.")
    if words.launcher.name != "local" and output is None:
        raise UserError("A cluster needs a folder that all nodes share, or s3://... Add -o DIR.")

    folders = [f"--config-dir={folder}" for folder in config_dirs]
    everything = [_verify_table(name, criteria, inputs) for name in tables]
    opened = open_sources(controllers, words.of_config, config_dirs)
    with _folder(output) as folder:
        work = Output(f"{folder.location}/{WORK}")
        plans = [_Plan.of(source, criteria.of(source.config), words.episodes) for source in opened]
        if plans:
            simulate_shares(work, {p.share: p.source for p in plans}, words.launcher, config_dirs)
        for plan, stem in zip(plans, saving.file_stems([s.name for s in opened]), strict=True):
            everything.append(plan.examine(work, search, [*folders, *words.of_config]))
            if output is not None:
                saving.save_cases(folder, stem, partial(plan.share.read, work), plan.share.cases)
        if output is not None:
            options = [f"--require={text}" for text in require] + ["--search"] * search
            levels = {"probability": probability, "confidence": confidence}
            options += [f"--{key}={value}" for key, value in levels.items() if value is not None]
            options += [f"--inputs={','.join(inputs)}"] * bool(inputs)
            command = ["spacectl", "verify", *names, *overrides, *folders, *options]
            saving.save_results(folder, everything, shlex.join(command))
        # Only an unfinished verification is resumed, so no verdict rests on stale cases.
        for plan in plans:
            plan.share.discard(work)
    table = saving.verdict_table(everything)
    table.attrs["summary"] = "\n".join(map(summary, everything))
    table.attrs["sources"] = list(map(saving.record_of, everything))
    return table


@dataclass
class _Overrides:
    """The number of cases and the launcher belong to the verification, the rest to its sources."""

    of_config: list[str]
    episodes: int | None
    launcher: LauncherConfig

    @classmethod
    def of(cls, overrides: Sequence[str], config_dirs: Sequence[str]) -> "_Overrides":
        of_config, of_launcher, episodes = [], [], None
        for text in overrides:
            key = parse(text).key_or_group
            if key in ("episodes", "evaluation.episodes"):
                episodes = _count(text)
            elif key == "output":
                raise UserError(f"Write -o {text.partition('=')[2]} in place of {text}.")
            elif key.partition(".")[0] == "launcher":
                of_launcher.append(text)
            else:
                of_config.append(text)
        return cls(of_config, episodes, Composer(config_dirs).compose(of_launcher).launcher)


def _count(override: str) -> int:
    value = parse(override).value()
    if not isinstance(value, int | float) or not 1 <= value <= MAX_CASES or value % 1:
        raise UserError(f"{override} must be a whole number from 1 to {MAX_CASES:,}.")
    return int(value)


@contextmanager
def _folder(output: str | Path | None) -> Iterator[Output]:
    if output is None:
        with tempfile.TemporaryDirectory(prefix="spacectl-verify-") as temporary:
            yield Output(temporary)
        return
    try:
        if not is_s3(output):
            Path(output).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"{output} cannot be made: {error.strerror}. Choose another -o.") from error
    yield Output(output)


@dataclass
class _Plan:
    """One controller's verification. Its number of cases is fixed before any is simulated."""

    source: Source
    criteria: list[Criterion]
    share: Share

    @classmethod
    def of(cls, source: Source, criteria: list[Criterion], episodes: int | None) -> "_Plan":
        needed = max(criterion.cases_needed(0) for criterion in criteria)
        cases = episodes or listed_cases(source.config) or needed
        if cases > MAX_CASES:
            raise UserError(
                f"That probability takes {cases:,} cases. The limit is {MAX_CASES:,}, so lower it."
            )
        share = Share.of(source, cases)
        if len(share.parts()) > 1:  # find a misspelt column now, and not after a long job
            trial = simulate_part(source.config, source.policy, range(1))
            for criterion in () if trial["diverged"].any() else criteria:
                criterion.requirement.values(trial)
        return cls(source, criteria, share)

    def examine(self, work: Output, search: bool, replay_words: list[str]) -> Verified:
        source, first = self.source, next(self.share.read(work))
        inputs = list(first.loc[:, "episode":"return"].columns[1:-1])
        findings = examine(partial(self.share.read, work), self.criteria, inputs)
        notes = []
        if len(first) > 1 and len(first.drop(columns="episode").drop_duplicates()) == 1:
            notes.append("All cases are one and the same. Add randomization=envelope to vary them.")
        for finding in (each for each in findings if each.without_value == each.cases):
            column = finding.criterion.requirement.column
            notes.append(f"No case has a value for {column}. Ask for another with --require.")
        if listed := listed_cases(source.config):
            notes.append(
                f"The bounds take the file's {listed:,} rows for "
                + ("independent draws." if self.share.cases <= listed else "all that can occur.")
            )
        for finding in findings if search else ():
            finding.searched = search_worst(source, finding.criterion.requirement, finding.sample)
        if search and not any(finding.searched for finding in findings):
            notes.append("No context parameter has a range to search.")
        return Verified(source.name, source, checksum(source), findings, notes, replay_words)


def _verify_table(name: str, criteria: Criteria, named: Sequence[str]) -> Verified:
    chosen = criteria.of(None)
    required = [criterion.requirement.column for criterion in chosen]
    cases = read_cases(Path(name), required)
    inputs = input_columns(cases, required, named)
    notes = []
    others = [column for column in cases if column not in (*inputs, *required)]
    if not named and others:
        notes.append(f"Taken for results or labels: {', '.join(others)}. --inputs overrides this.")
    if len(cases) > 1 and (repeats := np.count_nonzero(cases.duplicated())) and len(inputs) > 1:
        notes.append(f"{repeats:,} rows repeat others, but the bounds take all for independent.")
    findings = examine(lambda: [cases], chosen, inputs)
    return Verified(name, None, file_checksum(Path(name)), findings, notes)
