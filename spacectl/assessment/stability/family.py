"""A closer look at a few cases: their open loops for plots, and their poles."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spacectl.evaluation.batch import Cases
from spacectl.evaluation.linear.figures import ALL_LOOPS
from spacectl.evaluation.linear.frequency import frequencies
from spacectl.evaluation.linear.judging import Linearised
from spacectl.evaluation.linear.linearise import Lineariser
from spacectl.evaluation.requirements import on_margins, parse_requirement

# What ECSS-E-ST-60-10C calls classical.
_CLASSICAL = {"gain_margin_db": 6.0, "phase_margin_deg": 30.0}
_DRAWN_CASES = 30


@dataclass(frozen=True)
class Family:
    """One controller's cases at one time."""

    source: str
    at_s: float
    dt_s: float
    loops: list[str]
    # By case number, and the worst of them by loop.
    cases: dict[int, Linearised]
    worst: dict[str, int]
    required_db: float
    required_deg: float

    def open_loops(self, case: int) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies in hertz, and at each the L of every loop with the others closed."""
        found = self.cases[case]
        assert found.model
        angles = frequencies(found.model, found.lowest_frequency)[1:]
        t = np.diagonal(found.model.complementary(angles), axis1=1, axis2=2)
        # Where 1 - T is within the fit's error, L is only known to be large.
        known = np.abs(1 - t) > max(3 * found.fit_error, 1e-3)
        return angles / (2 * np.pi * self.dt_s), np.where(known, t / (1 - t), np.nan)

    def poles(self) -> pd.DataFrame:
        """The worst case's, with the least damped first. Each pair is listed once."""
        case = self.worst[ALL_LOOPS]
        z = np.array([pole for pole in self.cases[case].poles if pole.imag >= 0 and pole], complex)
        s = np.log(z) / self.dt_s
        table = pd.DataFrame(
            {"source": self.source, "at_s": self.at_s, "case": case, "real": z.real}
        )
        table = table.assign(imaginary=z.imag, size=np.abs(z), frequency_hz=np.abs(s) / (2 * np.pi))
        return table.assign(damping_ratio=-np.cos(np.angle(s))).sort_values("damping_ratio")


def families(source: str, lineariser: Lineariser, rows: pd.DataFrame) -> list[Family]:
    """The first cases and the worst ones of `rows`, for each of its times."""
    first = np.arange(min(_DRAWN_CASES, rows["cases"].iloc[0]))
    numbers = np.union1d(first, rows["worst_case"].to_numpy(int))
    stated = map(parse_requirement, getattr(lineariser.config.controller, "requirements", ()))
    required = _CLASSICAL | {each.column: each.limit for each in on_margins(list(stated))}
    by_time = zip(rows.groupby("at_s"), lineariser.linearise(Cases("test", numbers)), strict=True)
    return [
        Family(
            source,
            at_s,
            lineariser.task.dt_s,
            lineariser.loops,
            dict(zip(numbers.tolist(), found, strict=True)),
            dict(zip(group["loop"], group["worst_case"].tolist(), strict=True)),
            required["gain_margin_db"],
            required["phase_margin_deg"],
        )
        for (at_s, group), found in by_time
    ]
