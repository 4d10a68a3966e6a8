"""A sweep runs from copies of the user's files, in the output folder that every node can read."""

import hashlib
import itertools
import os
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from spacectl.config.resolve import flatten
from spacectl.errors import UserError, warn
from spacectl.fingerprint.discovery import neighbours
from spacectl.fingerprint.inputs import is_input, named_paths, words_in
from spacectl.store.output import CARRIED, PLAN, STUDY_MARK, Output
from spacectl.store.run_folder import RECORD
from spacectl.support.files import atomic

MAX_MEGABYTES = 200
MAX_FILES = 5000
# A folder that holds one of these is an output, a run, a study or a Python environment.
_NOT_SOURCE = (PLAN, RECORD, STUDY_MARK, "pyvenv.cfg")


class _TooLarge(UserError):
    pass


class Carrier:
    """Copies are named by their content, so that later edits change no run that is planned."""

    def __init__(self, output: Output, config_dirs: Sequence[str], command: Sequence[str]):
        self.output = output
        self.config_dirs = [Path(folder).resolve() for folder in config_dirs]
        self._submitted = command[1] == "submit"
        self._copies: dict[Path, str | None] = {}
        self._words: list[str] = []

    def carry(self, config: dict[str, Any], known: dict[str, str] | None = None) -> dict[str, str]:
        """Copy what a plain config names; return each original's place in the output.

        A file in a config folder brings the whole folder, since code imports its neighbours.
        What `known` has a place for stays as it was copied then.
        """
        carried = dict(known or {})
        self._words = words_in(flatten(config), "")
        may_stay = config["launcher"]["name"] == "local" and not self._submitted
        for _, path in named_paths(config):
            if any(path.is_relative_to(original) for original in known or ()):
                continue
            is_program = os.access(path, os.X_OK) and not path.suffix and path.is_file()
            if may_stay and (is_program or not is_input(path)):
                continue
            source = next((d for d in self.config_dirs if path.is_relative_to(d)), path)
            for root in dict.fromkeys([source, path]):
                if root not in self._copies:
                    self._copies[root] = self._copy_if_possible(root, may_stay)
                if not (copy := self._copies[root]):
                    break
                carried[str(root)] = copy
                if (self.output.path / copy / path.relative_to(root)).exists():
                    break  # otherwise the folder's copy skipped this file, so copy it alone
        return carried

    def _copy_if_possible(self, source: Path, may_stay: bool) -> str | None:
        try:
            return self._copy(source)
        except (_TooLarge, PermissionError) as error:
            if not may_stay:
                raise
            reason = "is too large to copy" if isinstance(error, _TooLarge) else "cannot be copied"
            warn(f"{source} {reason}, so runs read it where it is, and fail if you edit it.")
            return None

    def _copy(self, source: Path) -> str:
        files, size = [], 0
        beside = (f for f in neighbours(source, self._words) if f.is_relative_to(source.parent))
        for file in itertools.chain(self._files(source), beside):
            files.append(file)
            size += file.stat().st_size
            if size > MAX_MEGABYTES * 10**6 or len(files) > MAX_FILES:
                raise _TooLarge(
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
