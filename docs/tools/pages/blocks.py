"""Fill the marked places of a page from the tables in results/. results/README.md has the forms."""

import math
import re
import shlex
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from spacectl.assessment.labels import axis_title
from spacectl.errors import UserError, suggest
from spacectl.support.formats import format_table, readable
from studies import tables
from studies.selection import column, filters_in, rows

NOT_RUN = "This study has not been run yet."
_CODE = r"(?P<code>^```.*?^```|`[^`\n]*`)"
_TABLE = r"<!-- table: (?P<table>[^>]*?) -->(?:(?!<!-- table:).)*?<!-- /table -->"
_FIGURE = r"<!--= *(?P<figure>[^>]*?) *-->[^<]*<!--/-->"
_MARKED = re.compile(f"{_CODE}|{_TABLE}|{_FIGURE}|<!--(?:=|/| /?table)", re.DOTALL | re.MULTILINE)
_STATISTICS = ("mean", "median", "min", "max", "sum", "count")
_OF_SEVERAL = ("range", "spread")


def filled(text: str, named: Mapping[str, Callable[[], str]]) -> str:
    """`named` has the tables that a block may ask for by name."""

    def fill(found: re.Match[str]) -> str:
        line = text.count("\n", 0, found.start()) + 1
        try:
            if found["code"]:
                return found[0]
            if words := found["table"]:
                return f"<!-- table: {words} -->\n\n{table(words, named)}\n\n<!-- /table -->"
            if not found["figure"]:
                raise UserError("This mark has no partner. results/README.md shows the forms.")
            if re.search(r"(^|\n) *([-*] +|\d+\. +)?\Z", text[: found.start()]):
                raise UserError("A figure cannot start a line. Put a word before it.")
            return f"<!--= {found['figure']}-->{figure(found['figure'])}<!--/-->"
        except UserError as error:
            raise UserError(f"line {line}: {error}") from None

    return _MARKED.sub(fill, text)


def with_figures(text: str) -> str:
    """For the YAML files here, which write a figure in braces."""
    return re.sub(r"\{([^{}]+)\}", lambda found: figure(found[1]), text)


def markdown(shown: list[dict[str, str]]) -> str:
    """A table of cells that are Markdown already."""
    lines = [list(shown[0]), ["---"] * len(shown[0]), *(list(row.values()) for row in shown)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def figure(text: str) -> str:
    """TABLE COLUMN [COLUMN=VALUE]... [STATISTIC] [/ the same again] [FORMAT]"""
    words = shlex.split(text)
    style = words.pop() if re.fullmatch(r"[+,]?,?\.\d[fg%]", words[-1]) else None
    if "/" in words:
        split = words.index("/")
        above, below = (_values(part) for part in (words[:split], words[split + 1 :]))
        return summarised(pd.Series([above[0].agg(above[1]) / below[0].agg(below[1])]), style=style)
    return summarised(*_values(words), style)


def _values(words: list[str]) -> tuple[pd.Series, str]:
    bare = [word for word in words if "=" not in word]
    if len(bare) not in (2, 3):
        raise UserError(f"Write {figure.__doc__}")
    name, key, statistic = [*bare, "mean"][:3]
    return column(rows(tables.read(name), filters_in(words)), key), statistic


def summarised(values: pd.Series, statistic: str = "mean", style: str | None = None) -> str:
    """`range` is "low to high", and `spread` the mean with that in parentheses."""
    if statistic not in (known := _STATISTICS + _OF_SEVERAL):
        raise UserError(f"{statistic} is not a statistic. {suggest(statistic, known)}")
    if statistic == "count":
        return f"{values.count():,}"
    if not pd.api.types.is_numeric_dtype(values):
        return ", ".join(map(readable, values.dropna().unique()))

    def shown(name: str) -> str:
        value = float(values.agg(name))
        return format(value, style) if style and not pd.isna(value) else readable(value)

    if statistic in _STATISTICS:
        return shown(statistic)
    if shown("min") == shown("max"):
        return shown("mean")
    ends = f"{shown('min')} to {shown('max')}"
    return ends if statistic == "range" else f"{shown('mean')} ({ends})"


def table(text: str, named: Mapping[str, Callable[[], str]]) -> str:
    """NAME, or TABLE by=COLUMN[:TITLE],... show=COLUMN[:FORMAT[:TITLE]],... [COLUMN=VALUE]..."""
    name, *words = shlex.split(text)
    if not words:
        if name not in named:
            raise UserError(f"No table is named {name}. {suggest(name, named)}")
        return named[name]()
    wanted = dict(word.partition("=")[::2] for word in words)
    if not {"by", "show"} <= wanted.keys():
        raise UserError(f"Write {table.__doc__}")
    by, show = ([[*x.split(":"), "", ""] for x in wanted[key].split(",")] for key in ("by", "show"))
    filters = filters_in(word for word in words if not word.startswith(("by=", "show=")))
    chosen = rows(tables.read(name), filters)
    keys = [column(chosen, key).name for key, *_ in by]
    chosen = chosen.sort_values(keys, key=lambda cells: _places(cells, filters), kind="stable")
    shown = [
        {
            title or axis_title(key): value
            for (key, title, *_), value in zip(by, values, strict=True)
        }
        | {
            title or axis_title(key): summarised(column(group, key), "spread", style)
            for key, style, title, *_ in show
        }
        for values, group in chosen.groupby(keys, dropna=False, sort=False)
    ]
    return format_table(pd.DataFrame(shown), "md")


def _places(cells: pd.Series, filters: Mapping[str, Any]) -> pd.Series:
    """In the order of a filter's list; else numbers by size, and words as they first appear."""
    if isinstance(order := filters.get(str(cells.name)), list):
        return cells.map(lambda cell: order.index(None if pd.isna(cell) else cell))
    if pd.api.types.is_numeric_dtype(cells):
        return cells.fillna(-math.inf)
    return pd.Series(pd.factorize(cells)[0], cells.index)
