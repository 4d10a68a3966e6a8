"""Which of a run's settings decide its plant, its controller and its test cases."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass
from enum import StrEnum
from functools import cache
from typing import Any

from spacectl.config.own_task import OWN
from spacectl.config.registry import schemas
from spacectl.config.resolve import flatten
from spacectl.config.schema import IDEAL_AVIONICS, LATER_GROUPS, RESULT_GROUPS, EvaluationConfig

Settings = Mapping[str, Any]

# They change what a controller is trained on, and nothing of its test.
TRAINING_AIDS = ("task.curriculum.", "task.segments.", "task.training.")
TRAINED, _TESTED = "randomization.parameters.", "evaluation.parameters."
_TRAINED_ONLY = "randomization.train_parameters."
_CODE_HASH, _PLANT_HASH = "task.code_hash", "task.plant_hash"
_REWARD = "reward.name"
_THE_PLANT = ("task.", "dynamics.", "avionics.")
_THE_CONTROLLER = (
    "task.baseline.",
    "controller.",
    "baseline.",
    "actions.",
    "safety.",
    "navigation.",
)
_THE_TEST = (*_THE_PLANT, "evaluation.seed", "evaluation.episodes")
_NOT_THE_TEST = ("task.baseline.", _PLANT_HASH, *TRAINING_AIDS)


class Part(StrEnum):
    PLANT = "plant"
    CONTROLLER = "controller"
    CASES = "cases"
    REWARD = "reward"  # it decides the returns, and no physical metric of a given controller
    TRAINING = "training"  # it shapes the weights, which stand for it afterwards


def part_of(key: str, settings: Settings) -> Part:
    if key.startswith(_THE_CONTROLLER):
        return Part.CONTROLLER
    if key.startswith("reward."):
        return Part.REWARD
    if key.startswith(_THE_PLANT) and not key.startswith(TRAINING_AIDS):
        return Part.PLANT
    trained = settings.get("randomization.name")
    tests_alike = settings.get("evaluation.randomization") in (None, trained)
    return Part.CASES if key.startswith("randomization.") and tests_alike else Part.TRAINING


def tested_on(settings: Settings) -> dict[str, Any]:
    """The settings that decide the test cases, the plant and its avionics."""
    trained = settings.get("randomization.name")
    tested = settings.get("evaluation.randomization") or trained
    prefixes: tuple[str, ...] = (*_THE_TEST, _TESTED)
    if tested == trained:
        prefixes += ("randomization.digest",)
    if tested == trained or settings.get("avionics.name", IDEAL_AVIONICS) != IDEAL_AVIONICS:
        # A run records its test's ranges only where they are not those of training.
        apart = any(key.startswith((_TESTED, _TRAINED_ONLY)) for key in settings)
        prefixes += () if apart else (TRAINED,)
    return {"randomization": tested, "avionics.name": IDEAL_AVIONICS} | {
        key.replace(_TESTED, TRAINED): value
        for key, value in settings.items()
        if key.startswith(prefixes) and not key.startswith(_NOT_THE_TEST) and value is not None
    }


def rewards_differ(runs: Sequence[Settings]) -> bool:
    """If so, their returns are in different units, and must never be compared."""
    paid = [
        {k: v for k, v in settings.items() if part_of(k, settings) == Part.REWARD and k != _REWARD}
        for settings in runs
        if settings
    ]
    return any(one != paid[0] for one in paid)


def with_laws_apart(runs: Sequence[Settings]) -> list[dict[str, Any]]:
    """Split the hash of an own task's file in two, so that its law is no part of the test.

    A run of version 0.1 has no hash of the plant, but may take it from a run of the same file.
    """
    plants = {one[_CODE_HASH]: one[_PLANT_HASH] for one in runs if one.get(_PLANT_HASH)}
    split = []
    for settings in map(dict, runs):
        if file_hash := settings.get(_CODE_HASH):
            settings.pop(_PLANT_HASH, None)
            settings[_CODE_HASH] = plants.get(file_hash, file_hash)
            if "baseline.name" in settings:
                settings["baseline.task_hash"] = file_hash
        split.append(settings)
    return split


def with_later_defaults(runs: Sequence[Settings]) -> list[dict[str, Any]]:
    """Give each run the defaults of keys that were added to spacectl after it was stored."""
    in_use = {key for settings in runs for key in settings}
    filled = []
    for settings in runs:
        missing = {k: v for k, v in defaults(settings).items() if k in in_use and k not in settings}
        filled.append({**settings, **missing})
    return filled


def defaults(settings: Settings) -> dict[str, Any]:
    """The value of each key that was added after a release, which keeps the old behaviour."""
    own = [group for group in RESULT_GROUPS if f"{group}.code_hash" in settings]
    return _defaults(tuple(OWN if g in own else settings.get(f"{g}.name") for g in RESULT_GROUPS))


@cache
def _defaults(names: tuple[str | None, ...]) -> dict[str, Any]:
    chosen = {g: schemas()[g].get(name or "") for g, name in zip(RESULT_GROUPS, names, strict=True)}
    sections = {**chosen, "evaluation": EvaluationConfig if any(names) else None}
    found = flatten({key: dict(_field_defaults(one)) for key, one in sections.items() if one})
    later = {f"{group}.name": name for group, name in LATER_GROUPS.items()}
    return found | ({"avionics.name": IDEAL_AVIONICS, **later} if any(names) else {})


def _field_defaults(schema: Any) -> Iterator[tuple[str, Any]]:
    """Of a dataclass, or of an instance, which stands for a section that was added whole."""
    for field in fields(schema):
        value = getattr(schema, field.name, MISSING)
        if value is MISSING and field.default_factory is not MISSING:
            value = field.default_factory()
        if is_dataclass(section := field.type if value is MISSING else value):
            yield field.name, dict(_field_defaults(section))
        elif value is not MISSING:
            yield field.name, value
