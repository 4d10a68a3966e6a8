"""Groups of runs in the order, and with the names and colours, that the page gives them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from spacectl.assessment import labels
from spacectl.assessment.groups import group_name, groups, is_fixed_law
from spacectl.config.schema import Kind


@dataclass
class Group:
    name: str
    colour: str
    # How often the colours had run out before this group, which a line shows by its dashes.
    repeat: int
    runs: pd.DataFrame


def legend(table: pd.DataFrame, by: Sequence[str]) -> list[Group]:
    """Classical controllers come first, and never share a group with learned ones."""
    classical = table["kind"] == Kind.CLASSICAL
    seen: Counter[str] = Counter()
    found, spares = [], 0
    for part in (table[classical], table[~classical]):
        for values, runs in sorted(groups(part, by), key=lambda pair: _natural(pair[0])):
            controller = runs["controller"].iloc[0]
            before = seen[controller]
            seen[controller] += 1
            if is_fixed_law(runs).iloc[0]:
                colour, repeat = labels.FIXED_LAW_COLOURS[before % 2], before // 2
            elif not before and controller in labels.CONTROLLER_COLOURS:
                colour, repeat = labels.CONTROLLER_COLOURS[controller], 0
            else:
                repeat, place = divmod(spares, len(labels.SPARE_COLOURS))
                colour, spares = labels.SPARE_COLOURS[place], spares + 1
            found.append(Group(group_name(values, runs, part), colour, repeat, runs))
    return found


def _natural(values: dict[str, Any]) -> list[tuple[Any, ...]]:
    """Numbers sort by size, also within words."""
    order: list[tuple[Any, ...]] = []
    for value in values.values():
        if value is None or isinstance(value, str):
            pieces = re.split(r"(\d+)", (value or "").casefold())
            order.append((0, *(int(p) if i % 2 else p for i, p in enumerate(pieces))))
        else:
            order.append((1, value))
    return order
