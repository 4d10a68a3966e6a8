"""Sweeps and presets unrolled into one list of overrides a run."""

import itertools
import math
import shlex
from collections.abc import Sequence

from hydra.core.override_parser.types import ValueType

from spacectl.config.compose import Composer
from spacectl.config.overrides import parse
from spacectl.errors import UserError

MAX_RUNS = 20_000


def sweep_points(composer: Composer, arguments: Sequence[str]) -> list[list[str]]:
    """Every combination of the swept values, once for each line of a preset's study.

    What the user types replaces the same key in a study's line. Under a search, the overrides
    that span its space are left as they are.
    """
    typed = {parse(text).key_or_group: text for text in arguments}
    presets = {key: typed.pop(key) for key in ("experiment", "budget") if key in typed}
    points: list[list[str]] = []
    for preset in _product(list(presets.values())):
        for line in _study(composer, preset):
            merged = {parse(text).key_or_group: text for text in shlex.split(line)} | typed
            space = [text for text in merged.values() if is_searched(text)]
            if space and not _searches(composer, preset, merged.get("search")):
                space = []
            grid = [text for text in merged.values() if text not in space]
            points += [[*preset, *point, *space] for point in _product(grid)]
    return points


def is_searched(text: str) -> bool:
    """interval() and choice() span a search's space; commas and range() span the grid."""
    override = parse(text)
    return override.is_interval_sweep() or override.value_type == ValueType.CHOICE_SWEEP


def _searches(composer: Composer, preset: list[str], typed: str | None) -> bool:
    choices = [*preset, *_values(typed)[:1]] if typed else preset
    return bool(composer.compose_groups(choices)["search"]["name"] != "none")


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
        raise UserError(
            f"{text} has no list of values. List them with commas or range(), or search the "
            "interval with search=optuna."
        )
    values = list(itertools.islice(override.sweep_string_iterator(), MAX_RUNS + 1))
    if not values:
        raise UserError(f"{text} is an empty sweep. Give it at least one value.")
    return [f"{override.get_key_element()}={value}" for value in values]
