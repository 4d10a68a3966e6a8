"""What the page shows of one run: its curve, cases, plots and margins."""

import math
import os
from base64 import b64encode
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from spacectl.assessment import conditions, labels
from spacectl.assessment.compare.studies import StoredRun
from spacectl.assessment.margins.stored import stored_margins
from spacectl.assessment.results import check_inside, stored_controller
from spacectl.assessment.stability.stored import stored_stability
from spacectl.config.avionics import AVIONICS
from spacectl.fingerprint.conditions import tested_on
from spacectl.store.run_folder import RunFolder, Status

# The time histories of the first test cases.
FIRST_TABLE = "trajectories"
_MAX_TABLE_ROWS = 5000
_MAX_CURVE_POINTS = 200
_MAX_TRAINING_POINTS = 300
_MARGIN_COLUMNS = (
    *("parameter", "nominal", "low", "high", "low_reached", "high_reached"),
    *("trained_low", "trained_high", "low_db", "high_db", "requirement", "probability", "cases"),
    *("conditions", "fingerprint", "stale"),
)
_LOOP_COLUMNS = (
    *("loop", "at_s", "stable", "gain_margin_db", "phase_margin_deg", "delay_margin_s"),
    *("modulus_margin", "disk_margin", "worst_case", "conditions", "fingerprint", "note", "stale"),
)


class PageRun(StoredRun):
    """A part that cannot be read becomes the run's `error`, and the rest is still shown."""

    def __init__(self, folder: RunFolder):
        super().__init__(folder)
        self._columns: dict[tuple[str, ...], dict[str, list[Any]]] = {}
        # By table and case, once they have been read.
        self.paths: dict[str, dict[int, pd.DataFrame]] = {}
        self.margins: list[dict[str, Any]] = []
        self.stability: list[dict[str, Any]] = []
        with self.reading("margins"):
            self.margins = _rows(stored_margins(folder), _MARGIN_COLUMNS)
        with self.reading("stability margins"):
            self.stability = _rows(stored_stability(folder), _LOOP_COLUMNS, infinity="∞")

    def payload(self) -> dict[str, Any]:
        shown = "run_id", "status", "error", "steps", "cpu_seconds"
        rows = self.validations[:: -_stride(len(self.validations), _MAX_CURVE_POINTS)][::-1]
        names = rows[-1] if rows else ["steps"]
        return {key: self.record.get(key) for key in shown} | {
            "path": os.path.relpath(self.folder.path),
            "summary": {} if self.record["status"] == Status.FAILED else self.record["summary"],
            "case_count": len(self.cases.get("return", ())),
            "curve": {name: rounded([row.get(name) for row in rows]) for name in names},
            "validation": self.record.get("validation") or {},
            "margins": self.margins,
            "stability": self.stability,
            "fingerprint": str(self.record.get("fingerprint") or "") or None,
        }

    def packed_cases(self) -> dict[str, str]:
        return {name: packed(values) for name, values in self.cases.items()}

    def plots(self, tables: list[dict[str, Any]], maps_only: bool) -> list[dict[str, Any]]:
        """All but those of single cases. The columns that they draw are added to `tables`."""
        found = []
        with self.reading("plots"):
            plots = self.record.get("plots", ())
            for name in dict.fromkeys(plot["table"] for plot in plots):
                is_map = name.startswith("envelope")
                if name == FIRST_TABLE or (maps_only and not is_map):
                    continue
                drawn = [plot for plot in plots if plot["table"] == name]
                used = {c for p in drawn for c in (p["x"], *p["y"], p["z"], p["group"]) if c}
                if is_map:
                    drawn = [plot | {"title": plot["title"] + self._caveat(name)} for plot in drawn]
                tables.append(self._drawn_columns(name, used))
                found += [self.described(plot) | {"data": len(tables) - 1} for plot in drawn]
        return found

    def _caveat(self, grid: str) -> str:
        """If the grid is not of the run's present controller, or not under its test conditions."""
        saved = str(self.table(grid).get("fingerprint", ["//"])[0])
        plant, controller, cases = saved.split("/")
        if controller and stored_controller(self.folder) not in (None, controller):
            return " (stale)"
        own, dispersions = self.record["fingerprint"], cases.partition("-")[0]
        if plant and (plant, dispersions) != (own.plant, own.dispersions):
            return f" (under other conditions: {plant}/{dispersions})"
        return ""

    def described(self, plot: dict[str, Any]) -> dict[str, Any]:
        limit = plot.get("limit")
        limit = self.record["settings"].get(limit) if isinstance(limit, str) else limit
        swept = [plot["x"], *(plot["y"] if plot["z"] else ())]
        return plot | {
            "y_title": labels.shared_title(plot["title"], plot["y"]),
            "limit": abs(limit) if isinstance(limit, int | float) else None,
            "run_id": self.record["run_id"],
            "parameters": {
                name: self._parameter(name)
                for name in swept
                if plot["table"].startswith("envelope")
            },
        }

    def _parameter(self, name: str) -> dict[str, Any]:
        """Runs of version 0.1 did not record nominal values, but tests that kept one show it."""
        nominal = (AVIONICS | self.record.get("nominal_context", {})).get(name)
        if nominal is None and name not in conditions.ranges(tested_on(self.record["settings"])):
            nominal = self.table("episodes").get(name, [None])[0]
        trained = "seed" in self.record["settings"]
        span = conditions.ranges(self.record["settings"]).get(name) if trained else None
        vehicles = self.table("training_contexts") if self._has("training_contexts") else {}
        sampled = list(vehicles.get(name, ()))[:_MAX_TRAINING_POINTS]
        return {"nominal": nominal, "trained": span, "sampled": rounded(sampled)}

    def _drawn_columns(self, name: str, used: Collection[str]) -> dict[str, list[Any]]:
        key = name, *sorted(used)
        if key not in self._columns:
            table = self.table(name)
            table = table.iloc[:: _stride(len(table), _MAX_TABLE_ROWS)]
            self._columns[key] = {column: rounded(table[column].tolist()) for column in key[1:]}
        return self._columns[key]

    def _has(self, table: str) -> bool:
        return (self.folder.path / "tables" / f"{table}.csv").exists()

    def table(self, name: str) -> pd.DataFrame:
        check_inside(self.folder, f"tables/{name}.csv")
        return self.folder.table(name)

    @contextmanager
    def reading(self, part: str) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, KeyError, TypeError) as error:
            self.record["error"] = f"Its {part} cannot be read: {error}"


def best_first(runs: Iterable[PageRun]) -> list[PageRun]:
    """Those that were tested, by their validation scores."""
    tested = (run for run in runs if run.record["status"] == Status.FINISHED and run.cases)
    return sorted(tested, key=lambda run: run.validation_score or (0, -np.inf), reverse=True)


def packed(values: np.ndarray) -> str:
    """As single-precision floats in base 64, which is shorter and quicker than JSON's digits."""
    with np.errstate(over="ignore"):
        return b64encode(values.astype("<f4").tobytes()).decode()


def rounded(values: list[Any]) -> list[Any]:
    """To six digits, with null for what JSON cannot hold."""
    return [
        (float(f"{v:.6g}") if math.isfinite(v) else None) if isinstance(v, float) else v
        for v in values
    ]


def _rows(
    table: pd.DataFrame, columns: tuple[str, ...], infinity: str | None = None
) -> list[dict[str, Any]]:
    rows = table[list(columns)].to_dict("records") if len(table) else []
    return [
        {str(k): None if pd.isna(v) else infinity if v == math.inf else v for k, v in row.items()}
        for row in rows
    ]


def _stride(count: int, most: int) -> int:
    return max(math.ceil(count / most), 1)
