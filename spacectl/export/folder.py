"""Replace an export by another, so that its folder never holds files of both."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from spacectl.assessment.exports import MANIFEST
from spacectl.errors import UserError
from spacectl.export.origin import Origin
from spacectl.support.files import atomic, read_json, write_json

# The next export while it is written, and the earlier one until the next is in place.
_NEXT, _EARLIER = ".export.next", ".export.earlier"
# The files of an export whose export.json does not list them.
_FILES_OF_VERSION_0_1 = (
    *("example.c", "policy.c", "policy.h", "policy.onnx", "policy.bin"),
    *("policy_interface.h", "policy_weights.c"),
)


def write_export(
    folder: Path, manifest: dict[str, Any], files: dict[str, bytes], origin: Origin
) -> dict[str, Any]:
    """Replace an earlier export's files, and no others. Returns what export.json holds."""
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder} is a file. Give a folder to export into.")
    _undo(folder)  # what a killed export has left
    earlier = _listed(folder)
    if taken := [name for name in files if (folder / name).exists() and name not in earlier]:
        raise UserError(
            f"{folder / taken[0]} exists and is not part of an earlier export. "
            "Choose another folder with -o."
        )
    manifest = {**manifest, **origin.to_plain(), "files": sorted(files)}
    try:
        for name, data in files.items():
            with atomic(folder / _NEXT / name) as file:
                file.write(origin.stamped(name, data))
        write_json(folder / _NEXT / MANIFEST, manifest)
        # All earlier files leave before any new one comes, so no mixture can pass a self-test.
        (folder / _EARLIER).mkdir()
        _move([MANIFEST, *earlier], folder, folder / _EARLIER)
        _move([*files, MANIFEST], folder / _NEXT, folder)
    finally:
        _undo(folder)
    return manifest


def _undo(folder: Path) -> None:
    """Put the earlier export back, unless the next one is complete."""
    coming, earlier = folder / _NEXT, folder / _EARLIER
    if earlier.is_dir() and (coming / MANIFEST).exists():
        _move([n for n in _listed(coming) if not (coming / n).exists()], folder, coming)
        others = {str(file.relative_to(earlier)) for file in earlier.rglob("*")} - {MANIFEST}
        _move([*others, MANIFEST], earlier, folder)
    for leftover in (earlier, coming):
        shutil.rmtree(leftover, ignore_errors=True)


def _listed(folder: Path) -> list[str]:
    if not (folder / MANIFEST).exists():
        return []
    names = read_json(folder / MANIFEST).get("files", _FILES_OF_VERSION_0_1)
    return [name for name in names if not (Path(name).is_absolute() or ".." in Path(name).parts)]


def _move(names: Iterable[str], source: Path, target: Path) -> None:
    for name in names:
        if (source / name).is_file():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).replace(target / name)
            for inner in Path(name).parents[:-1]:
                with suppress(OSError):  # unless it holds other files
                    (source / inner).rmdir()
