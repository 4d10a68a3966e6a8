"""What `spacectl verify` saved in or beside the runs, for the page's Verification view."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from spacectl.assessment import conditions
from spacectl.assessment.results import stored_controller
from spacectl.assessment.verify.saving import EARLIER, FORMAT_VERSION, RECORD, REPORT
from spacectl.control.policy import Policy
from spacectl.errors import UserError
from spacectl.fingerprint.earlier import earlier_fingerprint
from spacectl.fingerprint.fingerprint import Fingerprint
from spacectl.store.run_folder import RunFolder
from spacectl.support.files import read_json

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
    earlier = {old for file in files for old in file.parent.glob(f"{EARLIER}/*/{RECORD}")}
    return (
        file
        for file in [*sorted(files), *sorted(earlier - files)]
        if file.is_file() and file.resolve() == file
    )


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
            **_what_was_simulated(source, runs.get(source["run_id"])),
            "worst_case": next((case["command"] for case in finding["worst"]), None),
        }
        for source in record["sources"]
        for finding in source["requirements"]
    ]
    return {"command": str(record["command"]), "findings": findings}


def _what_was_simulated(source: dict[str, Any], run: RunFolder | None) -> dict[str, Any]:
    settings, notes = source["settings"], list(source["notes"])
    if settings is None:  # a table of cases
        return {"conditions": None, "fingerprint": None, "stale": None, "notes": notes}
    fingerprint = source.get("fingerprint") and Fingerprint.from_plain(source["fingerprint"])
    if fingerprint:
        reasons = fingerprint.outdated(settings)
        if run and not reasons and (present := stored_controller(run)) != fingerprint.controller:
            change = "trained on, or got other gains or weights" if present else "become unreadable"
            reasons.append(f"{run.run_id} has {change}")
    else:
        notes.append("Release 0.2 saved this, and did not record which code it simulated.")
        reasons = _outdated_without_fingerprint(source, run)
    stale = " and ".join(reasons) or None
    return {
        "conditions": source.get("conditions") or conditions.in_words(settings),
        "fingerprint": fingerprint and str(fingerprint),
        "stale": stale,
        "notes": notes + [f"Stale: since then {stale}. Verify it again."] * bool(stale),
    }


def _outdated_without_fingerprint(source: dict[str, Any], run: RunFolder | None) -> list[str]:
    settings = source["settings"]
    if not (run and run.record_if_readable()):
        return earlier_fingerprint(settings, {}).outdated(settings)
    reasons = run.fingerprint().outdated(settings)
    if (weights := run.policy / "weights.npz").is_file():
        gains = Policy.load(run.policy).config.get("baseline", {}).get("gains", {})
        same = hashlib.sha256(weights.read_bytes()).hexdigest() == source["sha256"]
        if not same or any(settings.get(f"baseline.gains.{k}") != v for k, v in gains.items()):
            reasons.append(f"{run.run_id} has trained on")
    return reasons
