"""Run folders as the one JSON document that the page draws. scripts/payload.d.ts has its types."""

import json
import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
import yaml

from spacectl.assessment import conditions, labels
from spacectl.assessment.compare.studies import Study, studies_of
from spacectl.assessment.groups import OPTIONAL_KEYS
from spacectl.assessment.results import staleness, tabulate
from spacectl.config.catalog import catalog
from spacectl.config.schema import Kind
from spacectl.readers.user_files import read_text
from spacectl.report.page.run_data import PageRun, best_first
from spacectl.report.page.saved_flights import saved_flights
from spacectl.report.page.scorecard import scorecards
from spacectl.report.page.verifications import verifications
from spacectl.store.run_folder import RECORD, RunFolder, Status, find_runs
from spacectl.support.files import plain

# So that the page is quick to open, it has all plots of so many runs, the envelope maps of so many,
# and so many figures of single cases. The best seed of every variant comes first.
_MOST_PLOTTED, _MOST_MAPPED, _MOST_CASE_FIGURES = 100, 400, 500_000
# Saving a grid or margins changes one of these.
_WATCHED = (RECORD, "tables", "policy/policy.json", "policy/weights.npz")


class PageData:
    """Reads a run again only when its folder has changed."""

    def __init__(self, folders: Sequence[str | Path], config_dirs: Sequence[str] = ()):
        self.folders = folders
        self.presets = catalog(config_dirs).get("experiment", {})
        self._runs: dict[Path, tuple[list[int], PageRun]] = {}
        self._judged: tuple[list[Any], list[dict[str, Any]]] = [], []
        self._studies: list[Study] = []
        # As of the latest `read`: each run by its key, and each verification's document.
        self.runs: dict[str, PageRun] = {}
        self.documents: list[Path] = []

    def read_for_file(self, file: Path, run_code: bool = False) -> dict[str, Any]:
        """With what a server would give on demand. Only `run_code` lets users' code run."""
        data = self.read()
        for saved, document in zip(data["verifications"], self.documents, strict=True):
            saved["link"] = quote(Path(os.path.relpath(document, file.resolve().parent)).as_posix())
        keys = {run: key for key, run in self.runs.items()}
        flights = saved_flights(self._studies, data["studies"], keys, run_code)
        return data | {"flights": plain(flights)}

    def read(self) -> dict[str, Any]:
        runs = [self._run(folder) for folder in find_runs(*self.folders)]
        self.runs = _by_key(runs)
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
        ranked = [best_first(runs[row] for row in rows) for rows in members.values()]
        details = _details(ranked, tables)
        settings = table.attrs["all_settings"]
        studies = self._scorecards(runs, stale)
        tested = {
            key: one for key, one in zip(table.attrs["conditions"], settings, strict=True) if one
        }
        saved = verifications(self.folders, [run.folder for run in runs])
        self.documents = [Path(one["report"]).absolute() for one in saved]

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
                | details.get(run, {"rank": None, "plots": [], "cases": None})
                | {"key": key, "values": values[row], "variant": variant_of[row]}
                | {"conditions": table.attrs["conditions"][row], "stale": stale[row]}
                | {"classical": kind == Kind.CLASSICAL}
                for row, ((key, run), kind) in enumerate(
                    zip(self.runs.items(), table["kind"], strict=True)
                )
            ],
            "variants": [
                {key: v for key, v in settings[rows[0]].items() if key not in ("seed", "init_from")}
                for rows in members.values()
            ],
            "conditions": {key: conditions.in_words(one) for key, one in tested.items()}
            | {study["key"]: study["conditions"] for study in studies},
            "paper": self._paper_figures(records),
            "studies": studies,
            "verifications": [
                one | {"link": f"verification.html?place={place}"}
                for place, one in enumerate(saved)
            ],
            "flights": {},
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
            self._studies = studies_of(runs)
            self._judged = [state, stale], scorecards(self._studies)
        return self._judged[1]

    def _paper_figures(self, records: list[dict[str, Any]]) -> list[dict[str, Any]]:
        names = {str(record.get("experiment")) for record in records} & set(self.presets)
        presets = (yaml.safe_load(read_text(self.presets[name])) for name in sorted(names))
        return [figure for preset in presets for figure in preset.get("paper") or ()]


def _by_key(runs: list[PageRun]) -> dict[str, PageRun]:
    """A run's key is its id, with a number if an earlier folder has that id too."""
    seen: Counter[str] = Counter()
    found = {}
    for run in runs:
        name = run.folder.run_id
        seen[name] += 1
        found[f"{name}/{seen[name]}" if seen[name] > 1 else name] = run
    return found


def _details(
    variants: list[list[PageRun]], tables: list[dict[str, Any]]
) -> dict[PageRun, dict[str, Any]]:
    """Of each tested run: its rank on validation, and its plots and cases while there is room."""
    ranks = {run: i for i, run in enumerate(best_first(run for runs in variants for run in runs))}
    turns = {run: turn for runs in variants for turn, run in enumerate(runs)}
    found, mapped, figures = {}, 0, 0
    for place, run in enumerate(sorted(turns, key=turns.__getitem__)):
        plots = run.plots(tables, place >= _MOST_PLOTTED) if mapped < _MOST_MAPPED else []
        mapped += bool(plots)
        figures += sum(map(len, run.cases.values()))
        cases = run.packed_cases() if figures <= _MOST_CASE_FIGURES else None
        found[run] = {"rank": ranks[run], "plots": plots, "cases": cases}
    return found
