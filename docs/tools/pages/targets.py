"""The `_robust` policies against their targets, from the table that robust_targets.py writes."""

import pandas as pd

from docs.tools.pages.blocks import NOT_RUN, markdown
from spacectl.assessment.labels import axis_title
from studies import tables

TABLE = "robust_targets"


def _row(row: pd.Series) -> dict[str, str]:
    target, result = f"mean {axis_title(row['metric'])} ≤ {row['target']:g}", f"{row['value']:.3g}"
    if row["metric"] == "success_rate":
        target = f"success ≥ {100 * row['target']:g}%"
        result = "{value:.2%} ({low:.2%} to {high:.2%})".format(**row)
    if pd.notna(row.get("worst_map")):
        result += f", worst map {row['worst_map']:.0%}"
    return {
        "Policy": f"`{row['policy']}`",
        "Test": row["condition"],
        "Cases": f"{row['cases']:,}",
        "Target": target,
        "Result": result,
        "Met": "yes" if row["met"] else "**no**",
    }


def table() -> str:
    if not tables.path_of(TABLE).exists():
        return NOT_RUN
    return markdown([_row(row) for _, row in tables.read(TABLE).iterrows()])
