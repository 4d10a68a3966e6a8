"""The users' files that a config leads to, each with a digest of what matters in it."""

import ast
import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from pathlib import Path
from typing import Any

from spacectl.config.own_task import code_hash
from spacectl.config.plant_hash import plant_hash, split_task_file
from spacectl.config.resolve import flatten, settings, to_plain
from spacectl.config.schema import RESULT_GROUPS, RunConfig
from spacectl.fingerprint.conditions import Part, Settings, part_of
from spacectl.fingerprint.discovery import neighbours
from spacectl.readers.user_files import content_digest, digest, read_text, signature

TASK_FILE, LAW_FILE = "task.file", "baseline.file"


class Reading(StrEnum):
    """What of a file its digest is taken from."""

    PLANT = "plant"  # a task's file without its law
    LAW = "law"  # the law in a task's file
    CODE = "code"  # Python without comments and docstrings
    TABLE = "table"  # a data file that has a digest in the config, whatever its encoding
    BYTES = "bytes"
    TEXT = "text"  # Python with its comments, as releases 0.1 and 0.2 recorded it


@dataclass(frozen=True)
class Input:
    key: str  # of the config, through which the file is reached
    path: str
    part: Part
    reading: Reading
    digest: str

    def matches(self, path: str) -> bool:
        return os.path.isfile(path) and digest_of(Path(path), self.reading) == self.digest


# By a name such as "aero.py of task.file", which stays when the files move.
Inputs = Mapping[str, Input]


def inputs_of(config: RunConfig) -> dict[str, Input]:
    return find_inputs(to_plain(config), settings(config))


def find_inputs(config: dict[str, Any], in_use: Settings) -> dict[str, Input]:
    """From a plain config, and its `settings`."""
    uses_law, flat = "baseline.name" in in_use, flatten(config)
    found: dict[str, Input] = {}
    own = {f"{group}.file" for group in RESULT_GROUPS if f"{group}.code_hash" in in_use}
    files = {"task.module_file", *own}
    task_folder = [Path(flat[TASK_FILE]).parent] if flat.get(TASK_FILE) else []
    for key, path in named_paths(config):
        part = part_of(key, in_use)
        of_idle_law = key.startswith("task.baseline.") and not uses_law
        if not (key in in_use or key in files) or of_idle_law or not is_input(path):
            continue
        root, words = path.parent, words_in(flat, f"{key.partition('.')[0]}.constants.")
        words += words_in(flat, f"{key.partition('.')[0]}.sources") * (key in own)
        if key == TASK_FILE:
            entries = list(_of_task_file(path, words, flat, uses_law))
        elif path.is_dir():
            root, every = path, [*neighbours(path), *path.glob("weights.npz")]
            entries = [(file, part, _usual_reading(file)) for file in every]
        elif _has_digest(key, flat):
            entries = [(path, part, Reading.TABLE)]
        else:
            every = [path, *neighbours(path, words, task_folder * (key in own))]
            entries = [(file, part, _usual_reading(file)) for file in every]
        for file, part, reading in entries:
            home = next((r for r in (root, *task_folder) if file.is_relative_to(r)), file.parent)
            name = f"{'the law in ' * (reading == Reading.LAW)}{file.relative_to(home)} of {key}"
            while name in found and found[name].path != str(file):  # as in the task's folder
                name = f"the other {name}"
            found[name] = Input(key, str(file), part, reading, digest_of(file, reading))
    return found


def _of_task_file(
    file: Path, words: Sequence[str], flat: Settings, uses_law: bool
) -> Iterator[tuple[Path, Part, Reading]]:
    yield file, Part.PLANT, Reading.PLANT
    plant = neighbours(file, words, plant_only=True)
    yield from ((path, Part.PLANT, _usual_reading(path)) for path in plant)
    if (model := file.parent / flat.get("task.fmu.file", "")).is_file():
        yield model, Part.PLANT, Reading.TABLE
    if uses_law:  # a law in another file may call the task's, too
        yield file, Part.CONTROLLER, Reading.LAW
        every = neighbours(file, [*words, *words_in(flat, "task.baseline.")])
        yield from ((p, Part.CONTROLLER, _usual_reading(p)) for p in every if p not in plant)


def named_paths(config: dict[str, Any]) -> Iterator[tuple[str, Path]]:
    """The files and folders that a plain config names, each with its dotted key."""
    chosen = {key: config.get(key) for key in (*RESULT_GROUPS, "init_from")}
    for key, value in flatten(chosen).items():
        for text in _texts(value):
            if text.startswith("/") and text.strip("/") and os.path.exists(text):
                yield key, Path(text)


def words_in(flat: Settings, prefix: str) -> list[str]:
    return [text for key, value in flat.items() if key.startswith(prefix) for text in _texts(value)]


def _texts(value: Any) -> list[str]:
    return [v for v in (value if isinstance(value, list) else [value]) if isinstance(v, str) and v]


def is_input(path: Path) -> bool:
    """A file, a policy or a Python package. Any other folder may as well be one to write to."""
    marks = (path, path / "policy.json", path / "__init__.py")
    return any(map(os.path.isfile, marks))


def digest_key(key: str) -> str:
    """Where the config keeps the digest of the data file that `key` names, if it does."""
    return key.removesuffix("file").removesuffix("csv") + "digest"


def _has_digest(key: str, flat: Settings) -> bool:
    return digest_key(key) in flat


def changes(before: Inputs, now: Inputs, complete: bool = True) -> list[str]:
    """The names of the files that differ. Unless `before` is `complete`, new ones do not count."""
    edited = [n for n, old in before.items() if n not in now or not old.matches(now[n].path)]
    return edited + [name for name in now if complete and name not in before]


def edited_in_place(inputs: Inputs) -> list[str]:
    """Of the files that are still where they were. A folder that has gone says nothing."""
    here = {one.key for one in inputs.values() if os.path.isfile(one.path) and _leads(one, inputs)}
    return [name for name, one in inputs.items() if one.key in here and not one.matches(one.path)]


def _leads(one: Input, inputs: Inputs) -> bool:
    return one is next(other for other in inputs.values() if other.key == one.key)


def _usual_reading(file: Path) -> Reading:
    return Reading.CODE if file.suffix == ".py" else Reading.BYTES


def digest_of(file: Path, reading: Reading) -> str:
    if reading == Reading.TABLE:  # it may have companions, so it keeps a cache of its own
        return str(content_digest(str(file), None))
    return _digest(file, reading, signature(file))


@lru_cache(maxsize=1024)
def _digest(file: Path, reading: Reading, version: tuple[int, ...]) -> str:
    if reading == Reading.BYTES:
        with file.open("rb") as data:
            return hashlib.file_digest(data, "sha256").hexdigest()[:16]
    if reading == Reading.TEXT:
        return code_hash(file)
    source = read_text(file)
    if reading == Reading.PLANT:
        return plant_hash(source)
    try:
        split = split_task_file(source)
    except (SyntaxError, ValueError):  # reported when the file is imported
        return digest(source)
    law = [*split.law_imports, *split.law]
    return digest("\n".join(map(_bare, law if reading == Reading.LAW else [ast.parse(source)])))


def _bare(tree: ast.AST) -> str:
    """The code without comments and docstrings."""
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [
                s for s in body if not (isinstance(s, ast.Expr) and type(s.value) is ast.Constant)
            ]
    return ast.unparse(tree)
