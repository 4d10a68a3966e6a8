"""The figure in which a review compares its finalists."""

from collections.abc import Mapping, Sequence

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from spacectl.assessment.labels import CONTROLLER_COLOURS, FIXED_LAW_COLOURS, axis_title
from spacectl.evaluation.requirements import Requirement
from spacectl.report.figures import STYLE

_STYLES = {
    "law": (FIXED_LAW_COLOURS[0], ":"),
    "tuned": (CONTROLLER_COLOURS["tuned"], "-"),
    "hybrid": (CONTROLLER_COLOURS["residual"], "--"),
    "learned": (CONTROLLER_COLOURS["rl"], "-."),
}
_MOST_PANELS = 3
# An axis is logarithmic if its values are positive and span more than this factor.
_WIDE = 100


def distributions(
    cases: Mapping[str, pd.DataFrame],
    titles: Mapping[str, str],
    metrics: Sequence[str],
    limits: Sequence[Requirement],
) -> Figure:
    """A panel a metric. A curve that ends below 100% has cases that lack the figure."""
    metrics = metrics[:_MOST_PANELS]
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(9.0, 3.1), layout="constrained")
        panels = figure.subplots(1, len(metrics), sharey=True, squeeze=False)[0]
        for axes, metric in zip(panels, metrics, strict=True):
            medians, largest = [], 0.0
            for role, table in cases.items():
                values = np.sort(table[metric].to_numpy(float))
                values, (colour, dashes) = values[np.isfinite(values)], _STYLES[role]
                shares = np.arange(1, len(values) + 1) / len(table)
                axes.step(values, shares, dashes, where="post", color=colour, label=titles[role])
                if len(values):
                    medians.append(np.median(values))
                    largest = max(largest, values[-1])
            for limit in (each.limit for each in limits if each.column == metric):
                axes.axvline(limit, color="#D55E00", linewidth=1, label="limit")
            if medians and 0 < _WIDE * min(medians) < largest:
                axes.set(xscale="log", xlim=(min(medians) / 10, None))
                axes.xaxis.set_major_formatter("{x:g}")
            else:
                axes.locator_params("x", nbins=5)
            axes.set_xlabel(axis_title(metric))
        panels[0].set(ylabel="cases at or below", ylim=(0, 1.03))
        panels[0].yaxis.set_major_formatter(PercentFormatter(1))
        keys = {line.get_label(): line for axes in panels for line in axes.get_lines()}
        figure.legend(keys.values(), keys, loc="outside upper center", ncols=len(keys))
    return figure
