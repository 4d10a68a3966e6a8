"""Sweeps and presets unrolled into one list of overrides a run."""

import itertools
import math
import shlex
from collections.abc import Sequence

from spacectl.config.compose import Composer, parse
from spacectl.errors import UserError

MAX_RUNS = 20_000


def sweep_points(composer: Composer, arguments: Sequence[str]) -> list[list[str]]:
    """Every combination of the swept values, once for each line of a preset's study.

    What the user types replaces the same key in a study's line.
    """
    typed = {parse(text).key_or_group: text for text in arguments}
    presets = {key: typed.pop(key) for key in ("experiment", "budget") if key in typed}
    points: list[list[str]] = []
    for preset in _product(list(presets.values())):
        for line in _study(composer, preset):
            merged = {parse(text).key_or_group: text for text in shlex.split(line)} | typed
            points += [[*preset, *point] for point in _product(list(merged.values()))]
    return points


def _study(composer: Composer, preset: list[str]) -> list[str]:
    if not any(parse(text).key_or_group == "experiment" for text in preset):
        return [""]
    config = composer.compose_groups(preset)
    study = config.get("study") or {config["budget"]: [""]}
    if config["budget"] not in study:
        raise UserError(
            f"experiment={config['experiment']} has no budget={config['budget']}. "
            f"Use budget={' or '.join(study)}."
        )
    return list(study[config["budget"]])


def _product(arguments: Sequence[str]) -> list[list[str]]:
    axes = [_values(text) for text in arguments]
    if math.prod(map(len, axes)) > MAX_RUNS:
        raise UserError(f"The sweep has over {MAX_RUNS:,} runs. Split it into smaller ones.")
    return [list(point) for point in itertools.product(*axes)]


def _values(text: str) -> list[str]:
    override = parse(text)
    if not override.is_sweep_override():
        return [text]
    text = text.lstrip("+")
    if not override.is_discrete_sweep():
        raise UserError(f"{text} has no list of values. List them with commas or range().")
    values = list(itertools.islice(override.sweep_string_iterator(), MAX_RUNS + 1))
    if not values:
        raise UserError(f"{text} is an empty sweep. Give it at least one value.")
    return [f"{override.get_key_element()}={value}" for value in values]
