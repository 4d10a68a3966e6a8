"""Notice when a user's code reads something that the fingerprint does not stand for."""

import os
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from spacectl.errors import UserError, warn
from spacectl.fingerprint.inputs import Reading, digest_of
from spacectl.readers.user_files import companions

_reads: list[set[str]] = []
# The digest of each compiled library when this process first loaded it.
_libraries: dict[str, str] = {}


@contextmanager
def watching(folders: Collection[Path], covered: Collection[Path]) -> Iterator[set[Path]]:
    """Warn of files in `folders` that are read meanwhile, and of those added to what it yields."""
    _listen()
    opened: set[str] = set()
    _reads.append(opened)
    others: set[Path] = set()
    try:
        yield others
    finally:
        _reads.pop()
    for path in map(Path, opened):
        inside = next((path.relative_to(f) for f in folders if path.is_relative_to(f)), None)
        if inside and not any(part.startswith((".", "__pycache__")) for part in inside.parts):
            others.add(path)
    for path in sorted(others.difference(covered)):
        if path.is_file() and not any(path in companions(file) for file in covered):
            warn(
                f"{path} is read, but the fingerprint does not cover it, so an edit to it would go "
                "unnoticed. Keep it beside your code and write its name there, or give its full "
                "path under `constants`."
            )


def check_libraries(files: Collection[Path]) -> None:
    """A process cannot unload compiled code, so it would go on running the old build."""
    for file in files:
        if str(file) in _libraries and _libraries[str(file)] != digest_of(file, Reading.BYTES):
            raise UserError(
                f"{file} has been rebuilt since this process loaded it. Start Python again."
            )


@cache
def _listen() -> None:
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if not _reads or event not in ("open", "ctypes.dlopen", "import"):
        return
    name = arguments[1] if event == "import" else arguments[0]  # only compiled modules name one
    if not isinstance(name, str | os.PathLike):
        return
    path = os.path.abspath(name)
    if path.startswith((f"{sys.prefix}/lib", f"{sys.base_prefix}/lib")):
        return
    if event != "open" or arguments[2] & os.O_ACCMODE == os.O_RDONLY:
        _reads[-1].add(path)
    if event != "open" and os.path.isfile(path):
        _libraries.setdefault(path, digest_of(Path(path), Reading.BYTES))
