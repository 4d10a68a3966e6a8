"""The figures of the report."""

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from spacectl.assessment.labels import axis_title
from spacectl.assessment.verify.drivers import Driver
from spacectl.assessment.verify.findings import Finding
from spacectl.evaluation.requirements import SUCCESS
from spacectl.report.figures import STYLE

_PASS, _FAIL, _TAIL = "#9aa7b4", "#D55E00", "#0072B2"
_MOST_POINTS = 3000


def finding_figure(finding: Finding) -> Figure | None:
    """The figure's distribution with its limit, then the cases against the two top drivers."""
    is_limit = finding.criterion.requirement != SUCCESS and bool(finding.histogram[0].any())
    drivers = finding.drivers[: 3 - max(is_limit, 1)]
    if not (panels := is_limit + len(drivers)):
        return None
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(3.7 * panels, 2.9), layout="constrained")
        axes = list(figure.subplots(1, panels, squeeze=False)[0])
        if is_limit:
            _distribution(axes.pop(0), finding)
        for each, driver in zip(axes, drivers, strict=True):
            _against(each, finding, driver)
    return figure


def _distribution(axes: Axes, finding: Finding) -> None:
    requirement, (counts, edges) = finding.criterion.requirement, finding.histogram
    axes.stairs(counts, edges, fill=True, color=_PASS)
    axes.axvline(requirement.limit, color=_FAIL, label="limit")
    if np.isfinite(finding.design_value):
        axes.axvline(finding.design_value, color="k", linestyle="--", lw=1, label="design value")
    axes.set(xlabel=axis_title(requirement.column), ylabel="cases", yscale="log")
    axes.set_ylim(bottom=0.6)  # a single case shows
    axes.locator_params("x", nbins=5)
    _legend(axes)


def _against(axes: Axes, finding: Finding, driver: Driver) -> None:
    """A pair spans the plane; a single input is drawn against the figure, or the return."""
    sample, column = finding.sample, finding.criterion.requirement.column
    if finding.criterion.requirement == SUCCESS and "return" in sample:
        column = "return"
    x, y = (*driver.inputs, column)[:2]
    kinds = (
        (~finding.marked, _PASS, "others" if finding.of_margin else "pass"),
        (finding.marked, *((_TAIL, "worst") if finding.of_margin else (_FAIL, "fail"))),
    )
    # Both kinds are thinned alike, unless that would leave few of the marked ones.
    for (rows, colour, label), total in zip(kinds, finding.kinds, strict=True):
        shown = sample[rows][: max(_MOST_POINTS * total // finding.cases, 300)]
        lacking = shown[y].isna()
        size = 4 if len(shown) < 50 else 2
        axes.plot(shown[x], shown[y], "o", color=colour, ms=size, mew=0, label=label)
        if lacking.any():  # along the top edge
            top, edge = np.ones(lacking.sum()), axes.get_xaxis_transform()
            axes.plot(shown[x][lacking], top, "|", color=colour, transform=edge, label="no value")
    limits = {x: axes.get_xlim(), y: axes.get_ylim()}
    for box in driver.boxes:
        (left, right), (low, high) = (np.clip(box.get(n, limits[n]), *limits[n]) for n in (x, y))
        axes.add_artist(
            Rectangle((left, low), right - left, high - low, color=kinds[1][1], alpha=0.12, lw=0)
        )
    axes.set(xlabel=axis_title(x), ylabel=axis_title(y))
    axes.locator_params(nbins=5)
    _legend(axes)


def _legend(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0, markerscale=2)
