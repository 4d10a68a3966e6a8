import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator

from spacectl.config.own_task import OWN
from spacectl.config.registry import choice
from spacectl.config.schema import BaselineConfig, RunConfig, TaskConfig
from spacectl.errors import UserError
from spacectl.readers.user_files import content_digest
from spacectl.tasks.outside.fmu.settings import FmuSettings


def _setting(value: Any) -> Any:
    """A number, text, or lists and mappings of them. A list of numbers holds floats."""
    if isinstance(value, dict):
        return {str(key): _setting(item) for key, item in value.items()}
    if isinstance(value, list):
        numbers = all(isinstance(item, int | float) for item in value)
        return [_setting(float(item) if numbers else item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError("must be a finite number.")
    if not isinstance(value, int | float | str | None):
        raise ValueError("must be a number, text, a list or a mapping.")
    return value


Settings = dict[str, Annotated[Any, AfterValidator(_setting)]]


def check_sources(section: Any, group: str) -> None:
    if section.sources and not section.file.endswith(".c"):
        raise UserError(f"{group}.sources is for code in C, and {section.file} is not. Remove it.")


@choice("task", OWN)
@dataclass(kw_only=True)
class OwnTaskConfig(TaskConfig):
    file: str
    # Stands for the file in the run id, so that changed code is a new run and a moved file is not.
    code_hash: str
    # The same without the classical law in the file: equal for runs that may be compared.
    plant_hash: str | None = None
    constants: Settings
    baseline: Settings
    fmu: FmuSettings | None = None

    implementation = "spacectl.tasks.outside.own.loader:build"

    def check(self, run: RunConfig) -> None:
        super().check(run)
        if self.fmu:
            file = Path(self.file).parent / self.fmu.file
            self.fmu.digest = content_digest(str(file), self.fmu.digest)


@choice("baseline", OWN)
@dataclass(kw_only=True)
class OwnLawConfig(BaselineConfig):
    file: str
    code_hash: str
    # Those that it can control; none named means any.
    tasks: list[str]
    constants: Settings
    # For a law in C: further files to compile, and headers in other folders.
    sources: list[str] = field(default_factory=list)

    implementation = "spacectl.tasks.outside.own.loader:build_law"

    def check(self, run: RunConfig) -> None:
        check_sources(self, "baseline")
        if self.tasks:
            self.require(run, "task", tuple(self.tasks))
