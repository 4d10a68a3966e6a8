"""What `spacectl verify` saved in or beside the runs, for the page's Verification view."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from spacectl.assessment import conditions
from spacectl.errors import UserError
from spacectl.store.run_folder import RunFolder
from spacectl.support.files import read_json

RECORD, REPORT = "verification.json", "verification.html"
FORMAT_VERSION = 1
_FIGURES = (
    *("requirement", "verdict", "probability", "confidence", "cases", "failures"),
    *("probability_low", "probability_high", "design_value", "cases_needed", "region"),
    "drivers_explain",
)


def verifications(roots: Sequence[str | Path], runs: Sequence[RunFolder]) -> list[dict[str, Any]]:
    """One that cannot be read is listed with its `error`."""
    found, by_id = [], {run.run_id: run for run in runs}
    for file in _records(roots, runs):
        saved: dict[str, Any] = {"report": os.path.relpath(file.with_name(REPORT))}
        try:
            saved |= _read(file, by_id) | {"error": None}
        except (UserError, OSError, KeyError, TypeError, ValueError, AttributeError) as error:
            saved |= {"command": "", "findings": [], "error": f"It cannot be read: {error}"}
        found.append(saved)
    return found


def _records(roots: Sequence[str | Path], runs: Sequence[RunFolder]) -> Iterator[Path]:
    """Links are not followed, so that no file from elsewhere gets onto the page."""
    given = [Path(root).resolve() for root in roots]
    # A run that was named by itself says nothing of the folder around it.
    outputs = {*given, *(run.path.parent for run in runs if run.path not in given)}
    files = {file for folder in outputs for file in (folder / RECORD, *folder.glob(f"*/{RECORD}"))}
    files |= {run.path / "verification" / RECORD for run in runs}
    return (file for file in sorted(files) if file.is_file() and file.resolve() == file)


def _read(file: Path, runs: dict[str, RunFolder]) -> dict[str, Any]:
    record = read_json(file)
    if record["format_version"] > FORMAT_VERSION:
        raise UserError("its format is newer than this spacectl's. Upgrade spacectl.")
    findings = [
        {key: finding[key] for key in _FIGURES}
        | {
            "source": source["name"],
            "run_id": source["run_id"],
            "task": (source["settings"] or {}).get("task.name"),
            "conditions": source["settings"] and conditions.in_words(source["settings"]),
            "notes": source["notes"] + _if_outdated(source, runs.get(source["run_id"])),
            "worst_case": next((case["command"] for case in finding["worst"]), None),
        }
        for source in record["sources"]
        for finding in source["requirements"]
    ]
    return {"command": str(record["command"]), "findings": findings}


def _if_outdated(source: dict[str, Any], run: RunFolder | None) -> list[str]:
    weights = run and run.policy / "weights.npz"
    if not (weights and weights.is_file()):
        return []
    same = hashlib.sha256(weights.read_bytes()).hexdigest() == source["sha256"]
    return [] if same else [f"{source['run_id']} has trained on since. Verify it again."]
