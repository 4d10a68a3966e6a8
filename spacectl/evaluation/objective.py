"""What tuning and learning optimise: one metric, subject to a floor on success and to limits."""

import math
from typing import TYPE_CHECKING

import numpy as np

from spacectl.config.optimised import OptimisedConfig
from spacectl.control.loop import ControlLoop, episode_means
from spacectl.errors import UserError, suggest, warn
from spacectl.evaluation.directions import sounds_good
from spacectl.evaluation.requirements import (
    SUCCESS,
    Requirement,
    on_margins,
    parse_requirement,
    passes_all,
)
from spacectl.tasks.task import Columns

if TYPE_CHECKING:
    import pandas as pd

_ALWAYS_HIGHER = ("return", "success_rate")


class Objective:
    """Raises UserError if `settings` name what the episodes of `loop`, once started, lack."""

    def __init__(self, settings: OptimisedConfig, loop: ControlLoop):
        self.floor, task = settings.success_floor, loop.config.task.name
        self.requirements = [parse_requirement(text) for text in settings.requirements]
        limits = [parse_requirement(text) for text in settings.limits]
        if SUCCESS in limits:
            raise UserError("controller.limits cannot hold success. Use controller.min_success.")
        sample = loop.episodes(np.arange(1))
        known, metric = episode_means(sample), settings.objective
        for key, name in [("objective", metric), *(("limits", each.column) for each in limits)]:
            if name not in known:
                raise UserError(
                    f"controller.{key}={name} is not a metric of single episodes of task={task}. "
                    + suggest(name, known)
                )
        self.column = _column_of(metric)
        self.limits = [Requirement(_column_of(x.column), x.comparison, x.limit) for x in limits]
        self.columns = (self.column, *(limit.column for limit in self.limits))
        # These take flights of their own, so an episode in training knows nothing of them.
        self.margins = on_margins(self.requirements, sample)
        self.passes(sample)

        higher = loop.task.higher_is_better
        is_gain = sounds_good(metric) if higher is None else metric in higher
        usual = "max" if is_gain or metric in _ALWAYS_HIGHER else "min"
        if settings.goal is None and higher is None and metric not in _ALWAYS_HIGHER:
            warn(
                f"task={task} has no higher_is_better, so by its name {metric} is taken for "
                f"{'a gain' if is_gain else 'a cost'}. If not, add "
                f"controller.goal={'min' if is_gain else 'max'}."
            )
        self.sign = 1.0 if (settings.goal or usual) == "max" else -1.0

    def passes(self, episodes: "pd.DataFrame | Columns") -> np.ndarray:
        """Whether each episode meets every requirement, other than on stability margins."""
        in_time = [each for each in self.requirements if each not in self.margins]
        return passes_all(in_time, episodes) & np.ones(len(episodes["return"]), bool)

    def margin_shortfalls(self, figures: "pd.DataFrame | Columns") -> np.ndarray:
        """The largest share of a required margin that each case lacks; negative if it has more.

        Without margins it is over 1: the more so the faster the loop diverges, and most if it is
        not linear.
        """
        shares = [
            (each.values(figures) - each.limit) / (abs(each.limit) or 1.0)
            * (1 if each.is_upper_limit else -1)
            - (each.column == "stable") * each.values(figures)  # it is met with all to spare
            for each in self.margins
        ]  # fmt: skip
        lacking = np.maximum(np.max(shares, axis=0), -1.0)
        pole = np.asarray(figures["largest_pole"])
        return np.where(lacking < 1, lacking, np.where(pole >= 1, np.minimum(pole, 2.0), 2.0))

    def score(self, episodes: "pd.DataFrame") -> list[float]:
        """Scores compare as lists, and the larger is the better.

        First comes not diverging, then success up to the floor, then keeping the limits, then the
        metric. Short of the floor the return stands in for the last two, because it leads towards
        success. Stability margins count towards success, and what they lack counts as a limit's
        excess. `episodes` must then hold their figures.
        """
        diverged = float(episodes["diverged"].mean()) if "diverged" in episodes else 0.0
        success = min(float(passes_all(self.requirements, episodes).mean()), self.floor)
        excess, value = 0.0, episodes["return"].mean()
        if success == self.floor and self.column in episodes:
            shares = (excess_share(each, episodes[each.column].mean()) for each in self.limits)
            excess = sum(max(share, 0.0) for share in shares)
            value = self.sign * episodes[self.column].mean()
        elif self.margins:
            excess = float(np.maximum(self.margin_shortfalls(episodes), 0.0).mean())
        return [-diverged, success, -excess, float(value) if math.isfinite(value) else -math.inf]

    def shortfall(self, score: list[float]) -> str:
        """What the controller with this `score` fails to reach; empty if nothing."""
        if len(score) < 4:
            return ""
        wanted = " and ".join(map(str, self.requirements))
        if score[1] < self.floor and self.margins:
            return (
                f"The floor of {100 * self.floor:g}% was never reached: at best {score[1]:.1%} of "
                f"the validation cases met {wanted}. `spacectl stability` shows the margins. "
                "Raise `steps`, or ease the requirements."
            )
        if score[1] < self.floor:
            return (
                f"The floor of {100 * self.floor:g}% was never reached: at best {score[1]:.1%} of "
                f"the validation cases met {wanted}. So the return was optimised, and not "
                f"{self.column}. Raise `steps`, or lower controller.min_success."
            )
        if score[2] < 0:
            limits = ", ".join(map(str, self.limits))
            return f"The limits ({limits}) were never kept. Raise `steps`, or ease them."
        return ""


def excess_share(limit: Requirement, mean: float) -> float:
    """How far `mean` is past the limit, as a share of the limit. It is negative inside."""
    if math.isnan(mean):
        return math.inf
    excess = float(mean - limit.limit) / (abs(limit.limit) or 1.0)
    return excess if limit.is_upper_limit else -excess


def _column_of(metric: str) -> str:
    return "success" if metric == "success_rate" else metric
