"""Tables as text."""

import json
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from spacectl.support.files import plain

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def format_table(table: pd.DataFrame, style: str) -> str:
    """`csv` and `json` keep every column and digit; `table` and `md` are rounded for reading."""
    if style == "json":
        rows = table.astype(object).where(table.notna(), None).to_dict("records")
        return json.dumps(plain(rows), indent=1)
    if style == "csv":
        text = table.astype(object).map(_inert).rename(columns=_inert)
        return str(text.to_csv(index=False, lineterminator="\n")).removesuffix("\n")
    cells = [list(map(str, table.columns))]
    cells += [[readable(value) for value in row] for row in table.itertuples(index=False)]
    if style == "md":
        cells = [[re.sub(r"([|<>\\`*\[\]])", r"\\\1", cell) for cell in row] for row in cells]
        cells.insert(1, ["---"] * len(table.columns))
        return "\n".join(f"| {' | '.join(row)} |" for row in cells)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def fitted(table: pd.DataFrame, width: int, expendable: Sequence[str]) -> pd.DataFrame:
    """Without the first few of the `expendable` columns, so that it prints within `width`."""
    widths = {
        name: max(map(len, [str(name), *map(readable, table[name])])) + 2 for name in table.columns
    }
    for name in expendable:
        if sum(widths.values()) - 2 > width:
            widths.pop(name, None)
    return table[list(widths)]


def readable(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e10 else f"{value:.4g}"
    return re.sub(r"[\x00-\x1f]+", " ", str(value))


def with_intervals(table: pd.DataFrame) -> pd.DataFrame:
    """Fold the _low and _high columns of an aggregate into `value [low, high]`."""
    folded = table.copy()
    for name in table.columns:
        if f"{name}_low" in table:
            lows, highs = folded.pop(f"{name}_low"), folded.pop(f"{name}_high")
            folded[name] = [
                readable(value) + ("" if pd.isna(low) else f" [{readable(low)}, {readable(high)}]")
                for value, low, high in zip(table[name], lows, highs, strict=True)
            ]
    return folded


def _inert(value: Any) -> Any:
    """Text that a spreadsheet will not take for a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
