"""The tables of the comparison on fuel and time: the README's, and that of every side."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from docs.tools.pages.blocks import NOT_RUN, markdown, summarised
from studies import tables
from studies.selection import matching, rows

STUDY, CHECKS, OPTIMA = "fuel_and_time", "fuel_and_time_checks", "optima"


class Entry(NamedTuple):
    task: str
    name: str
    metric: str
    style: str
    unit: str
    arrives: bool = True  # so that a slower flight could pass for a thriftier one


ENTRIES = (
    Entry("asteroid_landing", "Asteroid", "fuel_kg", ".3f", " kg"),
    Entry("mars_landing", "Mars, engine failure", "fuel_kg", ".0f", " kg"),
    Entry("mars_radar", "Mars by radar", "fuel_kg", ".0f", " kg"),
    Entry("docking", "Docking", "delta_v_mps", ".3f", " m/s"),
    Entry("inspection", "Inspection", "delta_v_mps", ".3f", " m/s"),
    Entry("cubesat", "CubeSat, settling", "settling_s", ".1f", " s", arrives=False),
    Entry("smallsat", "Flexible satellite, settling", "settling_s", ".1f", " s", arrives=False),
    Entry("reentry", "Re-entry, RMS alpha error", "alpha_error_rms_deg", ".3f", "°", arrives=False),
)


class Contest(NamedTuple):
    """A task's hybrid against the law that `compare` found the strongest."""

    entry: Entry
    verdict: pd.Series
    law: pd.DataFrame
    hybrid: pd.DataFrame
    optimum: float


def runs_of(entry: Entry) -> pd.DataFrame:
    """With their checks."""
    checks = tables.read(CHECKS).drop(columns=["task", "label", "cases", "commit", "commit_role"])
    return matching(tables.read(STUDY), {"task": entry.task}).merge(checks, "left", on="run_id")


def contests() -> Iterator[Contest]:
    if not tables.verdicts_path(STUDY).exists():
        return
    for entry in ENTRIES:
        wanted = {"task": entry.task, "metric": entry.metric, "label": "hybrid"}
        for _, verdict in matching(tables.read(tables.verdicts_path(STUDY)), wanted).iterrows():
            law, hybrid = (
                rows(runs_of(entry), {"run_id": verdict[side].split()})
                for side in ("against_runs", "runs")
            )
            optima = matching(tables.read(OPTIMA), {"task": entry.task})
            yield Contest(entry, verdict, law, hybrid, optima["cost"].mean())


def _percent(rate: float) -> str:
    """One failure keeps a rate from reading 100%."""
    return "100%" if rate == 1 else f"{min(rate, 0.9999):.2%}"


def _cost(entry: Entry, runs: pd.DataFrame) -> str:
    flight = f" in {runs['flight_s'].mean():,.0f} s" * entry.arrives
    return f"{runs[entry.metric].mean():{entry.style}}{entry.unit}{flight}"


def _verdict(row: pd.Series) -> str:
    low, change, high = (row[key] / row["against_mean"] for key in ("low", "difference", "high"))
    interval = f"{change:+.1%} ({low:+.1%} to {high:+.1%})"
    if row["verdict"] == "undecided":
        return f"undecided: {interval}"
    in_success = " in success" * (row["decided_by"] != row["metric"])
    return f"**{row['verdict']}**{in_success}: {interval}"


def _seeds_meeting(runs: pd.DataFrame) -> str:
    return f"{runs[['success_met', 'margins_met']].eq(True).all(axis=1).sum()}/{len(runs)}"


def _instructions(runs: pd.DataFrame) -> str:
    most = runs["m4_instructions"].max()
    return "no export" if pd.isna(most) else f"{most / 1000:,.0f}k"


def headline() -> str:
    def row(contest: Contest) -> dict[str, str]:
        entry, sides = contest.entry, (contest.law, contest.hybrid)
        optimum = f"{contest.optimum:{entry.style}}{entry.unit}" * pd.notna(contest.optimum)
        return {
            "Task": entry.name,
            "Best law": _cost(entry, contest.law),
            "Best learned": _cost(entry, contest.hybrid),
            "Learned is": _verdict(contest.verdict),
            "Optimum": optimum,
            "Seeds that keep success and margins": ", ".join(map(_seeds_meeting, sides)),
            "M4 instructions": ", ".join(map(_instructions, sides)),
        }

    shown = list(map(row, contests()))
    return markdown(shown) if shown else NOT_RUN


def _side(entry: Entry, runs: pd.DataFrame) -> dict[str, str]:
    def worst(*columns: str) -> str:
        least = runs.reindex(columns=list(columns)).min(axis=None)
        return "" if pd.isna(least) else _percent(least)

    first, margins = runs.iloc[0], runs.reindex(columns=["gain_margin_db", "phase_margin_deg"])
    linear = "{:.1f} dB, {:.0f}°".format(*margins.min()) * bool(margins.notna().any(axis=None))
    return {
        "Task": entry.name.partition(",")[0],
        "Side": f"`{first['baseline']}`" + " + network" * (first["label"] == "hybrid"),
        "Cost": summarised(runs[entry.metric], "spread", entry.style) + entry.unit,
        "Flight (s)": f"{runs['flight_s'].mean():,.0f}" * entry.arrives,
        "Realistic": worst("realistic_rate"),
        "Ideal": worst("ideal_rate"),
        "Tolerances": worst("weak_rate", "strong_rate", "late_rate"),
        "Linear margins": linear,
        "CPU-minutes": f"{runs['cpu_seconds'].mean() / 60:.1f}" * bool(runs["steps"].any()),
    }


def every_side() -> str:
    shown = [
        _side(contest.entry, runs)
        for contest in contests()
        for _, runs in sorted(
            runs_of(contest.entry).groupby("label"), key=lambda side: side[0] == "hybrid"
        )
    ]
    return markdown(shown) if shown else NOT_RUN
