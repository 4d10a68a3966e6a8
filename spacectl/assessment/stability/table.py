"""From the margins of every case to the worst of each loop."""

from typing import Any

import numpy as np
import pandas as pd

from spacectl.config.schema import RunConfig
from spacectl.control.policy import Policy
from spacectl.evaluation.batch import Cases
from spacectl.evaluation.linear.figures import loop_table
from spacectl.evaluation.linear.frequency import MARGINS, PEAKS
from spacectl.evaluation.linear.linearise import Lineariser


def case_rows(
    config: RunConfig, policy: Policy | None, start: int, stop: int, at_s: list[float]
) -> pd.DataFrame:
    """One part of the work: these test cases."""
    return loop_table(Lineariser(config, policy, at_s), Cases("test", np.arange(start, stop)))


def worst_rows(cases: pd.DataFrame) -> pd.DataFrame:
    """A row for each time and loop. It has margins only if every case has."""
    groups = cases.groupby(["at_s", "loop"], sort=False)
    table = pd.DataFrame([_worst(group.set_index("case")) for _, group in groups])
    return table.astype({"stable": object, "gain_case": "Int64", "phase_case": "Int64"})


def _worst(cases: pd.DataFrame) -> dict[str, Any]:
    stable, unstable = cases[cases["stable"] == 1], cases[cases["stable"] == 0]
    unknown = cases[cases["stable"].isna()]
    row = {"at_s": cases["at_s"].iloc[0], "loop": cases["loop"].iloc[0], "stable": None}
    row |= dict.fromkeys((*MARGINS, *PEAKS), np.nan)
    row |= {"largest_pole": np.nan, "worst_case": 0, "gain_case": None, "phase_case": None}
    row |= {"cases": len(cases), "unstable_cases": len(unstable), "nonlinear_cases": len(unknown)}
    row |= {"fit_error": cases["fit_error"].max(), "note": None}
    if len(unstable):
        worst = unstable["largest_pole"].idxmax()
        remark = unstable["note"][worst]
        note = f"{len(unstable):,} of {len(cases):,} cases are unstable"
        note += f", and {len(unknown):,} more are undecided" * bool(len(unknown))
        note += f"; in the worst, {remark}" * bool(remark)
        pole = unstable["largest_pole"][worst]
        return row | {"stable": False, "largest_pole": pole, "worst_case": worst, "note": note}
    if len(unknown):
        cause = unknown["note"].mode()[0]
        note = f"no margins in {len(unknown):,} of {len(cases):,} cases: {cause}"
        if len(stable):
            gain_db, phase_deg = stable[["gain_margin_db", "phase_margin_deg"]].min()
            note += f". The others keep {gain_db:.3g} dB and {phase_deg:.3g} degrees"
        note += ". Use `spacectl margins`"
        return row | {"worst_case": unknown["note"].eq(cause).idxmax(), "note": note}
    return row | {
        "stable": True,
        **stable[list(MARGINS)].min(),
        **stable[[*PEAKS, "largest_pole"]].max(),
        "worst_case": stable["disk_margin"].idxmin(),
        "gain_case": stable["gain_margin_db"].idxmin(),
        "phase_case": stable["phase_margin_deg"].idxmin(),
    }
