"""Sweeps and presets unrolled into one list of overrides a run."""

import itertools
import math
import re
import shlex
from collections.abc import Sequence
from functools import cache

from hydra.core.override_parser.types import Glob, ValueType

from spacectl.config.best_baseline import BEST
from spacectl.config.compose import Composer
from spacectl.config.overrides import parse, typed_value
from spacectl.config.schema import GROUPS
from spacectl.errors import UserError, warn

MAX_RUNS = 20_000


def sweep_points(composer: Composer, arguments: Sequence[str]) -> list[list[str]]:
    """Every combination of the swept values, once for each line of a preset's study.

    What the user types replaces the same key in a study's line. Under a search, the overrides
    that span its space are left as they are.
    """
    typed = {parse(text).key_or_group: text for text in arguments}
    presets = {key: typed.pop(key) for key in ("experiment", "budget") if key in typed}
    points: list[list[str]] = []
    for preset in _product(composer, list(presets.values())):
        for line in _study(composer, preset):
            merged = {parse(text).key_or_group: text for text in shlex.split(line)} | typed
            space = [text for text in merged.values() if is_searched(text)]
            if space and not _searches(composer, preset, merged.get("search")):
                space = []
            grid = [text for text in merged.values() if text not in space]
            points += [[*preset, *point, *space] for point in _product(composer, grid)]
    points = without_foreign_keys(composer, points)
    globbed = [text for text in typed.values() if isinstance(parse(text).value(), Glob)]
    return _that_work(composer, points, globbed) if globbed else points


def without_foreign_keys(composer: Composer, points: list[list[str]]) -> list[list[str]]:
    """In a sweep over a group's choices, a key goes only to the choices that have it."""

    @cache
    def lacks(choices: tuple[str, ...], key: str) -> bool:
        group, _, rest = key.partition(".")
        if not (rest and group in GROUPS):
            return False
        try:
            section = composer.compose_groups(choices)[group]
        except UserError:  # planning reports it
            return False
        return section.get("name") != BEST and rest.partition(".")[0] not in section

    groups = [tuple(filter(composer.is_group, point)) for point in points]
    if len(set(groups)) < 2:
        return points
    keys = [[parse(text).key_or_group for text in point] for point in points]
    known = {k for own, names in zip(groups, keys, strict=True) for k in names if not lacks(own, k)}
    return [
        [text for text, k in zip(point, names, strict=True) if not (k in known and lacks(own, k))]
        for point, own, names in zip(points, groups, keys, strict=True)
    ]


def _that_work(composer: Composer, points: list[list[str]], globbed: list[str]) -> list[list[str]]:
    """A glob matches choices that do not fit the task too. Those are left out, by name."""
    keys = {parse(text).key_or_group for text in globbed}
    kept, refused = [], {}
    for point in points:
        try:
            composer.compose([text for text in point if not is_searched(text)])
            kept.append(point)
        except UserError as error:
            refused[" ".join(text for text in point if parse(text).key_or_group in keys)] = error
    if not kept:
        raise next(iter(refused.values()))
    for choices, reason in refused.items():
        warn(f"{choices} is left out of the sweep: {reason}")
    return kept


def is_searched(text: str) -> bool:
    """interval() and choice() span a search's space; commas and range() span the grid."""
    override = parse(text)
    return override.is_interval_sweep() or override.value_type == ValueType.CHOICE_SWEEP


def _searches(composer: Composer, preset: list[str], typed: str | None) -> bool:
    choices = [*preset, *_values(composer, typed)[:1]] if typed else preset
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
    params = [f"{key}={value}" for key, value in config["hydra"]["params"].items()]
    return [f"{shlex.join(params)} {line}" for line in study[config["budget"]]]


def _product(composer: Composer, arguments: Sequence[str]) -> list[list[str]]:
    axes = [_values(composer, text) for text in arguments]
    if math.prod(map(len, axes)) > MAX_RUNS:
        raise UserError(f"The sweep has over {MAX_RUNS:,} runs. Split it into smaller ones.")
    return [list(point) for point in itertools.product(*axes)]


def _values(composer: Composer, text: str) -> list[str]:
    override = parse(text)
    if not override.is_sweep_override():
        return [text]
    text = text.lstrip("+")
    if isinstance(pattern := override.value(), Glob):
        choices = list(composer.groups.get(override.key_or_group, ()))
        if not (names := pattern.filter(choices)):
            valid = f"Valid: {', '.join(choices)}." if choices else "glob() is for groups only."
            raise UserError(f"{text} matches no choice. {valid}")
        return [f"{override.get_key_element()}={name}" for name in names]
    if not override.is_discrete_sweep():
        raise UserError(
            f"{text} has no list of values. List them with commas or range(), or search the "
            "interval with search=optuna."
        )
    values = list(itertools.islice(override.sweep_string_iterator(), MAX_RUNS + 1))
    if override.key_or_group == "label" and re.fullmatch(r"[\w.,+-]+", typed_value(override)):
        values = typed_value(override).split(",")  # Hydra would make 1.1 of 1.10
    if not values:
        raise UserError(f"{text} is an empty sweep. Give it at least one value.")
    return [f"{override.get_key_element()}={value}" for value in values]
