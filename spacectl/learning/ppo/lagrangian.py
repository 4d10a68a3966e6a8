"""Lagrange multipliers on the streams of an ObjectiveLoop, found by dual ascent.

The policy follows the objective's advantage plus each constraint's times its multiplier. A
multiplier grows while training episodes break its constraint, and shrinks while they keep it (Ray,
Achiam and Amodei, 2019). Each stream has a value head of its own, so that the critic need not
learn anew when a multiplier moves.
"""

import numpy as np

from spacectl.evaluation.objective import Objective, excess_share
from spacectl.learning.moments import RunningMoments
from spacectl.learning.ppo.returns import generalised_advantages
from spacectl.support.state import Stateful
from spacectl.tasks.task import Columns

_FAILURE, _OBJECTIVE = range(2)
# The most that a multiplier's logarithm moves in one iteration, and its bounds.
_RATE, _LOG_BOUND = 0.03, np.log(100.0)
# At first, a failure costs as much as twenty standard deviations of the objective.
_FIRST_FAILURE_MULTIPLIER = 20.0
# Failures are rare, so the critic's own errors can outweigh their value, and a large multiplier
# would then steer the policy by those errors. So the stream is magnified for the critic, and its
# advantage rests mostly on what really happened.
_FAILURE_SCALE, _FAILURE_GAE_LAMBDA = 0.1, 0.99
# A mean that is this share past its limit moves the multiplier at the full rate.
_FULL_EXCESS = 0.1
# The constraints are judged on about so many of the latest episodes.
_REMEMBERED_EPISODES = 300
# Failure rates below this cannot be told from zero in so few episodes.
_LEAST_FAILURE_RATE = 1e-3


class Lagrangian(Stateful):
    def __init__(self, objective: Objective, num_envs: int):
        self.objective = objective
        streams = 2 + len(objective.limits)
        self.log_multipliers = np.zeros(streams)  # the objective's stays 0
        self.log_multipliers[_FAILURE] = np.log(_FIRST_FAILURE_MULTIPLIER)
        self.sums = np.zeros((num_envs, streams))
        self.spread = RunningMoments(streams)
        # The share of failures, then the objective and each limited metric.
        self.means = np.zeros(streams)
        self.episodes = np.zeros(streams)

    @property
    def shortfall(self) -> float:
        """How far success is below its floor, from 0 to 1."""
        floor = self.objective.floor
        return max(1 - (1 - self.means[_FAILURE]) / floor, 0.0) if floor else 0.0

    def advantages(
        self,
        reward: np.ndarray,
        value: np.ndarray,
        next_value: np.ndarray,
        ended: np.ndarray,
        gae_lambda: float,
    ) -> np.ndarray:
        """By (step, environment, stream). The streams count a whole episode, and end with it."""
        arrays = self._scaled(reward, ended), value.copy(), next_value * ~ended[..., None]
        undiscounted = np.ones(reward.shape[2])
        usual, of_failure = (
            generalised_advantages(*arrays, ended, undiscounted, each)
            for each in (gae_lambda, max(gae_lambda, _FAILURE_GAE_LAMBDA))
        )
        usual[..., _FAILURE] = of_failure[..., _FAILURE]
        return usual

    def _scaled(self, reward: np.ndarray, ended: np.ndarray) -> np.ndarray:
        """Rewards (step, environment, stream), each metric's in units of its sums' spread."""
        sums = np.empty_like(reward)
        for step, ends in enumerate(ended):
            sums[step] = self.sums = self.sums + reward[step]
            self.sums[ends] = 0.0
        self.spread.add(sums)
        scale = np.sqrt(self.spread.variance)
        scale[_FAILURE] = _FAILURE_SCALE
        return reward / np.where(scale > 0, scale, 1.0)

    def combined(self, of_return: np.ndarray, by_stream: np.ndarray) -> np.ndarray:
        """The task's own reward leads while success falls short, since failures alone tell a
        policy that always fails nothing."""
        multipliers = np.exp(self.log_multipliers)
        multipliers[_FAILURE] *= _FAILURE_SCALE * (self.objective.floor > 0)
        if self.objective.column == "return":  # then the algorithm's discounts and weights apply
            by_stream = by_stream.copy()
            by_stream[..., _OBJECTIVE] = self.objective.sign * of_return
        parts = of_return, by_stream @ multipliers
        guide, aim = ((part - part.mean()) / (part.std() + 1e-8) for part in parts)
        return np.asarray(self.shortfall * guide + (1 - self.shortfall) * aim, np.float32)

    def update(self, episodes: Columns) -> dict[str, float]:
        """Move the multipliers for the episodes that have just ended, and return them to log."""
        objective = self.objective
        if episodes:
            columns = [~objective.passes(episodes), *(episodes[name] for name in objective.columns)]
            for i, column in enumerate(columns):
                self._remember(i, column[np.isfinite(column)])
            self.log_multipliers += _RATE * (1 - self.shortfall) * self._violations()
            self.log_multipliers.clip(-_LOG_BOUND, _LOG_BOUND, out=self.log_multipliers)
        failure, _, *others = np.exp(self.log_multipliers).tolist()
        named = {str(limit): value for limit, value in zip(objective.limits, others, strict=True)}
        return named | ({"success": failure} if objective.floor else {})

    def _remember(self, i: int, values: np.ndarray) -> None:
        self.episodes[i] = min(self.episodes[i] + len(values), _REMEMBERED_EPISODES)
        if len(values):
            self.means[i] += min(len(values) / self.episodes[i], 1) * (
                values.mean() - self.means[i]
            )

    def _violations(self) -> np.ndarray:
        """From -1, well inside a constraint, to 1, well outside it."""
        failed, allowed = self.means[_FAILURE], 1 - self.objective.floor
        failure = (failed - allowed) / (failed + allowed + _LEAST_FAILURE_RATE)
        limited = zip(self.objective.limits, self.means[_OBJECTIVE + 1 :], strict=True)
        excesses = [excess_share(limit, mean) / _FULL_EXCESS for limit, mean in limited]
        return np.clip([failure, 0.0, *excesses], -1.0, 1.0)
