"""Which of two networks did better on the same case, and by how much, in no unit."""

import numpy as np

from spacectl.evaluation.objective import Objective, excess_share
from spacectl.evaluation.requirements import SUCCESS
from spacectl.support.state import Stateful
from spacectl.tasks.task import Columns

# A difference counts for at most so many typical ones, so that no odd case decides a step.
_LARGEST = 3.0
# Each constraint's price, in typical differences of the objective: its first, least and most.
_FAILURE_PRICES, _LIMIT_PRICES = (4.0, 0.5, 30.0), (1.0, 0.02, 20.0)
# That most is for a floor of 99%. Rarer failures must be dearer in proportion, up to this factor.
_USUAL_FAILURES, _DEAREST = 0.01, 10.0
# How far a price's logarithm moves in a generation: at most, and down if no case has failed.
_LIMIT_STEP, _FAILURE_STEP, _FAILURE_DECAY = 0.2, 0.7, 0.04
# The search aims inside each constraint, since validation meets other cases: at this share of the
# failures allowed, and this share of a limit short of it.
_FAILURES_AIMED_AT, _RESERVE = 0.4, 0.03


class Judge(Stateful):
    """Weighs the objective against the constraints, with prices that act as Lagrange multipliers.

    The limits come in the objective's order, and the stability margins count as one more.
    """

    def __init__(self, objective: Objective):
        self.objective = objective
        self.failure_price = _FAILURE_PRICES[0]
        self.limit_prices = np.full(len(objective.limits) + 1, _LIMIT_PRICES[0])

    @property
    def minds_margins(self) -> bool:
        return bool(self.objective.margins) and self.limit_prices[-1] > _LIMIT_PRICES[1]

    def leads(self, episodes: Columns) -> np.ndarray:
        """How far each of the first half of `episodes` is ahead of its twin in the second half."""
        objective, unmet = self.objective, self._unmet(episodes)
        both_pass = (np.maximum(*np.split(unmet, 2)) == 0).astype(float)
        gain = objective.sign * _column(episodes, objective.column)
        leads = standard_leads(gain, both_pass)
        for limit, price in zip(objective.limits, self.limit_prices, strict=False):
            inside = _column(episodes, limit.column) * (-1 if limit.is_upper_limit else 1)
            leads += price * standard_leads(inside, both_pass)

        # Between failures, the first of these that differs shows the way to success.
        towards_success = -np.sign(np.subtract(*np.split(unmet, 2)))
        for figure in (-self._shortfall(episodes), episodes["return"], gain):
            undecided = (towards_success == 0) * (1 - both_pass)
            towards_success += standard_leads(figure, undecided)
        return leads + self.failure_price * towards_success

    def margin_leads(self, figures: Columns) -> np.ndarray:
        """As `leads`, from the twins' stability figures."""
        kept = -self.objective.margin_shortfalls(figures)
        return self.limit_prices[-1] * standard_leads(kept, np.ones(len(kept) // 2))

    def passes(self, episodes: Columns) -> np.ndarray:
        return np.asarray(self._unmet(episodes) == 0)

    def reprice(self, centre: Columns) -> None:
        """Raise the price of what the population's centre has broken, and lower the others."""
        failed = ~self.passes(centre)
        allowed = _FAILURES_AIMED_AT * (1 - self.objective.floor) * len(failed)
        per_failure = _FAILURE_DECAY / max(allowed, _FAILURE_DECAY / _FAILURE_STEP)
        change = min(per_failure * (failed.sum() - allowed), _FAILURE_STEP)
        if failed.mean() < 0.5:  # or the price would wind up before success is within reach
            first, least, most = _FAILURE_PRICES
            rarity = _USUAL_FAILURES / max(1 - self.objective.floor, _USUAL_FAILURES / _DEAREST)
            prices = first, least, most * max(rarity, 1.0)
            self.failure_price = _moved(self.failure_price, change, prices)
        for i, limit in enumerate(self.objective.limits):
            values = _column(centre, limit.column)
            if (known := values[np.isfinite(values)]).size:
                self.reprice_limit(i, excess_share(limit, known.mean()))

    def reprice_limit(self, index: int, excess: float) -> None:
        change = _LIMIT_STEP * np.clip(excess / _RESERVE + 1, -1.0, 1.0)
        self.limit_prices[index] = _moved(self.limit_prices[index], change, _LIMIT_PRICES)

    def figures(self) -> dict[str, float]:
        names = [*(limit.column for limit in self.objective.limits), "margins"]
        prices = dict(zip(names, self.limit_prices.tolist(), strict=True))
        if not self.objective.margins:
            del prices["margins"]
        return {f"multiplier/{k}": v for k, v in ({"failure": self.failure_price} | prices).items()}

    def _unmet(self, episodes: Columns) -> np.ndarray:
        """How many requirements each episode fails. Lacking the objective, or diverging, is one."""
        objective = self.objective
        unmet = ~np.isfinite(_column(episodes, objective.column)) + 2.0 * episodes["diverged"]
        for requirement in objective.requirements if objective.floor else ():
            if requirement not in objective.margins:
                unmet += ~requirement.passes(episodes)
        return np.asarray(unmet)

    def _shortfall(self, episodes: Columns) -> np.ndarray:
        """How far each episode is past the required figures, as shares of them, compressed."""
        total = np.zeros(len(episodes["return"]))
        for each in self.objective.requirements:
            if each != SUCCESS and each not in self.objective.margins:
                past = (each.values(episodes) - each.limit) * (1 if each.is_upper_limit else -1)
                total += np.log1p(np.maximum(past, 0.0) / (abs(each.limit) or 1.0))
        return total


def standard_leads(figure: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """The first half of `figure` less the second, in typical differences; 0 if not `counted`."""
    with np.errstate(invalid="ignore"):
        differences = np.nan_to_num(np.subtract(*np.split(figure, 2)), posinf=0, neginf=0) * counted
    if not differences.any():
        return np.asarray(differences)
    # Two in three of a normal distribution lie within its standard deviation.
    typical = np.quantile(np.abs(differences[differences != 0]), 2 / 3)
    return np.asarray(np.clip(differences / typical, -_LARGEST, _LARGEST))


def _column(episodes: Columns, name: str) -> np.ndarray:
    """Cases that raised have no figures."""
    return np.asarray(episodes.get(name, np.full(len(episodes["return"]), np.nan)), float)


def _moved(price: float, change: float, prices: tuple[float, float, float]) -> float:
    return float(np.clip(price * np.exp(change), *prices[1:]))
