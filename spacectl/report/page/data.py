"""Run folders as the one JSON document that the page draws. scripts/payload.d.ts has its types."""

import json
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from spacectl.assessment import labels
from spacectl.assessment.compare.judging import SUCCESS
from spacectl.assessment.groups import OPTIONAL_KEYS
from spacectl.assessment.results import staleness, tabulate
from spacectl.config.catalog import catalog
from spacectl.config.schema import Kind
from spacectl.readers.user_files import read_text
from spacectl.report.page.run_data import PageRun, rounded
from spacectl.report.page.scorecard import scorecards
from spacectl.report.page.verifications import verifications
from spacectl.store.run_folder import RECORD, RunFolder, Status, find_runs
from spacectl.support.files import plain

# Plots and distributions are kept for so many variants, so that the page is quick to open.
MAX_PLOTTED_VARIANTS = 100
_QUANTILES = np.linspace(0, 1, 201)
# Saving a grid or margins changes one of these.
_WATCHED = (RECORD, "tables", "policy/policy.json", "policy/weights.npz")


class PageData:
    """Reads a run again only when its folder has changed."""

    def __init__(self, folders: Sequence[str | Path], config_dirs: Sequence[str] = ()):
        self.folders = folders
        self.presets = catalog(config_dirs).get("experiment", {})
        self._runs: dict[Path, tuple[list[int], PageRun]] = {}
        self._judged: tuple[list[Any], list[dict[str, Any]]] = [], []

    def read(self) -> dict[str, Any]:
        runs = [self._run(folder) for folder in find_runs(*self.folders)]
        records = [run.record for run in runs]
        table = tabulate(records)
        keys = [key for key in table.attrs["settings"] if table[key].notna().any()]
        cells = table[[*keys, "seed"]].astype(object).to_dict("records")
        values = [{key: None if pd.isna(v) else v for key, v in row.items()} for row in cells]

        stale = staleness(records)
        members: dict[str, list[int]] = defaultdict(list)
        for row, settings in enumerate(table.attrs["all_settings"]):
            identity = [{**settings, "seed": 0, "init_from": 0}, values[row] | {"seed": 0}]
            members[json.dumps(plain(identity), sort_keys=True)].append(row)
        variant_of = {row: place for place, rows in enumerate(members.values()) for row in rows}
        tables: list[dict[str, Any]] = []
        variants = []
        for place, rows in enumerate(members.values()):
            settings = table.attrs["all_settings"][rows[0]]
            plotted = [runs[row] for row in rows if place < MAX_PLOTTED_VARIANTS]
            variants.append(_variant(settings, plotted, table.attrs["higher_is_better"], tables))

        metrics = [name for name in table.attrs["metrics"] if table[name].notna().any()]
        names = {*metrics, *(name for one in tables for name in one)}
        names |= {margin["parameter"] for run in runs for margin in run.margins}
        data = {
            "title": ", ".join(Path(folder).resolve().name for folder in self.folders),
            "keys": keys,
            "metrics": {
                name: name in table.attrs["higher_is_better"] for name in metrics or ["return"]
            },
            "titles": {name: labels.axis_title(name) for name in sorted(names)},
            "bare": labels.BARE_KEYS,
            "optional": OPTIONAL_KEYS,
            "colours": {
                "controllers": labels.CONTROLLER_COLOURS,
                "fixed_laws": labels.FIXED_LAW_COLOURS,
                "spare": labels.SPARE_COLOURS,
            },
            "runs": [
                run.payload()
                | {"values": values[row], "variant": variant_of[row], "conditions": conditions}
                | {"classical": kind == Kind.CLASSICAL, "stale": stale[row]}
                for row, (run, conditions, kind) in enumerate(
                    zip(runs, table.attrs["conditions"], table["kind"], strict=True)
                )
            ],
            "variants": variants,
            "paper": self._paper_figures(records),
            "studies": self._scorecards(runs, stale),
            "verifications": verifications(self.folders, [run.folder for run in runs]),
        }
        return {**plain(data), "tables": tables}

    def _run(self, folder: RunFolder) -> PageRun:
        files = (folder.path / name for name in _WATCHED)
        stamp = [file.stat().st_mtime_ns if file.exists() else 0 for file in files]
        if folder.path not in self._runs or self._runs[folder.path][0] != stamp:
            self._runs[folder.path] = stamp, PageRun(folder)
        return self._runs[folder.path][1]

    def _scorecards(self, runs: list[PageRun], stale: list[str | None]) -> list[dict[str, Any]]:
        """Judged again only when more has changed than the progress of running runs."""
        state = [run.folder.path if run.record["status"] == Status.RUNNING else run for run in runs]
        if [state, stale] != self._judged[0]:
            self._judged = [state, stale], scorecards(runs)
        return self._judged[1]

    def _paper_figures(self, records: list[dict[str, Any]]) -> list[dict[str, Any]]:
        names = {str(record.get("experiment")) for record in records} & set(self.presets)
        presets = (yaml.safe_load(read_text(self.presets[name])) for name in sorted(names))
        return [figure for preset in presets for figure in preset.get("paper") or ()]


def _variant(
    settings: dict[str, Any], runs: list[PageRun], higher: list[str], tables: list[dict[str, Any]]
) -> dict[str, Any]:
    """Each plot is from the run that validated best among those that have it."""
    finished = [run for run in runs if run.record["status"] == Status.FINISHED]
    plots: list[dict[str, Any]] = []
    for run in sorted(finished, key=lambda run: run.validation_score or (0, -np.inf), reverse=True):
        plots += run.plots({plot["title"] for plot in plots}, tables)
    metrics = dict.fromkeys(name for run in finished for name in run.cases if name != SUCCESS)
    spreads = {name: _distribution(finished, name, name in higher) for name in metrics}
    return {
        "settings": {key: v for key, v in settings.items() if key not in ("seed", "init_from")},
        "plots": plots,
        "cases": {name: spread for name, spread in spreads.items() if spread},
    }


def _distribution(
    runs: list[PageRun], metric: str, higher_is_better: bool
) -> dict[str, Any] | None:
    having = [run for run in runs if metric in run.cases]
    values = np.array([run.cases[metric] for run in having])
    known = np.isfinite(values)
    if not known.any():
        return None
    merit = np.where(known, values if higher_is_better else -values, np.inf)
    row, case = np.unravel_index(merit.argmin(), merit.shape)
    return {
        "quantiles": rounded(np.quantile(values[known], _QUANTILES).tolist()),
        "known": float(known.mean()),
        "worst_run": having[row].record["run_id"],
        "worst_case": int(case),
    }
