"""What the page shows of one run: its curve, plots and margins."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from spacectl.assessment import conditions, labels
from spacectl.assessment.compare.studies import StoredRun
from spacectl.assessment.margins.stored import stored_margins
from spacectl.assessment.results import check_inside, stored_controller
from spacectl.config.avionics import AVIONICS
from spacectl.evaluation.worst_trajectories import WORST_TABLE
from spacectl.fingerprint.conditions import tested_on
from spacectl.store.run_folder import RunFolder

_MAX_TABLE_ROWS = 5000
_MAX_CURVE_POINTS = 200
_MAX_TRAINING_POINTS = 300
_MARGIN_COLUMNS = (
    *("parameter", "nominal", "low", "high", "low_reached", "high_reached"),
    *("trained_low", "trained_high", "low_db", "high_db", "requirement", "probability", "cases"),
    *("conditions", "fingerprint", "stale"),
)


class PageRun(StoredRun):
    """A part that cannot be read becomes the run's `error`, and the rest is still shown."""

    def __init__(self, folder: RunFolder):
        super().__init__(folder)
        self._columns: dict[tuple[str, ...], dict[str, list[Any]]] = {}
        self.margins: list[dict[str, Any]] = []
        with self._reading("margins"):
            if len(table := stored_margins(folder)):
                table = table[list(_MARGIN_COLUMNS)].astype(object)
                self.margins = table.where(table.notna(), None).to_dict("records")

    def payload(self) -> dict[str, Any]:
        shown = "run_id", "status", "error", "steps", "cpu_seconds", "summary"
        rows = self.validations[:: -_stride(len(self.validations), _MAX_CURVE_POINTS)][::-1]
        names = rows[-1] if rows else ["steps"]
        return {key: self.record.get(key) for key in shown} | {
            "curve": {name: rounded([row.get(name) for row in rows]) for name in names},
            "validation": self.record.get("validation") or {},
            "margins": self.margins,
            "fingerprint": str(self.record.get("fingerprint") or "") or None,
        }

    def plots(self, known: Collection[str], tables: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """Those whose title is not `known`. The columns that they draw are added to `tables`."""
        found = []
        with self._reading("plots"):
            plots = [plot for plot in self.record.get("plots", ()) if plot["title"] not in known]
            for name in dict.fromkeys(plot["table"] for plot in plots):
                drawn = [plot for plot in plots if plot["table"] == name]
                used = {c for p in drawn for c in (p["x"], *p["y"], p["z"], p["group"]) if c}
                places: dict[str, int | None] = {"data": len(tables), "worst": None}
                if name.startswith("envelope") and self._is_of_another_policy(name):
                    drawn = [plot | {"title": f"{plot['title']} (stale)"} for plot in drawn]
                tables.append(self._drawn_columns(name, used))
                if name == "trajectories" and self._has(WORST_TABLE):
                    places["worst"] = len(tables)
                    tables.append(self._drawn_columns(WORST_TABLE, used))
                found += [self._plot(plot) | places for plot in drawn]
        return found

    def _is_of_another_policy(self, grid: str) -> bool:
        saved = str(self._table(grid).get("fingerprint", ["/"])[0]).split("/")[1]
        return bool(saved) and stored_controller(self.folder) not in (None, saved)

    def _plot(self, plot: dict[str, Any]) -> dict[str, Any]:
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
            nominal = self._table("episodes").get(name, [None])[0]
        trained = "seed" in self.record["settings"]
        span = conditions.ranges(self.record["settings"]).get(name) if trained else None
        vehicles = self._table("training_contexts") if self._has("training_contexts") else {}
        sampled = list(vehicles.get(name, ()))[:_MAX_TRAINING_POINTS]
        return {"nominal": nominal, "trained": span, "sampled": rounded(sampled)}

    def _drawn_columns(self, name: str, used: Collection[str]) -> dict[str, list[Any]]:
        key = name, *sorted(used)
        if key not in self._columns:
            table = self._table(name)
            table = table.iloc[:: _stride(len(table), _MAX_TABLE_ROWS)]
            self._columns[key] = {column: rounded(table[column].tolist()) for column in key[1:]}
        return self._columns[key]

    def _has(self, table: str) -> bool:
        return (self.folder.path / "tables" / f"{table}.csv").exists()

    def _table(self, name: str) -> pd.DataFrame:
        check_inside(self.folder, f"tables/{name}.csv")
        return self.folder.table(name)

    @contextmanager
    def _reading(self, part: str) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, KeyError, TypeError) as error:
            self.record["error"] = f"Its {part} cannot be read: {error}"


def rounded(values: list[Any]) -> list[Any]:
    """To six digits, with null for what JSON cannot hold."""
    return [
        (float(f"{v:.6g}") if math.isfinite(v) else None) if isinstance(v, float) else v
        for v in values
    ]


def _stride(count: int, most: int) -> int:
    return max(math.ceil(count / most), 1)
