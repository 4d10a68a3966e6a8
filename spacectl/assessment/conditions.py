"""What a run was tested on. Only runs that agree in it are compared."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from statistics import NormalDist
from typing import Any

from spacectl.config.registry import schemas
from spacectl.config.resolve import flatten
from spacectl.config.schema import IDEAL_AVIONICS, RESULT_GROUPS, EvaluationConfig
from spacectl.readers.user_files import digest
from spacectl.support.formats import readable

Settings = Mapping[str, Any]

# They change what a controller is trained on, and nothing of its test.
TRAINING_AIDS = ("task.curriculum.", "task.segments.", "task.training.")
_TRAINED, _TESTED = "randomization.parameters.", "evaluation.parameters."
_TRAINED_ONLY = "randomization.train_parameters."
_CODE_HASH, _PLANT_HASH = "task.code_hash", "task.plant_hash"
_THE_TEST = ("task.", "dynamics.", "avionics.", "evaluation.seed", "evaluation.episodes")
_NOT_THE_TEST = ("task.baseline.", _PLANT_HASH, *TRAINING_AIDS)
_MOST_NAMED_PARAMETERS = 6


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
        prefixes += () if apart else (_TRAINED,)
    return {"randomization": tested, "avionics.name": IDEAL_AVIONICS} | {
        key.replace(_TESTED, _TRAINED): value
        for key, value in settings.items()
        if key.startswith(prefixes) and not key.startswith(_NOT_THE_TEST) and value is not None
    }


def conditions_key(settings: Settings) -> str:
    """Equal for runs that met the same test cases on the same plant, however they were trained."""
    return digest(json.dumps(tested_on(settings), sort_keys=True))


def in_words(settings: Settings) -> str:
    test = tested_on(settings)
    dynamics = test.get("dynamics.name", "none")
    plant = f"{test.get('task.name')}" + f" with {dynamics} dynamics" * (dynamics != "none")
    spans = [
        f"{name} {readable(low)}" + f" to {readable(high)}" * (high > low)
        for name, (low, high) in ranges(test).items()
    ]
    if len(spans) > _MOST_NAMED_PARAMETERS:
        spans[_MOST_NAMED_PARAMETERS - 1 :] = [f"{len(spans) - _MOST_NAMED_PARAMETERS + 1} more"]
    drawn = test["randomization"]
    vehicle = "the nominal vehicle" if drawn == "none" else f"the {drawn} dispersions"
    avionics = f"{test['avionics.name']} avionics"
    return f"{plant}, {vehicle} and {avionics}" + f" ({', '.join(spans)})" * bool(spans)


def ranges(settings: Settings) -> dict[str, tuple[float, float]]:
    """The span of each dispersed parameter; for a normal one, of its middle 99.7%."""
    found = {}
    for key, value in settings.items():
        name, _, form = key.removeprefix(_TRAINED).partition(".")
        if key.startswith(_TRAINED) and form != "each_episode" and value is not None:
            numbers = value if isinstance(value, list) else [value]
            if form == "normal":
                numbers = [NormalDist(*numbers).inv_cdf(share) for share in (0.00135, 0.99865)]
            found[name] = float(min(numbers)), float(max(numbers))
    return found


def differences(tests: Sequence[Settings]) -> list[str]:
    """For each of several tests, the fewest `key=value` that tell it from the others."""
    keys: list[str] = []
    count = 1
    # The task comes first, and a group's choice before the keys that follow from it.
    every = dict.fromkeys(key for test in tests for key in test)
    for key in sorted(every, key=lambda k: (k != "task.name", "." in k.removesuffix(".name"))):
        finer = len({repr([test.get(k) for k in (*keys, key)]) for test in tests})
        if finer > count:
            keys, count = [*keys, key], finer
    return [
        " ".join(f"{key.removesuffix('.name')}={test.get(key, 'unset')}" for key in keys)
        for test in tests
    ]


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
        names = tuple(settings.get(f"{group}.name") for group in RESULT_GROUPS)
        missing = {k: v for k, v in _defaults(names).items() if k in in_use and k not in settings}
        filled.append({**settings, **missing})
    return filled


@cache
def _defaults(names: tuple[str | None, ...]) -> dict[str, Any]:
    chosen = {g: schemas()[g].get(name or "") for g, name in zip(RESULT_GROUPS, names, strict=True)}
    sections = {**chosen, "evaluation": EvaluationConfig if any(names) else None}
    found = flatten({key: dict(_field_defaults(one)) for key, one in sections.items() if one})
    return found | ({"avionics.name": IDEAL_AVIONICS} if any(names) else {})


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
