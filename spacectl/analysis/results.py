"""One row a run."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from spacectl.analysis.labels import sounds_good
from spacectl.config.resolve import stored_kind
from spacectl.config.schema import DEFAULT_LAW, RESULT_GROUPS, Kind
from spacectl.errors import UserError
from spacectl.store.run_folder import RunFolder, Status, find_runs
from spacectl.user_files import digest

_NOT_THE_TEST = ("task.baseline.", "task.curriculum.", "task.segments.", "task.training.")
_SUPERVISED = "controller.supervisor.enabled"
_ALWAYS_HIGHER = ("return", "success_rate", "validation_score")
_BOOKKEEPING = ("seed", "steps", "cpu_seconds")


class _ByRow(list[Any]):
    """A value for each row, by its index label, kept in a table's `attrs`."""

    def __deepcopy__(self, memo: Any) -> "_ByRow":
        return self  # pandas copies `attrs` at every operation, which would crawl for a big sweep


def load_results(*folders: str | Path, settings: Sequence[str] = ()) -> pd.DataFrame:
    """Read stored runs into a table. A damaged run is a row, not an error.

    Args:
        folders: Outputs or run folders, on disk or on S3. They are searched at every depth.
        settings: Dotted config keys to add as columns. Those that vary are always there.

    Returns:
        One row a run: run_id, status, the group choices, settings, kind, seed, steps, cpu_seconds
        and the test metrics. `attrs["settings"]` and `attrs["metrics"]` name those columns,
        `attrs["higher_is_better"]` the metrics that are not costs, and `attrs["folders"]` holds
        each row's path.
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
        record = {"status": Status.DAMAGED, "error": str(error), "settings": {}, "summary": {}}
    return record | {"run_id": run.run_id}


def tabulate(records: list[dict[str, Any]], wanted: Sequence[str] = ()) -> pd.DataFrame:
    all_settings = [_with_law(record["settings"]) for record in records]
    known = (key for key in wanted if "." in key and any(key in one for one in all_settings))
    keys = list(dict.fromkeys([*known, *_varying_settings(all_settings), *_tuned_apart(records)]))
    labelled = ["label"] if any(record.get("label") for record in records) else []
    names = (name for record in records for name in record["summary"])
    metrics = list(dict.fromkeys(["return", "success_rate", *names]))
    rows = [
        {key: record.get(key) for key in ("run_id", "status", "label", "error", *_BOOKKEEPING)}
        | {group: settings.get(f"{group}.name") for group in RESULT_GROUPS}
        | {key: _cell(settings.get(key)) for key in ("seed", *keys)}
        | {"kind": _cell(stored_kind(settings))}
        | record["summary"]
        for record, settings in zip(records, all_settings, strict=True)
    ]
    settings_columns = [*labelled, *RESULT_GROUPS, *keys]
    errors = ["error"] if any(row["error"] for row in rows) else []
    columns = ["run_id", "status", *settings_columns, "kind", *_BOOKKEEPING, *metrics, *errors]
    table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(metrics, float))
    for key in ("seed", "steps", *keys):
        if all(type(row[key]) in (int, type(None)) for row in rows):
            table[key] = table[key].astype("Int64")
    conditions = _ByRow(map(conditions_key, all_settings))
    table.attrs = {"settings": settings_columns, "metrics": metrics, "conditions": conditions}
    table.attrs["higher_is_better"] = _higher_is_better(records, metrics)
    return table


def _with_law(settings: dict[str, Any]) -> dict[str, Any]:
    """Runs of version 0.1 name no law, since each task had one."""
    controller = stored_kind({"controller.name": settings.get("controller.name")})
    uses_law = controller in (Kind.CLASSICAL, Kind.HYBRID)
    if "baseline.name" not in settings and (uses_law or settings.get(_SUPERVISED)):
        return settings | {"baseline.name": DEFAULT_LAW, "baseline.ignores_actions": True}
    return settings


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


def _tuned_apart(records: list[dict[str, Any]]) -> list[str]:
    """Keys in which tuning files make runs differ, though they share that group's choice.

    Two algorithms may be tuned to train on different problems, which a comparison must show.
    """
    found = []
    for key in dict.fromkeys(key for record in records for key in record.get("tuning") or ()):
        group = key.partition(".")[0]
        values: dict[tuple[Any, ...], set[str]] = {}
        for settings in (record["settings"] for record in records if key in record["settings"]):
            kind = settings.get("task.name"), settings.get(f"{group}.name")
            values.setdefault(kind, set()).add(repr(settings[key]))
        if group != "algorithm" and any(len(seen) > 1 for seen in values.values()):
            found.append(key)
    return found


def _higher_is_better(records: list[dict[str, Any]], metrics: list[str]) -> list[str]:
    """Runs of version 0.1, and tasks that declare no directions, are judged by their names."""
    higher: set[str] = set()
    for record in records:
        declared = record.get("higher_is_better")
        higher.update(filter(sounds_good, record["summary"]) if declared is None else declared)
    return [name for name in metrics if name in higher or name in _ALWAYS_HIGHER]


def _cell(value: Any) -> Any:
    if isinstance(value, Kind):
        return value.value
    return json.dumps(value) if isinstance(value, list) else value
