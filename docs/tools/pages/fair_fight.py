"""The tables of the fair fight: the README's, whose rows headline.yaml lists, and all sides."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from docs.tools.pages.blocks import NOT_RUN, markdown, summarised, with_figures
from spacectl.assessment.labels import axis_title
from spacectl.config.schema import Kind
from spacectl.errors import UserError
from studies import tables
from studies.selection import matching, rows

STUDY = "fair_fight"
# Runs with other labels are earlier stages of these.
LEARNING_LABELS = ["learned", "hybrid"]
_RANKS = {"worse": 0, "undecided": 1, "same": 1, "better": 2}
_HEADINGS = {
    "name": "Task",
    "paper": "Paper's policy",
    "classical": "Best classical",
    "learned": "Best learned",
    "verdict": "Learned is",
}


def entries() -> list[dict[str, Any]]:
    return list(yaml.safe_load((Path(__file__).with_name("headline.yaml")).read_text("utf-8")))


def verdicts_on(entry: dict[str, Any]) -> pd.DataFrame:
    """Each side of a task against its strongest classical law. Empty until it has been run."""
    if not tables.verdicts_path(STUDY).exists():
        return pd.DataFrame()
    wanted = {"task": entry["task"], "metric": entry.get("metric", "return"), "for_claim": False}
    found = matching(tables.read(tables.verdicts_path(STUDY)), wanted)
    found = found[found["label"].isin(LEARNING_LABELS) | (found["kind"] == Kind.CLASSICAL)]
    if found["against_runs"].nunique() > 1:
        raise UserError(f"{STUDY} tests {entry['task']} on several sets of cases. Record one.")
    return found


def _runs(names: str) -> pd.DataFrame:
    return rows(tables.read(STUDY), {"run_id": names.split()})


def _success(runs: pd.DataFrame) -> pd.Series:
    """A failed run succeeds in no case, as in `compare`."""
    return runs["success_rate"].fillna(0)


def _figures(entry: dict[str, Any], runs: pd.DataFrame) -> str:
    costs = (style.format(runs[key].mean()) for key, style in entry["cost"].items())
    return ", ".join([_percent(_success(runs).mean()), *costs])


def _percent(rate: float) -> str:
    """One failure keeps a rate from reading 100%."""
    return "100%" if rate == 1 else f"{min(rate, 0.999):.1%}"


def _verdict(row: pd.Series) -> str:
    if row["verdict"] == "undecided":
        return "undecided"
    return f"**{row['verdict']}** in {axis_title(row['decided_by'])}"


def _cells(entry: dict[str, Any]) -> dict[str, Any]:
    if "task" not in entry:
        return {key: with_figures(entry[key]) for key in _HEADINGS}
    found = verdicts_on(entry)
    if found.empty:
        return dict.fromkeys(_HEADINGS, "") | entry | {"verdict": "not yet run"}
    found = rows(found, {"label": LEARNING_LABELS})
    sign = 1 if found["higher_is_better"].iloc[0] else -1
    found = found.assign(rank=found["verdict"].map(_RANKS), score=sign * found["mean"])
    best = found.sort_values(["rank", "success_rate", "score"], na_position="first").iloc[-1]
    return entry | {
        "classical": _figures(entry, _runs(best["against_runs"])),
        "learned": _figures(entry, _runs(best["runs"])) + ", hybrid" * (best["kind"] == "hybrid"),
        "verdict": _verdict(best),
    }


def headline() -> str:
    shown = map(_cells, entries())
    return markdown([{title: row[key] for key, title in _HEADINGS.items()} for row in shown])


def _sides(entry: dict[str, Any]) -> Iterator[dict[str, str]]:
    def side(names: str, verdict: str, difference: str = "") -> dict[str, str]:
        runs, ((cost, style),) = _runs(names), entry["cost"].items()
        number, unit = style.removeprefix("{:").split("}")
        return {
            "Task": entry["name"].partition(":")[0],
            "Side": f"`{runs['label'].iloc[0]}`",
            "Seeds": str(len(runs)),
            "Success": summarised(_success(runs), "spread", ".2%"),
            "Return": summarised(runs["return"], "spread"),
            "Cost": summarised(runs[cost], "spread", number) + unit,
            "Verdict": verdict,
            "Difference (95% interval)": difference,
            "CPU-minutes": f"{runs['cpu_seconds'].max() / 60:.1f}",
        }

    found = verdicts_on(entry)
    for _, row in found.head(1).iterrows():
        yield side(row["against_runs"], "strongest classical")
    for _, row in found.iterrows():
        difference = "{difference:+.3g} ({low:+.3g} to {high:+.3g})".format(**row)
        yield side(row["runs"], _verdict(row), difference)


def every_side() -> str:
    """The difference is in the deciding metric, and the CPU time that of the longest run."""
    shown = [row for entry in entries() if "task" in entry for row in _sides(entry)]
    return markdown(shown) if shown else NOT_RUN
