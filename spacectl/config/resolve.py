"""Plain data to RunConfig and back, and what identifies a run."""

import copy
import json
import re
from collections.abc import Sequence
from dataclasses import fields
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from spacectl.config.own_task import OWN, OWN_GROUPS, is_in_c, is_own
from spacectl.config.registry import schema_of, schemas
from spacectl.config.schema import (
    DEFAULT_LAW,
    GROUPS,
    IDEAL_AVIONICS,
    LATER_GROUPS,
    RESULT_GROUPS,
    Kind,
    RunConfig,
    Section,
)
from spacectl.errors import UserError
from spacectl.readers.user_files import digest

_LEARNING_ONLY = (
    "algorithm",
    "network",
    "scheduler",
    "seed",
    "init_from",
    "randomization.train_contexts",
    "evaluation.validation_episodes",
    "evaluation.interval_steps",
    "evaluation.select",
)
_HYBRID_ONLY = "evaluation.law_as_floor"
_PLAIN_WORDS = {"Input should": "must", "Value error, ": "", "Field required": "needs a value"}


@cache
def _adapter(schema: type) -> TypeAdapter[Any]:
    return TypeAdapter(schema)


def _typed(schema: type, data: Any, prefix: str) -> Any:
    try:
        return _adapter(schema).validate_python(data)
    except ValidationError as error:
        first = error.errors()[0]
        key = prefix + ".".join(map(str, first["loc"]))
        problem = first["msg"]
        key = re.sub(r"\.(int|float|bool)$", "", key)  # the member of a union that was tried
        if first["type"] == "unexpected_keyword_argument":
            problem = "is not a known key. Remove it"
        for words, plainer in _PLAIN_WORDS.items():
            problem = problem.replace(words, plainer)
        shown = "" if isinstance(first["input"], dict) else f"={first['input']}"
        raise UserError(f"{key.rstrip('.')}{shown} {problem.rstrip('.')}.") from None


def from_plain(data: dict[str, Any]) -> RunConfig:
    """Type and range-check a resolved config, and refuse combinations that cannot work."""
    data = {"search": {"name": "none"}, **data}  # it decides no result, so a config may omit it
    data.setdefault("baseline", {"name": DEFAULT_LAW})  # version 0.1 had no such group
    data.setdefault("avionics", {"name": IDEAL_AVIONICS})  # nor this one
    data = {**{group: {"name": name} for group, name in LATER_GROUPS.items()}, **data}
    names = {group: data[group]["name"] for group in GROUPS}
    names |= {group: OWN for group in OWN_GROUPS if is_own(data[group])}
    groups = {g: _typed(schema_of(g, name), data[g], f"{g}.") for g, name in names.items()}
    run: RunConfig = _typed(RunConfig, {**data, **groups}, "")
    unused = unused_keys(run)
    for group in GROUPS:
        if group not in unused:
            getattr(run, group).check(run)
    return run


def to_plain(run: RunConfig, skip_defaults: bool = False) -> dict[str, Any]:
    data = {field.name: getattr(run, field.name) for field in fields(run)}
    for key, value in data.items():
        if isinstance(value, Section):
            schema: type = type(value)
            data[key] = _adapter(schema).dump_python(value, exclude_defaults=skip_defaults)
    return data


def unused_keys(run: RunConfig) -> tuple[str, ...]:
    """Groups and dotted keys that cannot change this run's result."""
    return (*_unused(run), *(() if run.controller.kind == Kind.HYBRID else (_HYBRID_ONLY,)))


def _unused(run: RunConfig) -> tuple[str, ...]:
    if not run.controller.learns:
        if not run.controller.uses_law:
            return (*_LEARNING_ONLY, "baseline")
        return (*_LEARNING_ONLY, *(() if run.law_is_rounded else ("actions",)))
    if run.controller.trainer:
        return ("algorithm", "network", "scheduler", "evaluation.select")
    scheduled = run.distributions("train") and run.randomization.train_contexts
    return (
        *run.algorithm.unused(),
        *(() if scheduled else ("scheduler",)),
        *(() if run.controller.uses_law else ("baseline",)),
        *(() if getattr(run.controller, "starts_from_law", False) else ("algorithm.imitation",)),
    )


def settings(run: RunConfig, skip_defaults: bool = False) -> dict[str, Any]:
    """Everything that decides the result, but for the step budget, by dotted key."""
    data, unused = to_plain(run, skip_defaults), unused_keys(run)
    # Of the task's ranges, only those in use count.
    data["task"].pop("ranges", None)
    data["task"].pop("avionics", None)
    data["task"].pop("module_file", None)
    if skip_defaults and run.avionics.name == IDEAL_AVIONICS:
        data["avionics"] = {}
    for group in OWN_GROUPS:
        if is_in_c(data[group]) and data[group].get("gains"):  # C reads them by position
            data[group]["gain_order"] = " ".join(data[group]["gains"])
        if is_own(data[group]):
            del data[group]["file"]
    data["randomization"]["parameters"] = run.distributions("train")
    if run.distributions("test") != run.distributions("train"):
        data["evaluation"]["parameters"] = run.distributions("test")
    flat = flatten({key: data[key] for key in (*RESULT_GROUPS, "evaluation", "seed", "init_from")})
    return _without(flat, unused)


def context_name(path: Sequence[str]) -> str:
    """A key of the task or dynamics as a context parameter: flaps.limit_deg is flap_limit_deg."""
    return "_".join([*(section.removesuffix("s") for section in path[:-1]), path[-1]])


def stored_kind(stored: dict[str, Any]) -> Kind | None:
    """`RunConfig.kind` from a record's `settings`, which runs of every version have."""
    if "controller.holds" in stored:  # flight code
        return Kind(stored["controller.holds"])
    algorithm, controller = (
        getattr(schemas()[group].get(stored.get(f"{group}.name", "")), "kind", None)
        for group in ("algorithm", "controller")
    )
    return algorithm or controller


def applied_tuning(run: RunConfig) -> dict[str, Any]:
    """The values from recommended/TASK.yaml that this run uses."""
    return _without(run.tuning, (*unused_keys(run), *(() if run.controller.learns else ("steps",))))


def _without(flat: dict[str, Any], unused: tuple[str, ...]) -> dict[str, Any]:
    prefixes = tuple(f"{key}." for key in unused)
    return {key: value for key, value in flat.items() if not f"{key}.".startswith(prefixes)}


def with_scalable_gains(run: RunConfig) -> RunConfig:
    """A law that takes factors cannot move a gain of zero, so it is built with 1 in that place.

    Only where `baseline.gains` replaces the value, which is thus never flown.
    """
    own = run.task.baseline_settings() if run.baseline.name == DEFAULT_LAW else {}
    if zeros := [name for name in run.baseline.gains if own.get(name) == 0]:
        run = copy.deepcopy(run)
        run.task.baseline_settings().update(dict.fromkeys(zeros, 1.0))
    return run


def run_id(run: RunConfig) -> str:
    run = with_scalable_gains(run) if run.controller.uses_law else run  # as ids of 0.2 were made
    # The plant's hash follows from the code's, and ids of version 0.1 were made without it.
    identity = _without(settings(run, skip_defaults=True), ("task.plant_hash",))
    text = json.dumps(identity, sort_keys=True)
    seed = f"-s{run.seed}" if run.controller.learns else ""
    return f"{run.task.name}-{run.controller.name}{seed}-{digest(text)}"


def flatten(data: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in data.items():
        if isinstance(value, dict):
            flat.update(flatten(value, f"{prefix}{key}."))
        else:
            flat[f"{prefix}{key}"] = value
    return flat
