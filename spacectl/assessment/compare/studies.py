"""Runs, or a user's table of cases, sorted into groups that met the same test cases."""

import contextlib
import json
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from spacectl.assessment import conditions
from spacectl.assessment.compare.judging import SUCCESS, Contest, Entrant, judge
from spacectl.assessment.groups import default_grouping, group_name
from spacectl.assessment.results import check_inside, read_record, results_table, tabulate
from spacectl.config.schema import Kind
from spacectl.errors import UserError, suggest
from spacectl.fingerprint.conditions import rewards_differ, tested_on
from spacectl.store.run_folder import RECORD, RunFolder, Status

_UNDER_WAY = (Status.PLANNED, Status.RUNNING, Status.STOPPED, Status.INTERRUPTED)
_VALIDATION = "validation/"


class StoredRun:
    """A run's record and test cases, each read once."""

    def __init__(self, folder: RunFolder):
        self.folder, self.record = folder, read_record(folder)
        # By metric, a value a test case. Empty unless the run has finished and they can be read.
        self.cases: dict[str, np.ndarray] = {}
        # The logged rows that hold validation scores, without their prefix.
        self.validations: list[dict[str, Any]] = []
        try:
            if self.record["status"] == Status.FINISHED:
                self.cases = self._read_cases()
        except (OSError, ValueError, KeyError) as error:
            self.record["error"] = f"Its test cases cannot be read: {error}"
        try:
            self.validations = self._read_validations()
        except (OSError, ValueError, KeyError, TypeError) as error:
            self.record["error"] = f"Its learning curve cannot be read: {error}"

    @property
    def validation_score(self) -> tuple[float, float] | None:
        """The success rate and return of the policy that was kept."""
        for row in self.validations:
            if row["steps"] == self.record.get("policy_steps"):
                return row.get(SUCCESS) or 0.0, row["return"]
        return None

    def _read_cases(self) -> dict[str, np.ndarray]:
        check_inside(self.folder, "tables/episodes.csv")
        table = self.folder.table("episodes").rename(columns={"success": SUCCESS})
        planned = self.record["settings"].get("evaluation.episodes", len(table))
        if len(table) != planned:
            raise ValueError(f"episodes.csv has {len(table)} rows and not {planned}")
        names = ["return", SUCCESS, *(name for name in self.record["summary"] if name in table)]
        return {name: table[name].to_numpy(float) for name in dict.fromkeys(names)}

    def _read_validations(self) -> list[dict[str, Any]]:
        check_inside(self.folder, "metrics.jsonl")
        return [
            {"steps": row["steps"]}
            | {k.removeprefix(_VALIDATION): v for k, v in row.items() if k.startswith(_VALIDATION)}
            for row in self.folder.metrics()
            if row.get(f"{_VALIDATION}return") is not None
        ]


@dataclass
class Study:
    """Groups that met the same test cases on the same plant, with the same avionics."""

    entrants: list[Entrant]
    higher_is_better: Sequence[str]
    headline_metrics: Sequence[str] = ()
    # The key of its conditions, and the settings that tell it from the other studies.
    key: str = ""
    where: str = ""
    # Empty for a user's table.
    runs: dict[Entrant, list[StoredRun]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # The test in words, and why its results no longer speak of the user's present files.
    conditions: str = ""
    stale: str | None = None
    # Then its entrants have no `return`.
    rewards_differ: bool = False

    @property
    def default_metric(self) -> str:
        """The return, or where rewards differ the task's foremost physical metric."""
        if not self.rewards_differ:
            return "return"
        physical = (name for name in self.headline_metrics if name != SUCCESS)
        return next((name for name in physical if name in self.metrics), SUCCESS)

    @property
    def objective(self) -> str:
        """What its tuned and learned runs optimised, if they agree; otherwise the default."""
        every = (run.record["settings"] for runs in self.runs.values() for run in runs)
        named = {one.get("controller.objective", "return") for one in every if "seed" in one}
        agreed = len(named) == 1 and named <= set(self.metrics)
        return named.pop() if agreed else self.default_metric

    @property
    def metrics(self) -> list[str]:
        """Those that have a value for each case."""
        names = (name for one in self.entrants for name in one.columns if one.has(name))
        return list(dict.fromkeys(names))

    def judged(
        self, metric: str, against: Entrant | None = None, margin: float | None = None
    ) -> Contest:
        if metric == "return" and self.rewards_differ:
            raise UserError(
                "These runs have different rewards, so their returns cannot be compared. Choose "
                f"a physical metric, such as --metric {self.default_metric}."
            )
        return judge(self.entrants, metric, metric in self.higher_is_better, against, margin)


def studies_of(runs: Sequence[StoredRun]) -> list[Study]:
    """Those that set learning against a classical law come first, then the larger ones."""
    runs = list({_identity(run): run for run in runs}.values())
    table = tabulate([run.record for run in runs])
    rows: dict[str, list[int]] = defaultdict(list)
    for row, run in enumerate(runs):
        if run.record["settings"]:
            rows[table.attrs["conditions"][row]].append(row)
    found = [_study(table.loc[own], runs, key) for key, own in rows.items()]
    found = [study for study in found if study.metrics]
    tests = [tested_on(table.attrs["all_settings"][rows[s.key][0]]) for s in found]
    damaged = sum(not run.record["settings"] for run in runs)
    for study, where in zip(found, conditions.differences(tests), strict=True):
        study.where = where
        study.notes += [f"Left out: {damaged} run(s) whose record is damaged."] * bool(damaged)
    return sorted(
        found, key=lambda s: (-len({one.classical for one in s.entrants}), -len(s.entrants))
    )


def with_rivals(runs: Sequence[RunFolder]) -> list[RunFolder]:
    """A sweep's runs, and those of earlier sweeps in its output that met the same test cases."""
    own = {run.path for run in runs}
    outputs = {path.parent for path in own}
    beside = {record.parent for output in outputs for record in output.glob(f"*/{RECORD}")}
    everything = [*runs, *map(RunFolder, sorted(beside - own))]
    keys = results_table(everything).attrs["conditions"]
    wanted = {keys[row] for row in range(len(runs))}
    return [run for row, run in enumerate(everything) if keys[row] in wanted]


def _identity(run: StoredRun) -> str:
    """A copy of a run in a second folder is not a second seed."""
    keys = "settings", "label", "planned_steps", "status", "summary"
    parts = [run.record.get(key) for key in keys]
    return json.dumps(parts, sort_keys=True) if run.record["settings"] else str(run.folder.path)


def _study(table: pd.DataFrame, runs: Sequence[StoredRun], key: str) -> Study:
    counted = [r for r in table.index if runs[r].cases or table["status"][r] == Status.FAILED]
    left_out = Counter(
        "have not finished" if status in _UNDER_WAY else "have no readable test cases"
        for status in table["status"].drop(counted)
        if status != Status.PRUNED
    )
    study = Study([], table.attrs["higher_is_better"], key=key)
    study.notes = [f"Left out: {count} run(s) that {why}." for why, count in left_out.items()]
    tested = [runs[row] for row in counted if runs[row].cases]
    if not tested:
        return study
    study.headline_metrics = tabulate([run.record for run in tested]).attrs["headline_metrics"]
    goals = {
        (settings.get("controller.objective"), settings.get("controller.goal"))
        for settings in (run.record["settings"] for run in tested)
    }
    higher = {*study.higher_is_better, *(metric for metric, goal in goals if goal == "max")}
    study.higher_is_better = [m for m in higher if m == "return" or (m, "min") not in goals]
    _describe(study, table.loc[counted], runs)
    study.rewards_differ = rewards_differ([table.attrs["all_settings"][row] for row in counted])
    if study.rewards_differ:
        study.notes.append("The rewards differ, so these runs are never compared on their returns.")
    by, classical = default_grouping(table), table["kind"] == Kind.CLASSICAL
    cases = len(tested[0].cases["return"])
    for values, members in table.loc[counted].groupby(by, dropna=False, sort=False):
        members = members.sort_values("seed")
        named = {k: None if pd.isna(v) else v for k, v in zip(by, values, strict=True)}
        own = [runs[row] for row in members.index]
        of_its_kind = table[classical == classical[members.index[0]]]
        entrant = _entrant(group_name(named, members, of_its_kind), members, own, cases)
        if study.rewards_differ:
            entrant.columns.pop("return", None)
        study.entrants.append(entrant)
        study.runs[entrant] = own
    return study


def _describe(study: Study, table: pd.DataFrame, runs: Sequence[StoredRun]) -> None:
    records = [runs[row].record for row in table.index]
    longest = next(filter(None, (record.get("longest_episode") for record in records)), None)
    study.conditions = conditions.in_words(records[0]["settings"], longest)
    stale = table["stale"].dropna() if "stale" in table else pd.Series()
    for reason, alike in stale.groupby(stale, sort=False):
        which = "These results" if len(alike) == len(table) else f"{len(alike)} of these runs"
        study.notes.append(f"{which} are stale: since they were made, {reason}.")
    study.stale = "; ".join(stale.unique()) or None
    made = (record.get("fingerprint") for record in records)
    for what, count in Counter(one.unknown for one in made if one and one.unknown).items():
        study.notes.append(f"{count} run(s) are from a release that did not record {what}.")


def _entrant(name: str, members: pd.DataFrame, runs: list[StoredRun], cases: int) -> Entrant:
    none = np.full(cases, np.nan)
    metrics = dict.fromkeys([SUCCESS, *(metric for run in runs for metric in run.cases)])
    scores = {row: run.validation_score for row, run in enumerate(runs) if run.cases}
    known = {row: score for row, score in scores.items() if score}
    return Entrant(
        name,
        classical=members["kind"].iloc[0] == Kind.CLASSICAL,
        trained=bool(members["seed"].notna().any()),
        runs=[run.record["run_id"] for run in runs],
        columns={m: np.array([run.cases.get(m, none) for run in runs]) for m in metrics},
        failed=np.array([not run.cases for run in runs]),
        chosen=max(known, key=known.__getitem__) if known and known == scores else None,
    )


def study_of_table(table: pd.DataFrame, metric: str, higher_is_better: bool) -> Study:
    """From a row for each controller, seed and episode."""
    if SUCCESS not in table:
        table = table.rename(columns={"success": SUCCESS})
    for name in ("controller", "episode", metric):
        if name not in table:
            raise UserError(f"The table has no column {name}. {suggest(name, map(str, table))}")
    if table.empty or table[["controller", "episode"]].isna().any(axis=None):
        raise UserError("Every row of the table needs a controller and an episode.")
    names = [name for name in dict.fromkeys([metric, SUCCESS]) if name in table]
    seeds = table["seed"] if "seed" in table else pd.Series(None, table.index, object)
    frame = pd.DataFrame({name: _numbers(table[name]) for name in names}).assign(
        controller=table["controller"].astype(str).to_numpy(),
        seed=[_seed_name(seed) for seed in seeds],
        episode=table["episode"].to_numpy(),
    )
    if (twice := frame.duplicated(["controller", "seed", "episode"])).any():
        row = frame[twice].iloc[0]
        raise UserError(
            f"Episode {row['episode']} of {row['controller']} is in the table twice. Give each "
            "seed its number, and each variant a controller name of its own."
        )
    counts = frame["episode"].value_counts(sort=False)
    shared = counts.index[counts == len(frame[["controller", "seed"]].drop_duplicates())]
    if shared.empty:
        raise UserError(
            "No episode is in every run of the table. Test every controller on the same cases, "
            "and number them alike."
        )
    kinds = _kinds(table)
    entrants = [
        _table_entrant(str(name), rows, names, shared, kinds)
        for name, rows in frame.groupby("controller", sort=False)
    ]
    study = Study(entrants, [metric] if higher_is_better else [])
    if unshared := len(counts) - len(shared):
        study.notes.append(f"Left out: {unshared} episode(s) that not every run has.")
    return study


def _table_entrant(
    name: str,
    rows: pd.DataFrame,
    metrics: list[str],
    episodes: pd.Index,
    kinds: Callable[[str], str | None],
) -> Entrant:
    wide = rows.pivot(index="seed", columns="episode", values=metrics)
    if "" in wide.index and len(wide) > 1:
        raise UserError(f"Some rows of {name} have a seed and some have none. Give all a seed.")
    columns = {metric: wide[metric][episodes].to_numpy(float) for metric in metrics}
    finite = np.isfinite(np.array(list(columns.values()))).any(axis=0)
    # Where the table does not say, a case without a value is a failure.
    columns.setdefault(SUCCESS, finite.astype(float))
    trained = "" not in wide.index
    classical = kind == Kind.CLASSICAL if (kind := kinds(name)) else not trained
    runs = [f"seed {seed}" if trained else name for seed in wide.index]
    return Entrant(name, classical, trained, runs, columns, failed=~finite.any(axis=1))


def _kinds(table: pd.DataFrame) -> Callable[[str], str | None]:
    known = table.dropna(subset="kind") if "kind" in table else table.iloc[:0].assign(kind="")
    kinds = dict(zip(known["controller"].astype(str), known["kind"].astype(str), strict=True))
    for kind in set(kinds.values()) - set(Kind):
        raise UserError(f"{kind} is not a kind of controller. {suggest(kind, Kind)}")
    return kinds.get


def _numbers(column: pd.Series) -> np.ndarray:
    try:
        return pd.to_numeric(column).to_numpy(float, na_value=np.nan)
    except (ValueError, TypeError) as error:
        raise UserError(f"The column {column.name} must hold numbers: {error}.") from None


def _seed_name(seed: Any) -> str:
    if pd.isna(seed):
        return ""
    with contextlib.suppress(ValueError):
        return f"{float(seed):.17g}"
    return str(seed).strip()
