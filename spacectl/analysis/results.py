"""One row a run."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from spacectl.config.schema import RESULT_GROUPS
from spacectl.errors import UserError
from spacectl.store.run_folder import RunFolder, find_runs

_BOOKKEEPING = ("seed", "steps", "cpu_seconds")


def load_results(*folders: str | Path) -> pd.DataFrame:
    """The runs at or below `folders`.

    Columns: run_id, status, the group choices, any other setting that varies, seed, steps,
    cpu_seconds, then the test metrics. `attrs["settings"]` and `attrs["metrics"]` name those
    columns, and `attrs["folders"]` gives each run's path. A damaged run is a row, not an error.
    """
    runs = find_runs(*folders)
    if not runs:
        names = ", ".join(map(str, folders))
        raise UserError(f"There are no runs in {names}. Give the `output` of a training.")
    return results_table(runs)


def results_table(runs: Iterable[RunFolder]) -> pd.DataFrame:
    runs = list(runs)
    table = tabulate([read_record(run) for run in runs])
    table.attrs["folders"] = _Folders({run.run_id: run.path for run in runs})
    return table


class _Folders(dict[str, Path]):
    def __deepcopy__(self, memo: Any) -> "_Folders":
        """pandas copies `attrs` at every operation, which for thousands of runs would crawl."""
        return self


def read_record(run: RunFolder) -> dict[str, Any]:
    try:
        record = run.record()
        if not all(isinstance(record.get(key), dict) for key in ("settings", "summary")):
            raise UserError(f"{run.path} has an incomplete record.")
    except UserError as error:
        record = {"status": "damaged", "error": str(error), "settings": {}, "summary": {}}
    return record | {"run_id": run.run_id}


def tabulate(records: list[dict[str, Any]]) -> pd.DataFrame:
    varying = _varying_settings([record["settings"] for record in records])
    labelled = ["label"] if any(record.get("label") for record in records) else []
    metrics = ["return", "success_rate"]
    metrics += [
        n for n in dict.fromkeys(n for r in records for n in r["summary"]) if n not in metrics
    ]
    rows = []
    for record in records:
        settings = record["settings"]
        rows.append(
            {key: record.get(key) for key in ("run_id", "status", "label", "error", *_BOOKKEEPING)}
            | {group: settings.get(f"{group}.name") for group in RESULT_GROUPS}
            | {key: _cell(settings.get(key)) for key in ("seed", *varying)}
            | record["summary"]
        )
    settings_columns = [*labelled, *RESULT_GROUPS, *varying]
    errors = ["error"] if any(row["error"] for row in rows) else []
    columns = ["run_id", "status", *settings_columns, *_BOOKKEEPING, *metrics, *errors]
    table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(metrics, float))
    for key in ("seed", "steps", *varying):
        if all(type(row[key]) in (int, type(None)) for row in rows):
            table[key] = table[key].astype("Int64")
    table.attrs = {"settings": settings_columns, "metrics": metrics}
    return table


def _varying_settings(runs: list[Mapping[str, Any]]) -> list[str]:
    """Keys that tell apart runs which made the same choice in every group."""
    first_of_kind: dict[tuple[Any, ...], Mapping[str, Any]] = {}
    varying: dict[str, None] = {}
    for settings in runs:
        kind = tuple(settings.get(f"{group}.name") for group in RESULT_GROUPS)
        first = first_of_kind.setdefault(kind, settings)
        varying |= {
            key: None for key in {**first, **settings} if first.get(key) != settings.get(key)
        }
    return [key for key in varying if key not in ("seed", "init_from")]


def _cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list) else value
