"""Stability margins as tables: for each loop of a case, and as figures that requirements limit."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from spacectl.config.schema import RunConfig
from spacectl.control.policy import Policy
from spacectl.evaluation.batch import Cases
from spacectl.evaluation.linear.frequency import MARGINS, PEAKS, loop_margins
from spacectl.evaluation.linear.linearise import Lineariser
from spacectl.evaluation.requirements import (
    STABILITY_FIGURES,
    Requirement,
    on_margins,
    parse_requirement,
)
from spacectl.tasks.task import Columns

ALL_LOOPS = "all"


def loop_table(lineariser: Lineariser, cases: Cases) -> pd.DataFrame:
    """A row for each time, case and loop, in that order. Only a stable loop has margins."""
    rows, dt_s, names = [], lineariser.task.dt_s, [*lineariser.loops, ALL_LOOPS]
    for point, found in zip(lineariser.points, lineariser.linearise(cases), strict=True):
        for number, each in zip(cases.numbers.tolist(), found, strict=True):
            shared = {
                "case": number,
                "at_s": round(point.step * dt_s, 9),
                "stable": np.nan if each.stable is None else float(each.stable),
                "largest_pole": max(map(abs, each.poles), default=np.nan),
                "fit_error": each.fit_error,
                "note": each.note,
            }
            margins = [dict.fromkeys((*MARGINS, *PEAKS), np.nan)] * len(names)
            if each.stable and each.model:
                margins = loop_margins(each.model, dt_s, each.lowest_frequency)
            rows += [
                shared | {"loop": name} | row for name, row in zip(names, margins, strict=True)
            ]
    return pd.DataFrame(rows)


def case_figures(lineariser: Lineariser, cases: Cases) -> Columns:
    """STABILITY_FIGURES and `largest_pole`. A case that ever lacks one lacks it altogether."""
    table, shape = loop_table(lineariser, cases), (len(lineariser.points), len(cases), -1)
    values = {
        name: table[name].to_numpy().reshape(shape) for name in (*STABILITY_FIGURES, "largest_pole")
    }
    figures = {name: values[name].min(axis=(0, 2)) for name in STABILITY_FIGURES}
    figures["stable"][(values["stable"] == 0).any(axis=(0, 2))] = 0.0
    return figures | {"largest_pole": np.fmax.reduce(values["largest_pole"], axis=(0, 2))}


def required_figures(
    requirements: Sequence[Requirement],
    flown: Iterable[str],
    config: RunConfig,
    policy: Policy | None,
    cases: Cases,
) -> Columns:
    """The figures to add to those named in `flown`; none unless a requirement needs one."""
    flown = set(flown)
    if not on_margins(requirements, flown):
        return {}
    figures = case_figures(Lineariser(config, policy, required_times(config)), cases)
    return {name: values for name, values in figures.items() if name not in flown}


def with_required_figures(
    episodes: pd.DataFrame, config: RunConfig, policy: Policy | None
) -> pd.DataFrame:
    """A validation's table, with the margins that `controller.requirements` limit."""
    stated = list(map(parse_requirement, getattr(config.controller, "requirements", ())))
    cases = Cases("validation", np.arange(len(episodes)))
    return episodes.assign(**required_figures(stated, episodes, config, policy, cases))


def required_times(config: RunConfig) -> Sequence[float]:
    """Those at which the controller was tuned or chosen for its margins, if any were named."""
    return getattr(config.controller, "margins_at_s", ())
