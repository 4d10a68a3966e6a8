"""The users' files that a run reads, and whether they still are what its id stands for.

An id covers a task's own file and the data files that have a digest in the config. For the rest,
such as the modules that the task imports and a starting policy, run.json keeps `inputs`.
"""

import ast
import hashlib
import os
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from spacectl.config.own_task import code_hash, only_needs_same_plant
from spacectl.config.resolve import flatten, to_plain, unused_keys
from spacectl.config.schema import RESULT_GROUPS, RunConfig
from spacectl.errors import UserError
from spacectl.readers.user_files import companions, read_text
from spacectl.store.run_folder import RunFolder
from spacectl.support.files import read_json


def named_paths(config: dict[str, Any]) -> Iterator[tuple[str, Path]]:
    """The files and folders that a plain config names, each with its dotted key."""
    chosen = {key: config.get(key) for key in (*RESULT_GROUPS, "init_from")}
    for key, value in flatten(chosen).items():
        for item in value if isinstance(value, list) else [value]:
            if (
                isinstance(item, str)
                and item.startswith("/")
                and item.strip("/")
                and os.path.exists(item)
            ):
                yield key, Path(item)


def is_input(path: Path) -> bool:
    """A file, a policy or a Python package. Any other folder may as well be one to write to."""
    marks = (path, path / "policy.json", path / "__init__.py")
    return any(map(os.path.isfile, marks))


def neighbours(file: Path) -> list[Path]:
    """The files beside or below `file` that are read along with it."""
    if file.suffix != ".py":
        return companions(file) if file.is_file() else []
    found = [file]
    for module in found:  # it grows
        if module.suffix == ".py":
            used = _used_by(module, file.parent, _signature(module))
            found += [path for path in used if path not in found and path.is_file()]
    return found[1:]


@lru_cache(maxsize=256)
def _used_by(module: Path, root: Path, signature: tuple[int, int]) -> tuple[Path, ...]:
    """Where the modules that this one imports would be, and the files it finds by `__file__`."""
    try:
        text = read_text(module)
        nodes = list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError):  # loading it gives the better message
        return ()
    paths = []
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, package = getattr(node, "level", 0), getattr(node, "module", None) or ""
            for alias in node.names:
                path = module.parents[level - 1] if level else root
                for part in filter(None, f"{package}.{alias.name}".split(".")):
                    paths += [path / f"{part}.py", path / part / "__init__.py"]
                    path /= part
    if "__file__" in text:
        texts = {n.value for n in nodes if isinstance(n, ast.Constant) and type(n.value) is str}
        # Hidden files are where credentials are kept.
        names = sorted(t for t in texts if t[:1] not in "./" and "/." not in t and len(t) < 200)
        folders = [root, *(root / name for name in names if os.path.isdir(root / name))]
        paths += [f / name for f in folders for name in names if os.path.isfile(f / name)]
    return tuple(dict.fromkeys(path for path in paths if path.is_relative_to(root)))


def uncovered(config: RunConfig) -> dict[str, str]:
    """A digest of each file that the run reads and that its id does not cover."""
    plain, found = _in_use(config), {}
    sections = {key.rpartition(".")[0] for key, value in flatten(plain).items() if _is_digest(key)}
    for key, path in named_paths(plain):
        if not is_input(path):
            continue
        if path.is_dir():
            root, files = path, sorted([*path.rglob("*.py"), *path.glob("weights.npz")])
        else:
            own = [] if key.rpartition(".")[0] in sections else [path]
            root, files = path.parent, own + neighbours(path)
        for file in files:
            found[f"{file.relative_to(root)} of {key}"] = _digest(file, _signature(file))
    return found


def differing(before: dict[str, str], now: dict[str, str]) -> list[str]:
    return [name for name in before | now if before.get(name) != now.get(name)]


def check_unchanged(folder: RunFolder) -> None:
    """Raises UserError if going on would put other code or data under this run's id."""
    stored, config = flatten(read_json(folder.path / "config.json")), folder.config()
    now = flatten(_in_use(config))  # opening a config takes its data files' digests afresh
    changed = []
    for key in filter(_is_digest, now):
        file = now.get(f"{key.rpartition('.')[0]}.file")
        if key.endswith("code_hash") and file and Path(file).is_file():
            now[key] = code_hash(Path(file))
        if key == "task.code_hash" and stored[key] != now[key] and only_needs_same_plant(config):
            continue  # only the law in the file was edited, and this run does not use it
        if stored.get(key) not in (None, now[key]):
            changed.append(Path(file).name if file else f"The file behind {key}")
    if "inputs" in (record := folder.record()):
        changed += differing(record["inputs"], uncovered(config))
    if changed:
        raise UserError(
            f"{changed[0]} has changed since this run was planned. Put it back and resume, or "
            "train the new version with another command."
        )


def _in_use(config: RunConfig) -> dict[str, Any]:
    unused = unused_keys(config)
    return {key: value for key, value in to_plain(config).items() if key not in unused}


def _is_digest(key: str) -> bool:
    return key.endswith(("digest", "code_hash"))


def _signature(file: Path) -> tuple[int, int]:
    status = file.stat()
    return status.st_mtime_ns, status.st_size


@lru_cache(maxsize=256)
def _digest(file: Path, signature: tuple[int, int]) -> str:
    if file.suffix == ".py":
        return code_hash(file)
    with file.open("rb") as data:
        return hashlib.file_digest(data, "sha256").hexdigest()[:16]
