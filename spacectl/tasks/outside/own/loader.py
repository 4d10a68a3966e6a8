"""Find the Task or Law class in a user's file."""

import importlib.util
import inspect
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, cast

from spacectl.config.own_task import code_hash, only_needs_same_plant
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, warn
from spacectl.tasks.law import Law
from spacectl.tasks.outside.own.config import OwnLawConfig, OwnTaskConfig
from spacectl.tasks.task import Split, Task


def build(config: RunConfig, n: int, split: Split) -> Task:
    settings = cast(OwnTaskConfig, config.task)
    file, present = _located("task", settings)
    if present != settings.code_hash and not only_needs_same_plant(config):
        warn(f"{file} has changed since this run was planned.")
    with blaming(file):
        task: Task = _only_class(file, present, Task)(config, n, split)
    return task


def build_law(config: RunConfig, task: Task) -> Law:
    settings = cast(OwnLawConfig, config.baseline)
    file, present = _located("baseline", settings)
    if present != settings.code_hash:
        warn(f"{file} has changed since this run was planned.")
    with blaming(file):
        law: Law = _only_class(file, present, Law)(config, task)
    return law


def _located(group: str, settings: OwnTaskConfig | OwnLawConfig) -> tuple[Path, str]:
    """The file, and the hash of what it holds now."""
    file = Path(settings.file)
    # A stored config can thus name only code that is on this machine under that very path.
    if file != file.resolve() or not file.is_file():
        raise UserError(
            f"The code of {group}={settings.name} is not at {file}. "
            "Give its folder with --config-dir."
        )
    return file, code_hash(file)


@contextmanager
def blaming(*files: Path) -> Iterator[None]:
    """Report an exception that passed through the user's files by its line there."""
    try:
        yield
    except UserError:
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if Path(frame.filename) in files]
        where = f"{own[-1].filename}, line {own[-1].lineno}" if own else str(files[0])
        raise UserError(f"{where}: {type(error).__name__}: {error}") from error


def _find_modules_beside(file: Path) -> None:
    """They come after all libraries, but before the folder that `file` may be a copy from."""
    if str(file.parent) not in sys.path:
        own = (entry for entry in sys.path if not entry.startswith((sys.prefix, sys.base_prefix)))
        original = next((entry for entry in own if Path(entry, file.name).is_file()), None)
        place = len(sys.path) if original is None else sys.path.index(original)
        sys.path.insert(place, str(file.parent))


@cache
def _only_class(file: Path, version: str, base: type) -> Any:
    name = f"spacectl_own_{file.stem}_{version}"
    spec = importlib.util.spec_from_file_location(name, file)
    if spec is None or spec.loader is None:
        raise UserError(f"{file} must be a Python file.")
    _find_modules_beside(file)
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    classes = inspect.getmembers(module, inspect.isclass)
    found = {cls for _, cls in classes if issubclass(cls, base) and cls.__module__ == name}
    if len(found) != 1:
        raise UserError(
            f"{file} must define exactly one subclass of {base.__name__}, not {len(found)}."
        )
    return found.pop()
