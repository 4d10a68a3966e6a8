"""Where requirements come from: the command, a YAML file, or the task."""

from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spacectl.assessment.verify.bounds import Criterion
from spacectl.config.schema import RunConfig
from spacectl.config.yaml_input import read_yaml
from spacectl.errors import UserError, suggest
from spacectl.evaluation.requirements import Requirement, parse_requirement, refuse_share
from spacectl.tasks.task import Task, build_task

CONFIDENCE = 0.9
_LEVELS = ("probability", "confidence")
_EXAMPLE = "requirements: [success, {require: 'miss_m<=5', probability: 0.9973}]"


@dataclass(frozen=True)
class _Stated:
    requirement: Requirement
    levels: dict[str, float]


class Criteria:
    """A level counts in this order: a requirement's own, the command's, its file's, the task's."""

    def __init__(
        self, require: Sequence[str | Path], probability: float | None, confidence: float | None
    ):
        given = {"probability": probability, "confidence": confidence}
        self.levels = _levels({k: v for k, v in given.items() if v is not None}, "--")
        self.stated: list[_Stated] = []
        for text in require:
            if Path(text).suffix.lower() in (".yaml", ".yml"):
                self.stated += self._read(Path(text))
            else:
                self.stated.append(_Stated(parse_requirement(str(text)), self.levels))
        for stated in self.stated:
            refuse_share(stated.requirement)

    def of(self, config: RunConfig | None) -> list[Criterion]:
        """Those of one source. A table of cases has no config."""
        texts, probability = Task.requirements, Task.required_probability
        if config:
            with closing(build_task(config, 1, "test")) as task:
                texts, probability = task.requirements, task.required_probability
        stated = self.stated or [_Stated(parse_requirement(text), self.levels) for text in texts]
        defaults = {"probability": probability, "confidence": CONFIDENCE}
        return list(dict.fromkeys(Criterion(s.requirement, **defaults | s.levels) for s in stated))

    def _read(self, file: Path) -> list[_Stated]:
        data = read_yaml(file)
        return self._listed({"requirements": data} if isinstance(data, list) else data, file)

    @classmethod
    def listed_in(cls, data: dict[str, Any], file: Path) -> "Criteria":
        """`data` is what a file of requirements holds, though it may list none."""
        criteria = cls([], None, None)
        if "requirements" in data:
            criteria.stated = criteria._listed(dict(data), file)
        else:
            criteria.levels = _levels(data, f"{file}: ")
        for stated in criteria.stated:
            refuse_share(stated.requirement)
        return criteria

    def _listed(self, data: dict[str, Any], file: Path) -> list[_Stated]:
        entries = data.pop("requirements", None)
        if not entries or not isinstance(entries, list):
            raise UserError(f"{file} lists no requirements. Write, for example: {_EXAMPLE}")
        shared, stated = _levels(data, f"{file}: ") | self.levels, []
        for number, entry in enumerate(entries, 1):
            own = dict(entry) if isinstance(entry, dict) else {"require": entry}
            where = f"{file}, requirement {number}: "
            if not isinstance(text := own.pop("require", None), str):
                raise UserError(f"{where}there is nothing to `require`. For example: {_EXAMPLE}")
            stated.append(_Stated(parse_requirement(text), shared | _levels(own, where)))
        return stated


def _levels(given: dict[str, Any], where: str) -> dict[str, float]:
    levels = {}
    for key, value in given.items():
        if key not in _LEVELS:
            raise UserError(f"{where}{key} is not a known key. {suggest(str(key), _LEVELS)}")
        if value is None:
            raise UserError(f"{where}{key} is empty. Give a share such as 0.99, or remove the key.")
        with suppress(ValueError):
            value = float(value) if isinstance(value, str) else value  # as in a quoted "0.99"
        # Below a confidence of one half the lower bound would lie above the upper one.
        lowest = 0.5 if key == "confidence" else 0
        if not isinstance(value, int | float) or not lowest < value < 1 - 1e-12:
            raise UserError(
                f"{where}{key} is {value!r}, but must be a share between {lowest} and 1, "
                "such as 0.99 for 99%."
            )
        levels[key] = float(value)
    return levels
