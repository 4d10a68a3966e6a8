"""A submission takes the user's files along, in the output folder that every node can read."""

import hashlib
import os
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from spacectl.config.schema import RESULT_GROUPS
from spacectl.errors import UserError
from spacectl.files import atomic
from spacectl.store.output import CARRIED, PLAN, Output
from spacectl.store.run_folder import RECORD

MAX_MEGABYTES = 200
MAX_FILES = 5000
# A folder that holds one of these is an output, a run or a Python environment.
_NOT_SOURCE = (PLAN, RECORD, "pyvenv.cfg")


class Carrier:
    """Copies are named by their content, so that later edits change no job in the queue."""

    def __init__(self, output: Output, config_dirs: Sequence[str]):
        self.output = output
        self.config_dirs = [Path(folder).resolve() for folder in config_dirs]
        self._copies: dict[Path, str] = {}

    def carry(self, config: dict[str, Any]) -> dict[str, str]:
        """Copy what a plain config names; return each original's place in the output.

        A file in a config folder brings the whole folder, since code imports its neighbours.
        """
        carried = {}
        for path in _paths([config.get(key) for key in (*RESULT_GROUPS, "init_from")]):
            source = next((d for d in self.config_dirs if path.is_relative_to(d)), path)
            for root in dict.fromkeys([source, path]):
                if root not in self._copies:
                    self._copies[root] = self._copy(root)
                carried[str(root)] = self._copies[root]
                if (self.output.path / self._copies[root] / path.relative_to(root)).exists():
                    break  # otherwise the folder's copy skipped this file, so copy it alone
        return carried

    def _copy(self, source: Path) -> str:
        files, size = [], 0
        for file in self._files(source):
            files.append(file)
            size += file.stat().st_size
            if size > MAX_MEGABYTES * 10**6 or len(files) > MAX_FILES:
                raise UserError(
                    f"{source} is too large to submit: the limits are {MAX_MEGABYTES} MB and "
                    f"{MAX_FILES:,} files. Keep your configs and task in a folder of their own."
                )
        digest = hashlib.sha256()
        for file in files:
            digest.update(os.fsencode(file.relative_to(source.parent)) + b"\0" + file.read_bytes())
        home = Path(CARRIED, digest.hexdigest()[:12])
        for file in files:
            target = self.output.path / home / file.relative_to(source.parent)
            if not target.exists():
                with atomic(target) as copy, file.open("rb") as original:
                    shutil.copyfileobj(original, copy)
        self.output.publish(str(home))
        return str(home / source.name)

    def _files(self, path: Path) -> Iterator[Path]:
        if path.is_file():
            yield path
        elif path.is_dir():
            for child in sorted(path.iterdir()):
                # Hidden files are where credentials are kept.
                hidden = child.name.startswith(".") or child.name == "__pycache__"
                foreign = child.is_dir() and any((child / name).exists() for name in _NOT_SOURCE)
                if not (hidden or foreign or child == self.output.path):
                    yield from self._files(child)


def _paths(value: Any) -> Iterator[Path]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths(item)
    elif isinstance(value, str) and value.strip("/") and value[0] == "/" and os.path.exists(value):
        yield Path(value)
