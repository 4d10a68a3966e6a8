"""Find the Task class in a user's file."""

import importlib.util
import inspect
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, cast

from spacectl.config.own_task import code_hash
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, warn
from spacectl.tasks.own.config import OwnTaskConfig
from spacectl.tasks.task import Split, Task


def build(config: RunConfig, n: int, split: Split) -> Task:
    settings = cast(OwnTaskConfig, config.task)
    file = Path(settings.file)
    # A stored config can thus name only code that is on this machine under that very path.
    if file != file.resolve() or not file.is_file():
        raise UserError(
            f"The code of task={settings.name} is not at {file}. "
            "Give the task's folder with --config-dir."
        )
    present = code_hash(file)
    if present != settings.code_hash:
        warn(f"{file} has changed since this run was planned.")
    with blaming(file):
        task: Task = _task_class(file, present)(config, n, split)
    return task


@contextmanager
def blaming(file: Path) -> Iterator[None]:
    """Report an exception that passed through the user's file by its line there."""
    try:
        yield
    except UserError:
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if Path(frame.filename) == file]
        where = f"{file}, line {lines[-1]}" if lines else str(file)
        raise UserError(f"{where}: {type(error).__name__}: {error}") from error


def _find_modules_beside(file: Path) -> None:
    """They come after all libraries, but before the folder that `file` may be a copy from."""
    if str(file.parent) not in sys.path:
        own = (entry for entry in sys.path if not entry.startswith((sys.prefix, sys.base_prefix)))
        original = next((entry for entry in own if Path(entry, file.name).is_file()), None)
        place = len(sys.path) if original is None else sys.path.index(original)
        sys.path.insert(place, str(file.parent))


@cache
def _task_class(file: Path, version: str) -> Any:
    name = f"spacectl_own_{file.stem}_{version}"
    spec = importlib.util.spec_from_file_location(name, file)
    if spec is None or spec.loader is None:
        raise UserError(f"task.file={file} must be a Python file.")
    _find_modules_beside(file)
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    classes = inspect.getmembers(module, inspect.isclass)
    tasks = {cls for _, cls in classes if issubclass(cls, Task) and cls.__module__ == name}
    if len(tasks) != 1:
        raise UserError(f"{file} must define exactly one subclass of Task, not {len(tasks)}.")
    return tasks.pop()
