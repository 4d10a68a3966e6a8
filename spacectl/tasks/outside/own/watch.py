"""Notice when a user's code reads something that the fingerprint does not stand for."""

import os
import re
import sys
from collections.abc import Collection
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any

from spacectl.errors import UserError, warn
from spacectl.fingerprint.inputs import Reading, digest_of
from spacectl.tasks.outside.own.modules import PREFIX

# Libraries, the system, caches, and temporary files such as another program's replies.
_NO_INPUT = re.compile(r"^/(proc|sys|dev|etc|usr)/|-packages/|/(\.|__pycache__/|tmp\w{8})")
_PACKAGE = f"{Path(__file__).parents[3]}/"
_MOST_WARNINGS = 20
# Files that a fingerprint covers, or that the user's code has written itself.
_known: set[str] = set()
_warned: set[str] = set()
# The digest of each compiled library when this process first loaded it.
_libraries: dict[str, str] = {}


def watch(covered: Collection[Path]) -> None:
    """From now on, warn if users' code reads a file that has never been among `covered`."""
    _listen()
    _known.update(map(str, covered))
    for file in covered:
        # A process cannot unload compiled code, so it would go on running the old build.
        if str(file) in _libraries and _libraries[str(file)] != digest_of(file, Reading.BYTES):
            raise UserError(
                f"{file} has been rebuilt since this process loaded it. Start Python again."
            )


def note_read(path: str) -> None:
    if path not in _known and len(_warned) < _MOST_WARNINGS and os.path.isfile(path):
        _warned.add(path)
        warn(
            f"{path} is read, but the fingerprint does not cover it, so an edit to it would go "
            "unnoticed. Keep it beside your code and write its name there, or give its full path "
            "under `constants`."
        )


@cache
def _listen() -> None:
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "ctypes.dlopen", "import"):
        return
    name = arguments[1] if event == "import" else arguments[0]  # only compiled modules name one
    if not (isinstance(name, str | os.PathLike) and _is_the_users(sys._getframe(1))):
        return
    path = os.path.abspath(name)
    if _NO_INPUT.search(path) or path.startswith((f"{sys.prefix}/lib", f"{sys.base_prefix}/lib")):
        return
    if event == "open" and arguments[2] & os.O_ACCMODE != os.O_RDONLY:
        _known.add(path)
    if not path.startswith(_PACKAGE):  # the user's code may be the first to import one of ours
        note_read(path)
    if event != "open" and os.path.isfile(path):
        _libraries.setdefault(path, digest_of(Path(path), Reading.BYTES))


def _is_the_users(frame: FrameType | None) -> bool:
    """Whether a user's module is nearer on the stack than any of spacectl's but its importer."""
    while frame:
        name = str(frame.f_globals.get("__name__"))
        if name.startswith(("spacectl.", PREFIX)) and not name.endswith(".own.modules"):
            return name.startswith(PREFIX)
        frame = frame.f_back
    return False
