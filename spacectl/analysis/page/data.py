"""Run folders as the one JSON document that the page draws."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from spacectl.analysis import labels
from spacectl.analysis.conditions import conditions_key
from spacectl.analysis.results import read_record, tabulate
from spacectl.config.catalog import catalog
from spacectl.files import plain
from spacectl.store.run_folder import RECORD, RunFolder, find_runs
from spacectl.user_files import read_text

# Task plots show one seed of each variant. These limits keep the page quick to open.
MAX_PLOTTED_VARIANTS = 100
_MAX_TABLE_ROWS = 5000
_MAX_CURVE_POINTS = 200
_VALIDATION = "validation/"


class PageData:
    """Reads a run again only when its record has changed."""

    def __init__(self, folders: Sequence[str | Path], config_dirs: Sequence[str] = ()):
        self.folders = folders
        self.presets = catalog(config_dirs).get("experiment", {})
        self._runs: dict[Path, tuple[int, dict[str, Any]]] = {}

    def read(self) -> dict[str, Any]:
        folders = find_runs(*self.folders)
        records = [self._record(folder) for folder in folders]
        table = tabulate(records)
        keys = [key for key in table.attrs["settings"] if table[key].notna().any()]
        cells = table[keys].astype(object).to_dict("records")

        variants: dict[str, dict[str, Any]] = {}
        tables: list[dict[str, Any]] = []
        runs = []
        for folder, record, values in zip(folders, records, cells, strict=True):
            settings = {
                k: v for k, v in record["settings"].items() if k not in ("seed", "init_from")
            }
            fresh = {"index": len(variants), "settings": settings, "plots": []}
            variant = variants.setdefault(json.dumps([settings, record.get("label")]), fresh)
            if variant["index"] < MAX_PLOTTED_VARIANTS and record["status"] == "finished":
                _add_plots(variant, folder, record, tables)
            runs.append(
                {key: record.get(key) for key in ("run_id", "status", "error", "steps", "curve")}
                | {key: record.get(key) for key in ("planned_steps", "cpu_seconds", "summary")}
                | {
                    "values": {key: None if pd.isna(v) else v for key, v in values.items()}
                    | {"seed": record["settings"].get("seed")},
                    "variant": variant["index"],
                    "conditions": conditions_key(record["settings"]),
                }
            )
        metrics = [name for name in table.attrs["metrics"] if table[name].notna().any()]
        columns = {name for one in tables for name in one}
        data = {
            "title": ", ".join(Path(folder).resolve().name for folder in self.folders),
            "keys": keys,
            "metrics": {
                name: name in table.attrs["higher_is_better"] for name in metrics or ["return"]
            },
            "titles": {name: labels.axis_title(name) for name in sorted({*metrics, *columns})},
            "bare": labels.BARE_KEYS,
            "colours": {
                "controllers": labels.CONTROLLER_COLOURS
                | {"baseline": labels.FIXED_LAW_COLOURS[0]},
                "second_baseline": labels.FIXED_LAW_COLOURS[1],
                "spare": labels.SPARE_COLOURS,
            },
            "runs": runs,
            "variants": list(variants.values()),
            "paper": self._paper_figures(records),
        }
        return {**plain(data), "tables": tables}

    def _record(self, folder: RunFolder) -> dict[str, Any]:
        file = folder.path / RECORD
        stamp = file.stat().st_mtime_ns if file.exists() else 0
        if folder.path not in self._runs or self._runs[folder.path][0] != stamp:
            record = read_record(folder)
            try:
                record["curve"] = _curve(folder)
            except (OSError, ValueError, KeyError, TypeError) as error:
                record["error"] = f"Its learning curve cannot be read: {error}"
            self._runs[folder.path] = stamp, record
        return self._runs[folder.path][1]

    def _paper_figures(self, records: list[dict[str, Any]]) -> list[dict[str, Any]]:
        names = {str(record.get("experiment")) for record in records} & set(self.presets)
        presets = (yaml.safe_load(read_text(self.presets[name])) for name in sorted(names))
        return [figure for preset in presets for figure in preset.get("paper") or ()]


def _inside(folder: RunFolder, name: str) -> None:
    """A link in a run folder must not put another file's content on the page."""
    if not (folder.path / name).resolve().is_relative_to(folder.path):
        raise OSError(f"{name} leads out of the run folder")


def _curve(folder: RunFolder) -> dict[str, list[Any]]:
    _inside(folder, "metrics.jsonl")
    rows = [row for row in folder.metrics() if f"{_VALIDATION}return" in row]
    rows = rows[:: -max(-(-len(rows) // _MAX_CURVE_POINTS), 1)][::-1]
    names = [name for name in (rows[-1] if rows else ()) if name.startswith(_VALIDATION)]
    curve = {
        name.removeprefix(_VALIDATION): _rounded([r.get(name) for r in rows]) for name in names
    }
    return {"steps": [row["steps"] for row in rows], **curve}


def _add_plots(
    variant: dict[str, Any], folder: RunFolder, record: dict[str, Any], tables: list[dict[str, Any]]
) -> None:
    """Add the plots that `variant` has from no run yet, and the columns that they draw."""
    known = {plot["title"] for plot in variant["plots"]}
    try:
        plots = [plot for plot in record.get("plots", ()) if plot["title"] not in known]
        cache = record.setdefault("tables", {})
        for name in dict.fromkeys(plot["table"] for plot in plots):
            drawn = [plot for plot in plots if plot["table"] == name]
            if name not in cache:
                _inside(folder, f"tables/{name}.csv")
                table = folder.table(name)
                table = table.iloc[:: max(-(-len(table) // _MAX_TABLE_ROWS), 1)]
                used = {c for p in drawn for c in (p["x"], *p["y"], p["z"], p["group"]) if c}
                cache[name] = {column: _rounded(table[column].tolist()) for column in sorted(used)}
            for plot in drawn:
                y_title = labels.shared_title(plot["title"], plot["y"])
                variant["plots"].append({**plot, "data": len(tables), "y_title": y_title})
            tables.append(cache[name])
    except (OSError, ValueError, KeyError, TypeError) as error:
        record["error"] = f"Its plots cannot be read: {error}"


def _rounded(values: list[Any]) -> list[Any]:
    """To six digits, with null for what JSON cannot hold."""
    return [
        (float(f"{v:.6g}") if math.isfinite(v) else None) if isinstance(v, float) else v
        for v in values
    ]
