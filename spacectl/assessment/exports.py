"""An export's folder as a SOURCE: its task and cases, flown by the C that is there now."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from spacectl.config.overrides import parse
from spacectl.config.schema import DEFAULT_LAW, Kind
from spacectl.control.flight_code.config import FLIGHT_CODE
from spacectl.errors import UserError
from spacectl.support.files import read_json

MANIFEST, PARAMETER_FILE = "export.json", "gnc_parameters.bin"
_COMPILED_IN = ("controller", "baseline", "actions", "safety", "navigation", "task.baseline")


def is_export(source: str | Path) -> bool:
    """A policy that was exported into its own folder stays a policy."""
    holds_policy = any(Path(source, name).exists() for name in ("policy.json", "config.json"))
    return str(source) != "baseline" and Path(source, MANIFEST).is_file() and not holds_policy


def open_export(folder: Path, overrides: Sequence[str]) -> dict[str, Any]:
    """The plain config that flies it."""
    manifest = read_json(folder / MANIFEST)
    if not manifest.get("whole"):
        raise UserError(
            f"{folder} has no gnc.c to fly: "
            + manifest.get("why_not_whole", "it is from an earlier release. Export its run again.")
        )
    for key in (parse(text).key_or_group for text in overrides):
        if f"{key}.".startswith(tuple(f"{each}." for each in _COMPILED_IN)):
            raise UserError(
                f"{key} is compiled into {folder}. Leave it out, or export again with it."
            )
    for name in manifest["gnc"]["compiled"]:
        if not (folder / name).is_file():
            raise UserError(f"{folder / name} has gone. Export again.")
    return flight_config(manifest["config"], manifest["gnc"], folder)


def flight_config(
    config: Mapping[str, Any], gnc: Mapping[str, Any], folder: Path
) -> dict[str, Any]:
    """`config` with the C in place of all that is on board. `gnc` is that part of export.json."""
    main, *others = gnc["compiled"]
    controller = {
        "name": FLIGHT_CODE,
        "file": str(folder / main),
        "sources": others,
        "code_hash": _digest(folder / main)[:16],
        "interface": gnc["interface"],
        "holds": gnc.get("kind", Kind.LEARNED.value),
        "margins_at_s": config["controller"].get("margins_at_s", []),
    }
    nothing = {
        "baseline": {"name": DEFAULT_LAW},
        "safety": {"name": "none"},
        "navigation": {"name": "none"},
    }
    return {**config, **nothing, "controller": controller, "init_from": None}


def changes_since_export(folder: Path, plant: str) -> tuple[str, ...]:
    """Each as a clause. `plant` is the present fingerprint's."""
    manifest = read_json(folder / MANIFEST)
    edited = [
        name for name, then in manifest["gnc"]["sha256"].items() if _digest(folder / name) != then
    ]
    if PARAMETER_FILE in edited and (folder / PARAMETER_FILE).exists():
        raise UserError(
            f"{folder / PARAMETER_FILE} has been replaced, but the parameters in gnc.c are those "
            "that would be flown. Give the export that the new file came from."
        )
    changed = [name for name in edited if name != PARAMETER_FILE]
    changed += ["the plant"] * (not manifest["fingerprint"].startswith(plant))
    return tuple(f"{name} has changed" for name in changed)


def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else ""
