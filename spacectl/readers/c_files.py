"""The files that make up a user's C code, found without compiling it."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

# What `sources` may list. All but the first are only ever included.
SOURCE_SUFFIXES = (".c", ".h", ".inc", ".inl", ".def")
_INCLUDE = re.compile(rb'^[ \t]*#[ \t]*include[ \t]*["<]([^">\n]+)[">]', re.MULTILINE)
# A folder with one of these is a config folder.
_GROUPS = ("baseline", "navigation")


def locate_source(file: Path, name: str) -> Path:
    """An entry of `sources`. It is given from the config folder, or else from that of `file`."""
    homes = [p for p in file.parents if any((p / group).is_dir() for group in _GROUPS)][:1]
    places = [Path(os.path.normpath(home / name)) for home in (*homes, file.parent)]
    return next(filter(os.path.isfile, places), places[0])


def include_folders(sources: Iterable[Path]) -> list[Path]:
    """Where headers are looked for: beside each source."""
    return list(dict.fromkeys(source.parent for source in sources))


def with_headers(sources: list[Path]) -> list[Path]:
    """Those that exist, and all that they include from their folders, whatever `#if` says."""
    found, folders = list(dict.fromkeys(filter(os.path.isfile, sources))), include_folders(sources)
    for file in found:  # it grows
        for name in _INCLUDE.findall(file.read_bytes().removeprefix(b"\xef\xbb\xbf")):
            for folder in (file.parent, *folders):
                header = Path(os.path.normpath(folder / os.fsdecode(name)))
                if os.path.isfile(header) and header not in found:
                    found.append(header)
    return found
