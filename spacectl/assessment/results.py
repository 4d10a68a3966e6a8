"""One row a run."""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from spacectl.config.resolve import stored_kind
from spacectl.config.schema import RESULT_GROUPS, Kind
from spacectl.control.policy import Policy
from spacectl.errors import UserError
from spacectl.evaluation.directions import sounds_good
from spacectl.fingerprint.conditions import rewards_differ, with_later_defaults, with_laws_apart
from spacectl.fingerprint.earlier import with_law
from spacectl.fingerprint.fingerprint import Fingerprint, plant_and_cases
from spacectl.readers.user_files import signature
from spacectl.store.run_folder import RECORD, RunFolder, Status, find_runs

_EQUAL_BUDGET_RATIO = 1.25
_UNNAMED_HEADLINES = 3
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
        One row a run: run_id, status, the group choices, settings, kind, seed, steps, cpu_seconds,
        the test metrics and `fingerprint`. If any run's files have been edited since, `stale` says
        which. `attrs["settings"]` and `attrs["metrics"]` name those columns,
        `attrs["higher_is_better"]` the metrics that are not costs and `attrs["headline_metrics"]`
        the main ones. `attrs["folders"]` holds each row's path. If the runs' rewards differ,
        `return` is a column but not among the metrics.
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
        record["fingerprint"] = made = _fingerprint(run, record)
        if (
            made.weights
            and _is_newer(run)
            and _controller(run, record) not in (None, made.controller)
        ):
            record["replaced"] = "its weights or gains have been replaced"
    except UserError as error:
        record = {"status": Status.DAMAGED, "error": str(error), "settings": {}, "summary": {}}
    return record | {"run_id": run.run_id}


def _fingerprint(run: RunFolder, record: dict[str, Any]) -> Fingerprint:
    try:
        return run.fingerprint(record)
    except (KeyError, TypeError, AttributeError) as error:
        raise UserError(f"{run.path} has a damaged fingerprint ({error!r}).") from error


def stored_controller(run: RunFolder) -> str | None:
    """The digest of the controller that the folder holds now. None if that cannot be told."""
    record = read_record(run)
    return _controller(run, record) if "fingerprint" in record else None  # or it is damaged


def _is_newer(run: RunFolder) -> bool:
    """Whether the policy was written after the record. Loading every policy would be slow."""
    recorded_ns = (run.path / RECORD).stat().st_mtime_ns
    return any(file.stat().st_mtime_ns > recorded_ns for file in run.policy.glob("*.*"))


def _controller(run: RunFolder, record: dict[str, Any]) -> str | None:
    made, settings, weights = record["fingerprint"], with_law(record["settings"]), None
    if "seed" in settings:  # it is trained or tuned
        try:
            weights, gains = _stored_policy(run.policy, *map(signature, run.policy.glob("*.*")))
        except (UserError, KeyError, TypeError):
            return None
        settings = settings | {f"baseline.gains.{name}": value for name, value in gains.items()}
    return Fingerprint.of_settings(settings, made.inputs, weights).controller


@lru_cache(maxsize=4096)
def _stored_policy(folder: Path, *versions: tuple[int, ...]) -> tuple[str, dict[str, float]]:
    policy = Policy.load(folder)
    return policy.digest(), policy.config.get("baseline", {}).get("gains", {})


def staleness(records: Sequence[dict[str, Any]]) -> list[str | None]:
    """For each record, why its results no longer speak of the user's present files."""
    known: dict[str, str | None] = {}
    found = []
    for record in records:
        made: Fingerprint | None = record.get("fingerprint")
        key = made and repr((made.plant, made.dispersions, made.inputs))
        if made and key and key not in known:
            known[key] = "; ".join(made.outdated(record["settings"])) or None
        reason = known[key] if key and record["summary"] else None
        found.append(reason or record.get("replaced"))
    return found


def _identified(record: dict[str, Any]) -> dict[str, Any]:
    made: Fingerprint | None = record.get("fingerprint")
    return with_law(record["settings"]) | (made.as_settings() if made else {})


def tabulate(records: list[dict[str, Any]], wanted: Sequence[str] = ()) -> pd.DataFrame:
    all_settings = with_laws_apart(list(map(_identified, records)))
    all_settings = with_later_defaults(all_settings)
    known = (key for key in wanted if "." in key and any(key in one for one in all_settings))
    keys = list(dict.fromkeys([*known, *_varying_settings(all_settings), *_tuned_apart(records)]))
    unequal = _unequal_peers(records, all_settings)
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
    for name, values in unequal.items():
        rows = [row | {name: value} for row, value in zip(rows, values, strict=True)]
        keys.append(name)
    settings_columns = [*labelled, *RESULT_GROUPS, *keys]
    errors = ["error"] if any(row["error"] for row in rows) else []
    columns = ["run_id", "status", *settings_columns, "kind", *_BOOKKEEPING, *metrics, *errors]
    table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(metrics, float))
    if any(made := [record.get("fingerprint") for record in records]):
        table["fingerprint"] = [one and str(one) for one in made]
    if any(stale := staleness(records)):
        table["stale"] = stale
    for key in ("seed", "steps", *keys):
        if all(type(row[key]) in (int, type(None)) for row in rows):
            table[key] = table[key].astype("Int64")
    conditions = _ByRow("/".join(plant_and_cases(settings)) for settings in all_settings)
    # Each run keeps its own return, but it is no metric to rank or pool them by.
    unlike = ["return"] * rewards_differ(all_settings)
    metrics = [name for name in metrics if name not in unlike]
    table.attrs = {"settings": settings_columns, "metrics": metrics, "conditions": conditions}
    table.attrs["higher_is_better"] = _higher_is_better(records, metrics)
    table.attrs["headline_metrics"] = _headline_metrics(records, metrics)
    table.attrs["all_settings"] = _ByRow(all_settings)
    return table


def check_inside(folder: RunFolder, name: str) -> None:
    """A link in a run folder must not put another file's content into a report."""
    if not (folder.path / name).resolve().is_relative_to(folder.path.resolve()):
        raise OSError(f"{name} leads out of the run folder")


def budgets_differ(steps: Sequence[int]) -> bool:
    """By more than the last batch or generation of a run accounts for."""
    return len(steps) > 1 and max(steps) > _EQUAL_BUDGET_RATIO * min(steps)


def _unequal_peers(
    records: list[dict[str, Any]], all_settings: list[dict[str, Any]]
) -> dict[str, list[Any]]:
    """Columns that tell apart runs which look like seeds of one another and are not."""
    peers = [
        json.dumps([record.get("label"), settings | {"seed": 0, "init_from": 0}], sort_keys=True)
        for record, settings in zip(records, all_settings, strict=True)
    ]
    columns = {
        "planned_steps": [record.get("planned_steps") or None for record in records],
        "warm_start": [bool(settings.get("init_from")) or None for settings in all_settings],
    }
    return {
        name: values
        for name, values in columns.items()
        if len(set(zip(peers, values, strict=True))) > len(set(peers))
    }


def _headline_metrics(records: list[dict[str, Any]], metrics: list[str]) -> list[str]:
    """Those that the tasks name. Of a task that names none, its first few."""
    named = [name for record in records for name in record.get("headline_metrics") or ()]
    own = [name for name in metrics if name not in (*_ALWAYS_HIGHER, "episode_steps")]
    chosen = [name for name in named if name in metrics] or own[:_UNNAMED_HEADLINES]
    return list(dict.fromkeys(["success_rate", *["return"] * ("return" in metrics), *chosen]))


def _varying_settings(runs: Sequence[Mapping[str, Any]]) -> list[str]:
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
