"""Build the Task or Law in a user's file, from that file and its neighbours as they are now."""

import inspect
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from spacectl.avionics.navigation import Navigation
from spacectl.config.resolve import flatten, to_plain
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.fingerprint.discovery import neighbours
from spacectl.fingerprint.inputs import is_input, named_paths, words_in
from spacectl.tasks.law import Law
from spacectl.tasks.outside.c_code.parts import CLaw, CNavigation
from spacectl.tasks.outside.own.modules import DOT, Folder, folder_of
from spacectl.tasks.outside.own.watch import note_read, watch
from spacectl.tasks.task import Split, Task


def build(config: RunConfig, n: int, split: Split) -> Task:
    with own_class(config, "task", Task) as found:
        task: Task = found(config, n, split)
    if task.once_averaged_delays and "averages_delays" not in vars(found) | vars(task):
        task.averages_delays = True
    return task


def build_law(config: RunConfig, task: Task) -> Law:
    if _file_of(config, "baseline").suffix == ".c":
        return CLaw(config, task)
    with own_class(config, "baseline", Law) as found:
        law: Law = found(config, task)
    return law


def build_navigation(config: RunConfig, task: Task) -> Navigation:
    if _file_of(config, "navigation").suffix == ".c":
        return CNavigation(config, task)
    with own_class(config, "navigation", Navigation) as found:
        navigation: Navigation = found(config, task)
    return navigation


@contextmanager
def own_class(config: RunConfig, group: str, base: type) -> Iterator[Any]:
    """The one subclass of `base` in the file of that group. Build it inside the `with`."""
    file, folder = _located(config, group)
    plain = to_plain(config)
    flat, named = flatten(plain), [path for _, path in named_paths(plain) if is_input(path)]
    words = [
        w for key in ("constants", "baseline", "fmu") for w in words_in(flat, f"{group}.{key}.")
    ]
    reads = [file, *neighbours(file, words, [folder.parent.path] if folder.parent else [])]
    if model := flat.get(f"{group}.fmu.file"):
        named.append(file.parent / model)
    watch([*reads, *named, *(other for path in named for other in neighbours(path))])
    with blaming(file, *reads):
        yield _subclass_in(folder.load(file.stem.replace(".", DOT), reads), base)
    for stranger in sorted(folder.strangers):
        note_read(str(stranger))


def _file_of(config: RunConfig, group: str) -> Path:
    settings = getattr(config, group)
    file = Path(settings.file)
    # A stored config can thus name only code that is on this machine under that very path.
    if file != file.resolve() or not file.is_file():
        raise UserError(
            f"The code of {group}={settings.name} is not at {file}. "
            "Give its folder with --config-dir."
        )
    return file


def _located(config: RunConfig, group: str) -> tuple[Path, Folder]:
    file = _file_of(config, group)
    if file.suffix != ".py":
        raise UserError(f"{file} must be a Python file. Only a law or a navigation may be in C.")
    of_own_task = group != "task" and hasattr(config.task, "file")
    return file, folder_of(file.parent, _located(config, "task")[1] if of_own_task else None)


@lru_cache(maxsize=64)
def _subclass_in(module: Any, base: type) -> Any:
    classes = inspect.getmembers(module, inspect.isclass)
    found = {c for _, c in classes if issubclass(c, base) and c.__module__ == module.__name__}
    if len(found) != 1:
        raise UserError(
            f"{module.__file__} must define exactly one subclass of {base.__name__}, "
            f"not {len(found)}."
        )
    return found.pop()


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
