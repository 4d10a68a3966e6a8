"""`spacectl margins`, from its words to its table."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from spacectl.assessment.margins.levels import Limits
from spacectl.assessment.margins.stored import MARGINS
from spacectl.assessment.margins.table import MOST_CASES, plan_margins
from spacectl.assessment.sources import Source, open_sources, split_words
from spacectl.assessment.work import Assignment, JobRunner, folders, take_launcher
from spacectl.config.overrides import parse
from spacectl.errors import UserError
from spacectl.evaluation.requirements import default_requirements, parse_requirement, refuse_share
from spacectl.support.files import write_text
from spacectl.support.formats import format_table

TABLE_FILE = "margins.csv"
_CASES_KEYS = ("episodes", "evaluation.episodes")


def margins_of_sources(
    words: Sequence[str | Path],
    *,
    require: Sequence[str],
    probability: float,
    parameters: Sequence[str] | Mapping[str, Limits | None],
    config_dirs: Sequence[str],
    save: bool,
    progress: Callable[[str], None] | None,
    output: str | Path | None,
    run_parts: JobRunner,
) -> pd.DataFrame:
    """`spacectl.margins` describes the arguments, and hands in the last."""
    if not 0 < probability <= 1:
        raise UserError(f"The probability {probability:g} must be above 0 and at most 1, as 0.99.")
    stated = [parse_requirement(text) for text in require]
    for requirement in stated:
        refuse_share(requirement)
    names, overrides = split_words(words)
    launcher, overrides = take_launcher(overrides, config_dirs, output)
    cases_given = any(parse(text).key_or_group in _CASES_KEYS for text in overrides)
    if not isinstance(parameters, Mapping):
        parameters = dict(map(_parse, [parameters] if isinstance(parameters, str) else parameters))

    assignments = []
    for source in open_sources(names, overrides, config_dirs):
        config = source.config
        cases = config.evaluation.episodes if cases_given else None
        if cases and cases > MOST_CASES:
            raise UserError(f"episodes={cases} is over margins' limit of {MOST_CASES:,}. Lower it.")
        if progress:
            progress(source.name)
        requirements = stated or default_requirements(config)
        parts, expected_s = plan_margins(
            config, source.policy, requirements, probability, parameters, cases
        )
        assignments.append(Assignment.of(source, "margins", parts))
        assignments[-1].expected_s = expected_s

    with folders(output) as (folder, work):
        run_parts(work, assignments, launcher, config_dirs)
        tables = [_named(pd.concat(each.read(work)), each.source) for each in assignments]
        for each, rows in zip(assignments, tables, strict=True) if save else ():
            MARGINS.keep(each.source, rows)
        table = pd.concat(tables, ignore_index=True)
        write_text(folder.path / TABLE_FILE, format_table(table, "csv") + "\n")
        folder.publish(TABLE_FILE)
        for each in assignments:
            each.discard(work)
    table.attrs["notes"] = [note for each in assignments for note in each.source.notes()]
    return table


def _named(rows: pd.DataFrame, source: Source) -> pd.DataFrame:
    """With what was simulated."""
    rows.insert(0, "source", source.name)
    return rows.assign(
        conditions=source.conditions(),
        fingerprint=str(source.fingerprint.on_cases("test", int(rows["cases"].iloc[0]))),
        changes="; ".join(source.changes) or None,
    )


def _parse(text: str) -> tuple[str, Limits | None]:
    name, is_range, ends = text.partition("=")
    if not is_range:
        return name.strip(), None
    try:
        low, high = map(float, ends.split(":"))
    except ValueError:
        low = high = math.nan
    if not (math.isfinite(low) and math.isfinite(high) and low < high):
        raise UserError(f"Cannot read the parameter {text!r}. Write NAME or NAME=LOW:HIGH.")
    return name.strip(), (low, high)
