"""`spacectl stability`, from its words to its table."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from spacectl.assessment.sources import Source, listed_cases, open_sources, split_words
from spacectl.assessment.stability.family import Family, families
from spacectl.assessment.stability.stored import STABILITY
from spacectl.assessment.stability.table import worst_rows
from spacectl.assessment.verify.saving import file_stems
from spacectl.assessment.work import Assignment, JobRunner, check_unchanged, folders, take_launcher
from spacectl.config.overrides import parse
from spacectl.errors import UserError
from spacectl.evaluation.linear.figures import required_times
from spacectl.evaluation.linear.linearise import Lineariser
from spacectl.store.output import Output
from spacectl.support.files import write_text
from spacectl.support.formats import format_table

DEFAULT_CASES, MOST_CASES = 200, 100_000
_CASES_IN_A_PART = 250
_CASES_KEYS = ("episodes", "evaluation.episodes")
# It draws a family into a folder, under names that end in the text, and returns those names.
Drawer = Callable[[Family, Path, str], list[str]]


def stability_of_sources(
    words: Sequence[str | Path],
    *,
    at_s: Sequence[float],
    config_dirs: Sequence[str],
    save: bool,
    output: str | Path | None,
    run_parts: JobRunner,
    draw: Drawer,
) -> pd.DataFrame:
    """`spacectl.stability` describes the arguments, and hands in the last two."""
    names, overrides = split_words(words)
    launcher, overrides = take_launcher(overrides, config_dirs, output)
    cases_given = any(parse(text).key_or_group in _CASES_KEYS for text in overrides)
    sources = open_sources(names, overrides, config_dirs)
    assignments, linearisers = [], []
    for source in sources:
        cases = source.config.evaluation.episodes
        if not (cases_given or listed_cases(source.config)):
            cases = min(cases, DEFAULT_CASES)
        if cases > MOST_CASES:
            raise UserError(
                f"{cases:,} cases are over the limit of {MOST_CASES:,}. Lower episodes."
            )
        times = [float(each) for each in at_s or required_times(source.config)]
        linearisers.append(Lineariser(source.config, source.policy, times))
        spans = [(i, min(i + _CASES_IN_A_PART, cases)) for i in range(0, cases, _CASES_IN_A_PART)]
        parts = [({"start": a, "stop": b, "at_s": times}, b - a) for a, b in spans]
        assignments.append(Assignment.of(source, "stability", parts))

    with folders(output) as (folder, work):
        run_parts(work, assignments, launcher, config_dirs)
        by_case = [pd.concat(each.read(work), ignore_index=True) for each in assignments]
        tables = list(map(_named, map(worst_rows, by_case), sources))
        for source, rows in zip(sources, tables, strict=True) if save else ():
            STABILITY.keep(source, rows)
        table = pd.concat(tables, ignore_index=True)
        if output is not None:
            every = pd.concat(by_case, keys=[each.name for each in sources], names=["source"])
            _write(folder, "stability.csv", table)
            _write(folder, "stability_cases.csv", every.reset_index(level=0))
            _look_closer(folder, sources, linearisers, tables, draw)
        for each in assignments:
            each.discard(work)
    notes = (note for pair in zip(sources, linearisers, strict=True) for note in _notes(*pair))
    table.attrs["notes"] = list(dict.fromkeys(notes))
    table.attrs["locations"] = {source.name: source.location for source in sources}
    return table


def _named(rows: pd.DataFrame, source: Source) -> pd.DataFrame:
    """With what was simulated."""
    rows.insert(0, "source", source.name)
    return rows.assign(
        conditions=source.conditions(),
        fingerprint=str(source.fingerprint.on_cases("test", int(rows["cases"].iloc[0]))),
        changes="; ".join(source.changes) or None,
    )


def _look_closer(
    folder: Output,
    sources: Sequence[Source],
    linearisers: Sequence[Lineariser],
    tables: Sequence[pd.DataFrame],
    draw: Drawer,
) -> None:
    poles, stems = [], file_stems([source.name for source in sources])
    for source, lineariser, rows, stem in zip(sources, linearisers, tables, stems, strict=True):
        with threadpool_limits(1):
            found = families(source.name, lineariser, rows)
        check_unchanged(source.config, source.fingerprint)
        for family in found:
            poles.append(family.poles())
            for name in draw(family, folder.path, f"{stem}_{family.at_s:g}s"):
                folder.publish(name)
    _write(folder, "poles.csv", pd.concat(poles))


def _write(folder: Output, name: str, table: pd.DataFrame) -> None:
    write_text(folder.path / name, format_table(table, "csv") + "\n")
    folder.publish(name)


def _notes(source: Source, lineariser: Lineariser) -> Iterator[str]:
    yield from source.notes()
    if lineariser.switched_off:
        yield f"Switched off for this analysis: {', '.join(lineariser.switched_off)}."
    if caveat := source.config.baseline.margins_caveat:
        yield caveat
    if closed := [c.name for c in lineariser.task.controls if c.name not in lineariser.loops]:
        yield f"The loops of the optional controls ({', '.join(closed)}) stay closed."
