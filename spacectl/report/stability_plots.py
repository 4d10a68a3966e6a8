"""Bode and Nichols plots of a family of dispersed loops, with the margins that are required."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MultipleLocator, NullFormatter

from spacectl.assessment.stability.family import Family
from spacectl.report.figures import STYLE, save_figure

_STABLE: dict[str, Any] = {"color": "#8fb3d1", "linewidth": 0.6}
_UNSTABLE: dict[str, Any] = {"color": "#d55e00", "linewidth": 0.8, "linestyle": "--"}
_WORST: dict[str, Any] = {"color": "#0b3558", "linewidth": 1.5, "zorder": 3}
_REQUIRED: dict[str, Any] = {"color": "#e69f00", "alpha": 0.35, "linewidth": 0}
_GUIDE: dict[str, Any] = {"color": "#666666", "linewidth": 0.6}
_GAINS_DB = (-40, 40)
_PANEL_IN = 3.2


def draw_family(family: Family, folder: Path, ending: str) -> list[str]:
    """The files' names. A family without a linear case has no plot, and loses any earlier one."""
    names = []
    for kind, draw in (("bode", _bode), ("nichols", _nichols)):
        names.append(f"{kind}_{ending}.png")
        if not any(each.model for each in family.cases.values()):
            (folder / names[-1]).unlink(missing_ok=True)
            continue
        with mpl.rc_context(STYLE):
            width = max(_PANEL_IN * len(family.loops), 6.5)
            figure = Figure(figsize=(width, 4.8), layout="constrained")
            draw(figure, family)
            _explain(figure, family)
            save_figure(figure, folder / names[-1], dpi=150)
    return names


def _curves(family: Family, loop: int) -> Iterator[tuple[Any, Any, Any, dict[str, Any]]]:
    """Each case's frequencies, gains in decibels, phases in degrees and style."""
    for number, case in family.cases.items():
        if case.model:
            hertz, loops = family.open_loops(number)
            known = ~np.isnan(loops[:, loop])
            hertz, gain = hertz[known], loops[known, loop]
            if not gain.size:
                continue
            decibels, degrees = 20 * np.log10(np.abs(gain)), np.degrees(np.unwrap(np.angle(gain)))
            # The first crossover is drawn between -360 and 0 degrees.
            crossover = np.argmax((decibels < 0) & (np.maximum.accumulate(decibels) > 0))
            degrees -= 360 * np.ceil(degrees[crossover] / 360)
            style = _STABLE if case.stable else _UNSTABLE
            if number == family.worst[family.loops[loop]]:
                style = _WORST if case.stable else _UNSTABLE | {"linewidth": 1.8, "zorder": 3}
            yield hertz, decibels, degrees, style


def _bode(figure: Figure, family: Family) -> None:
    panels = figure.subplots(2, len(family.loops), sharex="col", sharey="row", squeeze=False)
    for i, (gain, phase) in enumerate(panels.T):
        for hertz, decibels, degrees, style in _curves(family, i):
            gain.semilogx(hertz, decibels, **style)
            phase.semilogx(hertz, degrees, **style)
        gain.axhspan(-family.required_db, family.required_db, **_REQUIRED)
        gain.axhline(0, **_GUIDE)
        for critical in (-180, -540):
            phase.axhspan(
                critical - family.required_deg, critical + family.required_deg, **_REQUIRED
            )
            phase.axhline(critical, **_GUIDE)
        gain.set(title=_title(family, i), ylim=(-60, 60))
        phase.set(xlabel="Frequency (Hz)", ylim=(-450, 90))
        phase.xaxis.set_major_formatter("{x:g}")
        phase.xaxis.set_minor_formatter(NullFormatter())
        phase.yaxis.set_major_locator(MultipleLocator(90))
    panels[0, 0].set_ylabel("Open-loop gain (dB)")
    panels[1, 0].set_ylabel("Open-loop phase (deg)")


def _nichols(figure: Figure, family: Family) -> None:
    panels = figure.subplots(1, len(family.loops), sharey=True, squeeze=False)[0]
    across, up = family.required_deg * np.array([-1, 0, 1, 0]), np.array([0, 1, 0, -1])
    for i, axes in enumerate(panels):
        for _, decibels, degrees, style in _curves(family, i):
            # Every turn of the phase passes the same critical point.
            for turn in range(int(degrees.min() // 360), int(degrees.max() // 360) + 1):
                axes.plot(degrees - 360 * (turn + 1), decibels, **style)
        axes.fill(across - 180, family.required_db * up, **_REQUIRED)
        axes.plot(-180, 0, "+", color="black", zorder=4)
        axes.set(title=_title(family, i), xlabel="Open-loop phase (deg)")
        axes.set(xlim=(-360, 0), ylim=_GAINS_DB)
        axes.xaxis.set_major_locator(MultipleLocator(90))
    panels[0].set_ylabel("Open-loop gain (dB)")


def _title(family: Family, loop: int) -> str:
    name = family.loops[loop]
    return f"{name} (worst: case {family.worst[name]})"


def _explain(figure: Figure, family: Family) -> None:
    drawn = [each for each in family.cases.values() if each.model]
    title = f"{family.source} at {family.at_s:g} s: {len(drawn)} cases"
    if missing := len(family.cases) - len(drawn):
        title += f", without {missing} that have no linear model"
    figure.suptitle(title)
    required = f"Required: {family.required_db:g} dB and {family.required_deg:g} deg"
    keys: list[Any] = [Patch(label=required, **_REQUIRED)]
    if any(each.stable for each in drawn):
        keys += [Line2D([], [], label="Stable", **_STABLE), Line2D([], [], label="Worst", **_WORST)]
    if not all(each.stable for each in drawn):
        keys.append(Line2D([], [], label="Unstable: no margins", **_UNSTABLE))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
