"""Dispersions obey the limits that nominal values do, and those of physics."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, get_type_hints

import numpy as np

from spacectl.config.resolve import context_name
from spacectl.config.schema import NonNegative, Positive, RunConfig
from spacectl.errors import UserError
from spacectl.physics.random import generator

# A parameter's values at given quantiles.
Draws = Mapping[str, Callable[[np.ndarray], np.ndarray]]

_SAMPLES = 2000
# A distribution is refused if more than this share of it is impossible, as three sigma are.
_MOST_IMPOSSIBLE = 0.00135
_TAILS = np.array([1e-6, 1 - 1e-6])
_POSITIVE = re.compile(r"(\w+_)?(mass|inertia(_scale)?(_[xyz])?)(_kg|_kg_?m2|_scale)?")
_NOT_NEGATIVE = re.compile(r"(thrust|isp|density|gravity)_scale")
_MOMENT_SCALES = ("inertia_{}_scale", "inertia_scale_{}")


def doubts(config: RunConfig, nominal: Mapping[str, float], draws: Draws, rows: int) -> list[str]:
    """What is impossible among the `draws`. Raises UserError where a built-in task cannot be so.

    `rows` is the length of the file that lists them, or 0 if they are independent distributions.
    """
    count, listed = rows or _SAMPLES, rows > 0
    found, grid = [], (np.arange(count) + 0.5) / count
    declared = {**dict(_declared(config.task)), **dict(_declared(config.dynamics))} if draws else {}
    for name in (name for name in draws if name in nominal):
        if not (limit := _limit(declared.get(name), name, nominal[name])):
            continue
        words, holds = limit
        share = 1 - holds(draws[name](grid)).mean()
        if not share and holds(draws[name](_TAILS)).all():
            continue
        cases = f"{_percent(share)} of" if share else "a few"
        message = f"{name} must be {words}, but is not in {cases} cases."
        # Of a user's task only the parameter's name is known.
        if (listed or share > _MOST_IMPOSSIBLE) and not hasattr(config.task, "file"):
            raise UserError(f"{message} Narrow its dispersion.")
        found.append(f"{message} Their failures are not the controller's. Narrow its dispersion.")
    return found + list(_impossible_bodies(config, draws, grid, listed))


def _limit(
    declared: Any, name: str, nominal: float
) -> tuple[str, Callable[[np.ndarray], np.ndarray]] | None:
    if name.endswith("_probability") and 0 <= nominal <= 1:
        return "between 0 and 1", lambda values: (values >= 0) & (values <= 1)
    if declared == Positive or (nominal > 0 and _POSITIVE.fullmatch(name)):
        return "above zero", lambda values: values > 0
    if declared == NonNegative or (nominal > 0 and _NOT_NEGATIVE.fullmatch(name)):
        return "at least zero", lambda values: values >= 0
    return None


def _declared(section: Any, *path: str) -> Iterator[tuple[str, Any]]:
    """Each key's type, by the name that it has as a context."""
    for field in fields(section):
        if is_dataclass(value := getattr(section, field.name)):
            yield from _declared(value, *path, field.name)
        else:
            yield context_name([*path, field.name]), _types(section.__class__)[field.name]


@cache
def _types(section: type) -> dict[str, Any]:
    return get_type_hints(section, include_extras=True)


def _impossible_bodies(
    config: RunConfig, draws: Draws, grid: np.ndarray, listed: bool
) -> Iterator[str]:
    """No rigid body has a principal moment above the sum of the other two."""
    dynamics = config.dynamics
    moments: Any = getattr(dynamics, "inertia_kgm2", None) or getattr(
        dynamics, "inertia_kg_m2", None
    )
    if np.shape(moments or ()) != (3,):
        return
    for pattern in _MOMENT_SCALES:
        names = [pattern.format(axis) for axis in "xyz"]
        if not any(name in draws for name in names):
            continue
        rng, drawn = (
            generator("impossible bodies"),
            np.tile(np.array(moments, float), (len(grid), 1)),
        )
        for axis, name in enumerate(names):
            if name in draws:
                drawn[:, axis] *= draws[name](grid if listed else rng.permutation(grid))
        if share := (2 * drawn.max(axis=1) > drawn.sum(axis=1) * (1 + 1e-9)).mean():
            yield (
                f"In about {_percent(share)} of cases {', '.join(names)} make one moment of "
                "inertia exceed the sum of the others, as in no real body. They are simulated and "
                "counted all the same. randomization=csv takes moments that go together."
            )


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%"
