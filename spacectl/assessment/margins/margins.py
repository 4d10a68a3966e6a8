"""`spacectl margins`: the margins of several controllers, and their place in the run folder."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from spacectl.assessment.margins.levels import Limits
from spacectl.assessment.margins.table import MOST_CASES, margin_table
from spacectl.assessment.sources import Source, open_sources, split_words
from spacectl.config.overrides import parse
from spacectl.config.resolve import from_plain, run_id
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, warn
from spacectl.evaluation.requirements import SUCCESS, parse_requirement
from spacectl.store.run_folder import COMPLETE
from spacectl.support.files import write_text

TABLE = "margins"
_CASES_KEYS = ("episodes", "evaluation.episodes")


def margins(
    *words: str | Path,
    require: str | Sequence[str] = (),
    probability: float = 0.99,
    parameters: Sequence[str] | Mapping[str, Limits | None] = (),
    config_dirs: Sequence[str] = (),
    save: bool = False,
    progress: Callable[[str], None] | None = None,
) -> pd.DataFrame:
    """Do what `spacectl margins SOURCE... OVERRIDES` does: find how far each parameter may move.

    One parameter moves at a time, on the same test cases. The margins are empirical: they prove
    no stability.

    Args:
        words: Sweep, run or policy folders, shipped policies' names or `"baseline"`, and changes
            to their configs, such as `"avionics=ideal"` and `"episodes=300"`.
        require: What a case must meet, such as `"miss_m<=5"`. By default `"success"`.
        probability: The share of cases that must meet all of it.
        parameters: Their names, or for each name the (low, high) to search within. By default
            all avionics and context parameters.
        config_dirs: Folders with config groups of your own.
        save: Also keep each run's table in its folder, for the report. A run is left out if it
            is unfinished, or if the overrides change more of it than the number of cases.
        progress: It is called with each source's name before that source is simulated.

    Returns:
        One row for each source and parameter. The requirement holds from `low` to `high`, which
        are NaN if it fails at `nominal`. `low_reached` or `high_reached` is False where it never
        failed, and the search ended.
    """
    if not 0 < probability <= 1:
        raise UserError(f"The probability {probability:g} must be above 0 and at most 1, as 0.99.")
    texts = [require] if isinstance(require, str) else require
    requirements = [parse_requirement(text) for text in texts] or [SUCCESS]
    names, overrides = split_words(words)
    cases_given = any(parse(text).key_or_group in _CASES_KEYS for text in overrides)
    if not isinstance(parameters, Mapping):
        parameters = dict(map(_parse, [parameters] if isinstance(parameters, str) else parameters))

    sources, tables = open_sources(names, overrides, config_dirs), []
    trained_steps = [_final_steps(source) for source in sources]
    for source, steps in zip(sources, trained_steps, strict=True):
        config = source.config
        cases = config.evaluation.episodes if cases_given else None
        if cases and cases > MOST_CASES:
            raise UserError(f"episodes={cases} is over margins' limit of {MOST_CASES:,}. Lower it.")
        if progress:
            progress(source.name)
        with threadpool_limits(1):  # as in training, so that rounding is the same
            table = margin_table(
                config, source.policy, requirements, probability, parameters, cases
            )
        table.insert(0, "source", source.name)
        if save:
            _keep(source, table, steps)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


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


def _final_steps(source: Source) -> int | None:
    """None while more training may yet replace the run's policy."""
    record = source.run.record_if_readable() if source.run else {}
    return record["steps"] if record.get("status") in COMPLETE else None


def _keep(source: Source, table: pd.DataFrame, steps: int | None) -> None:
    """Put the rows into the run's table, in place of earlier ones for the same parameters.

    `steps` is what `_final_steps` gave when the policy was loaded.
    """
    run = source.run
    if run is None:
        return
    if steps is None or steps != _final_steps(source):
        warn(f"{run.run_id} trains on after this policy, so it does not keep these margins.")
        return
    # Of a tuned run, only the policy's config has the gains that were tested.
    stored = from_plain(source.policy.config) if source.policy else run.config()
    if run_id(_with_cases_of(stored, source.config)) != run_id(stored):
        warn("The overrides change the runs' test, so their folders do not keep these margins.")
        return
    table = table.assign(source=run.run_id)
    path = run.path / "tables" / f"{TABLE}.csv"
    try:
        earlier = run.table(TABLE)
        kept = earlier[~earlier["parameter"].isin(table["parameter"])]
        table = pd.concat([kept, table]) if len(kept) else table
    except (OSError, ValueError, KeyError):  # there is none, or it is damaged
        pass
    try:
        write_text(path, table.to_csv(index=False, float_format="%.9g", lineterminator="\n"))
    except OSError as error:
        warn(f"{path} cannot be written, so the report will lack the margins: {error.strerror}.")


def _with_cases_of(stored: RunConfig, config: RunConfig) -> RunConfig:
    episodes = stored.evaluation.episodes
    return replace(config, evaluation=replace(config.evaluation, episodes=episodes))
