"""One row a run."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from spacectl.config.schema import RESULT_GROUPS
from spacectl.errors import UserError
from spacectl.store.run_folder import RunFolder, find_runs
from spacectl.user_files import digest

_NOT_THE_TEST = ("task.baseline.", "task.curriculum.", "task.segments.", "task.training.")
_BOOKKEEPING = ("seed", "steps", "cpu_seconds")


class _ByRow(list[Any]):
    """A value for each row, by its index label, kept in a table's `attrs`."""

    def __deepcopy__(self, memo: Any) -> "_ByRow":
        return self  # pandas copies `attrs` at every operation, which would crawl for a big sweep


def load_results(*folders: str | Path, settings: Sequence[str] = ()) -> pd.DataFrame:
    """The runs at or below `folders`. A damaged run is a row, not an error.

    Columns: run_id, status, the group choices, the `settings` asked for and any other that varies,
    seed, steps, cpu_seconds, then the test metrics. `attrs["settings"]` and `attrs["metrics"]`
    name those columns, and `attrs["folders"]` holds each row's path.
    """
    runs = find_runs(*folders)
    if not runs:
        raise no_runs(folders)
    return results_table(runs, settings)


def no_runs(folders: Sequence[str | Path]) -> UserError:
    names = ", ".join(map(str, folders))
    return UserError(f"There are no runs in {names}. Give the `output` of a training.")


def results_table(runs: Iterable[RunFolder], settings: Sequence[str] = ()) -> pd.DataFrame:
    runs = list(runs)
    table = tabulate([read_record(run) for run in runs], settings)
    table.attrs["folders"] = _ByRow(run.path for run in runs)
    return table


def read_record(run: RunFolder) -> dict[str, Any]:
    try:
        record = run.record()
        shapes = {"settings": dict, "summary": dict, "status": str, "steps": int}
        if not all(isinstance(record.get(key), kind) for key, kind in shapes.items()) or not all(
            isinstance(value, int | float | None) for value in record["summary"].values()
        ):
            raise UserError(f"{run.path} has an incomplete record.")
    except UserError as error:
        record = {"status": "damaged", "error": str(error), "settings": {}, "summary": {}}
    return record | {"run_id": run.run_id}


def tabulate(records: list[dict[str, Any]], wanted: Sequence[str] = ()) -> pd.DataFrame:
    all_settings = [record["settings"] for record in records]
    known = (key for key in wanted if "." in key and any(key in one for one in all_settings))
    keys = list(dict.fromkeys([*known, *_varying_settings(all_settings)]))
    labelled = ["label"] if any(record.get("label") for record in records) else []
    names = (name for record in records for name in record["summary"])
    metrics = list(dict.fromkeys(["return", "success_rate", *names]))
    rows = [
        {key: record.get(key) for key in ("run_id", "status", "label", "error", *_BOOKKEEPING)}
        | {group: settings.get(f"{group}.name") for group in RESULT_GROUPS}
        | {key: _cell(settings.get(key)) for key in ("seed", *keys)}
        | record["summary"]
        for record, settings in zip(records, all_settings, strict=True)
    ]
    settings_columns = [*labelled, *RESULT_GROUPS, *keys]
    errors = ["error"] if any(row["error"] for row in rows) else []
    columns = ["run_id", "status", *settings_columns, *_BOOKKEEPING, *metrics, *errors]
    table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(metrics, float))
    for key in ("seed", "steps", *keys):
        if all(type(row[key]) in (int, type(None)) for row in rows):
            table[key] = table[key].astype("Int64")
    conditions = _ByRow(map(conditions_key, all_settings))
    table.attrs = {"settings": settings_columns, "metrics": metrics, "conditions": conditions}
    return table


def conditions_key(settings: Mapping[str, Any]) -> str:
    """Equal for runs that flew the same test cases on the same plant, however they were trained."""
    trained_on = settings.get("randomization.name")
    tested_on = settings.get("evaluation.randomization") or trained_on
    prefixes: tuple[str, ...] = ("task.", "dynamics.", "evaluation.seed", "evaluation.episodes")
    prefixes += ("randomization.parameters.",) if tested_on == trained_on else ()
    chosen = {
        key.replace("evaluation.parameters.", "randomization.parameters."): value
        for key, value in settings.items()
        if key.startswith((*prefixes, "evaluation.parameters."))
        and not key.startswith(_NOT_THE_TEST)
        and value is not None  # as in a run that was stored before the key existed
    }
    return digest(json.dumps([tested_on, chosen], sort_keys=True))


def _varying_settings(runs: list[Mapping[str, Any]]) -> list[str]:
    """Keys that vary by themselves, not those that merely follow from a group's choice."""
    varying: dict[str, None] = {}
    for groups, prefixes in ((("task", "dynamics"), ("task.", "dynamics.")), (RESULT_GROUPS, "")):
        first_of_kind: dict[tuple[Any, ...], Mapping[str, Any]] = {}
        for settings in runs:
            kind = tuple(settings.get(f"{group}.name") for group in groups)
            first = first_of_kind.setdefault(kind, settings)
            differing = (
                key for key in {**first, **settings} if first.get(key) != settings.get(key)
            )
            varying |= {key: None for key in differing if key.startswith(prefixes)}
    return [key for key in varying if key not in ("seed", "init_from")]


def _cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list) else value
