"""The one record of what was simulated. docs/reference/run-format.md has its stored form."""

import json
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from spacectl.config.resolve import settings
from spacectl.config.schema import RunConfig
from spacectl.fingerprint.conditions import Part, Settings, defaults, part_of, tested_on
from spacectl.fingerprint.corrections import CORRECTIONS, corrections_for
from spacectl.fingerprint.inputs import (
    Input,
    Inputs,
    Reading,
    changes,
    digest_key,
    edited_in_place,
    inputs_of,
)
from spacectl.readers.user_files import digest

_DIGITS = 12
_EPISODES = "evaluation.episodes"
UNKNOWN = "unknown"
# Their main files have a `code_hash` among the settings, but their helpers and data do not.
_LEARNING_PARTS = ("reward", "algorithm", "scheduler", "network")


@dataclass(frozen=True)
class Fingerprint:
    """Digests that are equal just when the same thing was simulated, wherever its files lie."""

    plant: str
    # None until a run has chosen its policy, and for a run from before fingerprints.
    controller: str | None
    # A digest of the dispersions and the seed, then which cases and how many: `...-test-1000`.
    cases: str
    inputs: Inputs = field(default_factory=dict)
    weights: str | None = None
    corrections: tuple[str, ...] = ()
    # What an earlier release did not record, and cannot be worked out any more.
    unknown: str | None = None

    @classmethod
    def of(cls, config: RunConfig, weights: str | None = None) -> Self:
        """Of the files as they are now. `weights` is `Policy.digest`."""
        found = cls.of_settings(settings(config), inputs_of(config), weights)
        return (
            replace(found, controller=None) if config.controller.learns and not weights else found
        )

    @classmethod
    def of_settings(
        cls,
        settings: Settings,
        inputs: Inputs,
        weights: str | None = None,
        corrections: tuple[str, ...] | None = None,
    ) -> Self:
        corrections = corrections_for(settings) if corrections is None else corrections
        found = cls("", None, "", inputs, weights, corrections)
        full = {**settings, **found.as_settings()}
        if hashed := settings.get("task.plant_hash"):
            full["task.code_hash"] = hashed
        for one in inputs.values():
            if one.reading == Reading.PLANT:
                full["task.code_hash"] = one.digest
        controller = {
            key: value
            for key, value in _essential(full, full).items()
            if part_of(key, full) == Part.CONTROLLER and not key.endswith("_hash")
            if "baseline.name" in full or not key.startswith("task.baseline.")
        }
        code = [one.digest for one in inputs.values() if one.part == Part.CONTROLLER]
        plant, cases = plant_and_cases(full)
        return replace(
            found, plant=plant, cases=cases, controller=_digest([controller, code, weights])
        )

    def __str__(self) -> str:
        return f"{self.plant}/{self.controller or UNKNOWN}/{self.cases}"

    def in_words(self) -> str:
        text = f"plant {self.plant}, controller {self.controller or UNKNOWN}, cases {self.cases}"
        return text + "".join(f", with the correction {name}" for name in self.corrections)

    @property
    def dispersions(self) -> str:
        return self.cases.partition("-")[0]

    def on_cases(self, kind: str, count: int | str) -> Self:
        return replace(self, cases=f"{self.dispersions}-{kind}-{count}")

    def as_settings(self) -> dict[str, str]:
        """What the config's own keys do not cover, as keys that keep runs apart in tables."""
        found = {"task.corrections": ",".join(self.corrections)}
        for key, part in (("task.files", Part.PLANT), ("controller.files", Part.CONTROLLER)):
            files = {
                name: one.digest
                for name, one in self.inputs.items()
                if one.part == part and not _has_own_key(one, self.inputs)
            }
            found[key] = _digest(files) if files else ""
        for group in _LEARNING_PARTS:
            own = [one for one in self.inputs.values() if one.key == f"{group}.file"]
            found[f"{group}.files"] = _digest([one.digest for one in own[1:]]) if own[1:] else ""
        return {key: value for key, value in found.items() if value}

    def changed_in(self, now: "Fingerprint") -> list[str]:
        """What differs in `now`, which is of the same config, each as a clause."""
        before, after = self.simulated, now.simulated
        found = [f"{name} has changed" for name in changes(before, after, not self.unknown)]
        if self.weights and now.weights and self.weights != now.weights:
            found.append("the weights have changed")
        if not found and self.controller and now.controller not in (None, self.controller):
            found.append("the gains or other settings of the controller have changed")
        return found + self._corrected(now.corrections)

    def outdated(self, settings: Settings) -> list[str]:
        """Why a result of these `settings` no longer speaks of the present files and code."""
        edited = [f"{name} has changed" for name in edited_in_place(self.simulated)]
        return edited + self._corrected(corrections_for(settings))

    def to_plain(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_plain(cls, data: dict[str, Any]) -> Self:
        inputs = {name: Input(**one) for name, one in data["inputs"].items()}
        return replace(cls(**data), inputs=inputs, corrections=tuple(data["corrections"]))

    @property
    def simulated(self) -> Inputs:
        return {name: one for name, one in self.inputs.items() if one.part != Part.TRAINING}

    def _corrected(self, now: tuple[str, ...]) -> list[str]:
        return [
            f"spacectl has been corrected ({name}: {CORRECTIONS[name].what})"
            for name in now
            if name not in self.corrections
        ]


def plant_and_cases(settings: Settings) -> tuple[str, str]:
    """The plant's and the test cases'. Runs are paired only if they agree in both.

    `settings` include those of `Fingerprint.as_settings`, and `task.code_hash` is of the plant.
    """
    test = _essential(tested_on(settings), settings)
    plant = {key: value for key, value in test.items() if part_of(key, settings) == Part.PLANT}
    drawn = {key: value for key, value in test.items() if key not in (*plant, _EPISODES)}
    return _digest(plant), f"{_digest(drawn)}-test-{settings.get(_EPISODES)}"


def _essential(chosen: Settings, settings: Settings) -> dict[str, Any]:
    """Without keys at their defaults, which a release may add, and paths of files with a digest."""
    usual = defaults(settings)
    return {
        key: _without_folder(value, covered=bool(settings.get(digest_key(key))))
        for key, value in chosen.items()
        if value is not None and (key not in usual or usual[key] != value)
    }


def _without_folder(value: Any, covered: bool) -> Any:
    """A name with a suffix is taken for a file, whose content is among the inputs."""
    if isinstance(value, list):
        return [_without_folder(item, covered) for item in value]
    if isinstance(value, str) and value.startswith("/"):
        name = value.rpartition("/")[2]
        return "" if covered else name if "." in name else value
    return value


def _has_own_key(one: Input, inputs: Inputs) -> bool:
    """Whether the settings hold a digest of this file already."""
    first = next(other for other in inputs.values() if other.key == one.key)
    is_main_file = one.key in ("task.file", "baseline.file") and one.path == first.path
    return is_main_file or one.reading == Reading.TABLE


def _digest(value: Any) -> str:
    return digest(json.dumps(value, sort_keys=True), _DIGITS)
