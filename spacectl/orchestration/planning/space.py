"""What a search may vary, from overrides such as `algorithm.discount=interval(0.9,0.999)`."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, cast

from spacectl.config.compose import Composer
from spacectl.config.overrides import parse
from spacectl.config.resolve import run_id, to_plain, unused_keys
from spacectl.config.schema import Kind, RunConfig
from spacectl.errors import UserError
from spacectl.orchestration.config import SearchConfig
from spacectl.readers.user_files import digest

# By dotted key: {"choices": [override values as text]} or {"low": , "high": , "log": , "int": }.
Space = dict[str, dict[str, Any]]
_NOT_SEARCHED = ("seed", "steps", "output", "label", "init_from", "launcher", "tracker", "search")
_TRAINING_ONLY = ("controller", "task.training", "task.curriculum", "task.segments")


@dataclass
class Search:
    template: RunConfig  # a run at the low end of every dimension
    space: Space

    @property
    def settings(self) -> SearchConfig:
        return cast(SearchConfig, self.template.search)

    @property
    def name(self) -> str:
        """More trials or steps continue a search; any other change makes a new one."""
        identity = [run_id(self.template), self.space, asdict(self.settings) | {"trials": None}]
        return digest(json.dumps(identity, sort_keys=True))


def read_space(composer: Composer, overrides: Sequence[str]) -> Space:
    space: Space = {}
    for text in overrides:
        override = parse(text)
        key, sweep = override.key_or_group, cast(Any, override.value())
        if composer.is_group(text) or key.partition(".")[0] in (*_NOT_SEARCHED, "evaluation"):
            raise UserError(
                f"{key} cannot be searched. List its values with commas; each gets its own search."
            )
        if not override.is_interval_sweep():
            space[key] = {"choices": list(override.sweep_string_iterator())}
            continue
        log, whole = "log" in sweep.tags, isinstance(sweep.start, int)
        if sweep.start >= sweep.end or (log and sweep.start <= 0):
            raise UserError(f"{text} must run from low to high, and above 0 if it is tagged log.")
        space[key] = {"low": sweep.start, "high": sweep.end, "log": log, "int": whole}
    return space


def relevant(composer: Composer, point: Sequence[str], space: Space) -> Space:
    """The dimensions that can change the result at `point`. The other keys keep their values."""
    if not space:
        return space
    shared = {key: d for key, d in space.items() if not key.startswith("controller.")}
    config = composer.compose([*point, *lowest(shared)])
    idle: list[str] = []
    if config.controller.kind == Kind.CLASSICAL:
        idle += [*unused_keys(config), *(() if config.controller.learns else _TRAINING_ONLY)]
    elif not config.controller.uses_law:
        idle += ["baseline", "task.baseline"]
    prefixes = tuple(f"{key}." for key in idle)
    return {
        key: dimension for key, dimension in space.items() if not f"{key}.".startswith(prefixes)
    }


def as_overrides(values: Mapping[str, Any]) -> list[str]:
    return [f"{key}={value}" for key, value in values.items()]


def lowest(space: Space) -> list[str]:
    return as_overrides({key: _extremes(dimension)[0] for key, dimension in space.items()})


def check_space(composer: Composer, point: Sequence[str], space: Space) -> list[RunConfig]:
    """Compose a run at each end of each dimension, so that mistakes show before anything starts."""
    template = composer.compose([*point, *lowest(space)])
    ends = []
    for key, dimension in space.items():
        for value in _extremes(dimension)[1:]:
            end = composer.compose([*point, *lowest(space), f"{key}={value}"])
            if to_plain(end) != to_plain(composer.recompose(template, [f"{key}={value}"])):
                raise UserError(
                    f"Other keys refer to ${{{key}}}, and would not follow it in a search. "
                    "Give them values or intervals of their own."
                )
            ends.append(end)
    return ends


def _extremes(dimension: dict[str, Any]) -> list[Any]:
    return list(dimension.get("choices") or (dimension["low"], dimension["high"]))
