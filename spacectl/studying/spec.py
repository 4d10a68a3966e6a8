"""A study's file: what is to be studied, and what is required of the result."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spacectl.assessment.labels import axis_title
from spacectl.assessment.verify.bounds import Criterion
from spacectl.assessment.verify.criteria import Criteria
from spacectl.assessment.verify.verify import MAX_CASES
from spacectl.config.overrides import parse
from spacectl.config.schema import RunConfig
from spacectl.config.yaml_input import read_yaml
from spacectl.errors import UserError, suggest
from spacectl.evaluation.requirements import Requirement

MOST_SEEDS = 100
# The controllers that are optimised. The file may give each overrides of its own, or `false`.
TRAINED = ("tuned", "hybrid", "learned")
_TARGETS = ("cortex-m4", "cortex-m7")
_LEVELS = ("probability", "confidence")
_MARGINS = {"gain_db": "gain_margin_db", "phase_deg": "phase_margin_deg"}
_DEFAULTS: dict[str, Any] = {
    "overrides": None,
    "config_dir": None,
    "objective": "return",
    "worthwhile": "5%",
    "requirements": None,
    "probability": None,
    "confidence": None,
    "margins": None,
    "reserve": "10%",
    "seeds": 3,
    "cases": None,
    "target": None,
    **dict.fromkeys(TRAINED, True),
}
# Overrides that the study sets itself, with what to write in their place.
_ITS_OWN = {
    "output": "Give the folder with -o",
    "seed": "Give the number of trainings as `seeds`",
    "episodes": "Write `cases` for the verification, or evaluation.episodes for the test",
    "controller": "A study tries each kind. For another hybrid, write "
    "`hybrid: [controller=gain_scheduling]`",
    "controller.objective": "Write `objective`",
    "controller.requirements": "Write `requirements` and `margins`",
    **dict.fromkeys(("label", "search", "experiment"), "Use `spacectl train` for that"),
}
_QUANTITY = re.compile(r"\s*(?P<number>\d+\.?\d*(e-?\d+)?|\.\d+)\s*(?P<unit>.*?)\s*")


@dataclass(frozen=True)
class Lead:
    """A share of the simpler controller's mean, or an amount in the objective's unit."""

    size: float
    is_share: bool
    text: str

    def over(self, mean: float) -> float:
        return self.size * abs(mean) if self.is_share else self.size


@dataclass(frozen=True)
class Spec:
    file: Path
    # Those of the file, then those of the command.
    overrides: list[str]
    config_dirs: list[str]
    objective: str
    worthwhile: Lead
    # Tuning and training aim this share inside every limit.
    reserve: float
    seeds: int
    cases: int | None
    target: str | None
    # The further overrides of each of TRAINED that is wanted.
    trained: dict[str, list[str]]
    # The file's keys, with the command's changes to them.
    given: dict[str, Any]

    def criteria(self, config: RunConfig) -> list[Criterion]:
        """The requirements, by default the task's, and then the margins."""
        levels = {key: self.given[key] for key in _LEVELS if key in self.given}
        listed = {key: value for key, value in self.given.items() if key == "requirements"}
        found = Criteria.listed_in(levels | listed, self.file).of(config)
        usual = Criteria.listed_in(levels, self.file).of(config)[0]
        for key, limit in self.given.get("margins", {}).items():
            margin = Requirement(_MARGINS[key], ">=", float(limit))
            found.append(Criterion(margin, usual.probability, usual.confidence))
        return list(dict.fromkeys(found))


def read_spec(file: Path, typed: Sequence[str], config_dirs: Sequence[str] = ()) -> Spec:
    """What is `typed` changes the file's keys, and otherwise follows its `overrides`."""
    if not file.is_file():
        raise UserError(f"{file} is not a file. `spacectl new-task NAME` writes a study.yaml.")
    given = read_yaml(file)
    if not isinstance(given, dict):
        raise UserError(f"{file} must hold keys, such as `overrides: [task=docking]`.")
    more = [text for text in typed if not _changes_key(given, text)]
    for key in (key for key in given if key not in _DEFAULTS):
        raise UserError(f"{file}: {key} is not a known key. {suggest(str(key), _DEFAULTS)}")
    given = {key: value for key, value in given.items() if value is not None}
    values = _DEFAULTS | given
    try:
        if values["overrides"] is None:
            raise UserError("there are no `overrides`. Write `overrides: [task=NAME]`.")
        _check_margins(given.get("margins", {}))
        for key in (key for key in _LEVELS if str(given.get(key)).endswith("%")):
            given[key] = round(_share(key, given[key]), 14)
        objective = _word("objective", values["objective"])
        if values["target"] is not None and values["target"] not in _TARGETS:
            raise UserError(
                f"{values['target']} is no target. {suggest(str(values['target']), _TARGETS)}"
            )
        return Spec(
            file,
            _overrides("overrides", values["overrides"]) + _overrides("overrides", more),
            [*_config_dirs(file, values["config_dir"]), *config_dirs],
            "success_rate" if objective == "success" else objective,
            _lead(values["worthwhile"], objective),
            _share("reserve", values["reserve"]),
            _count("seeds", values["seeds"], MOST_SEEDS),
            None if values["cases"] is None else _count("cases", values["cases"], MAX_CASES),
            values["target"],
            {
                role: [] if values[role] is True else _overrides(role, values[role])
                for role in TRAINED
                if values[role] is not False
            },
            given,
        )
    except UserError as error:
        raise UserError(f"{file}: {error}") from None


def _changes_key(given: dict[str, Any], text: str) -> bool:
    override = parse(text)
    key, _, inner = override.key_or_group.partition(".")
    if key not in _DEFAULTS:
        return False
    _refuse_sweep(text)
    earlier = given.get(key) if isinstance(given.get(key), dict) else {}
    given[key] = {**(earlier or {}), inner: override.value()} if inner else override.value()
    return True


def _overrides(key: str, value: Any) -> list[str]:
    texts = shlex.split(value) if isinstance(value, str) else value
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        raise UserError(f"{key} must list overrides, as in `{key}: [steps=2e6]`.")
    for text in texts:
        name = parse(text).key_or_group
        if name in _ITS_OWN and not (name == "controller" and key in ("hybrid", "learned")):
            raise UserError(f"a study sets {name} itself. {_ITS_OWN[name]}.")
        if name == "init_from" and key != "learned":
            raise UserError(f"{text} is only for the network alone. Write `learned: [{text}]`.")
        _refuse_sweep(text)
    return texts


def _refuse_sweep(text: str) -> None:
    if parse(text).is_sweep_override():
        raise UserError(f"{text} is a sweep, but a study takes one value. Run one for each.")


def _config_dirs(file: Path, value: Any) -> list[str]:
    folders = [] if value is None else value if isinstance(value, list) else [value]
    return [str(file.parent / Path(_word("config_dir", one)).expanduser()) for one in folders]


def _check_margins(margins: Any) -> None:
    example = "Write `margins: {gain_db: 6, phase_deg: 30}`."
    if not isinstance(margins, dict):
        raise UserError(f"margins is {margins!r}. {example}")
    for key, limit in margins.items():
        if key not in _MARGINS:
            raise UserError(f"margins.{key} is not a known key. {suggest(str(key), _MARGINS)}")
        if type(limit) not in (int, float) or not 0 < limit < 180:
            raise UserError(
                f"margins.{key} is {limit!r}, but must be a bare number from 0 to 180. {example}"
            )


def _word(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise UserError(f"{key} is {value!r}, but must be one name.")
    return value


def _count(key: str, value: Any, most: int) -> int:
    if type(value) not in (int, float) or not 1 <= value <= most or value % 1:
        raise UserError(f"{key} is {value!r}, but must be a whole number from 1 to {most:,}.")
    return int(value)


def _quantity(value: Any) -> tuple[float, str] | None:
    found = _QUANTITY.fullmatch(str(value))
    return (float(found["number"]), found["unit"]) if found else None


def _share(key: str, value: Any) -> float:
    number, unit = _quantity(value) or (-1.0, "")
    if not (0 <= number < 100 and (unit == "%" or (number, unit) == (0, ""))):
        raise UserError(f"{key} is {value!r}, but must be a percentage below 100, such as 10%.")
    return number / 100


def _lead(value: Any, objective: str) -> Lead:
    """A bare number is refused, since 0.05 could be a share or an amount."""
    number, unit = _quantity(value) or (0.0, "?")
    if unit == "%" or (number, unit) == (0, ""):
        return Lead(number / 100, True, f"{number:g}%")
    shown = axis_title(objective).partition(" (")[2].removesuffix(")")
    if shown and unit in (shown, objective.rpartition("_")[2]):
        return Lead(number, False, f"{number:g} {shown}")
    amount = f", or an amount in the unit of {objective}, such as `2 {shown}`" * bool(shown)
    raise UserError(f"worthwhile is {value!r}. Write a percentage, such as `5%`{amount}.")
