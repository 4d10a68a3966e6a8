"""From commands to what the plant gets: gain, limits, delay, first-order lag and strength."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spacectl.avionics.delay_line import DelayLine, make_room
from spacectl.physics.compiled import kernel
from spacectl.support.state import Stateful


class Delivery(NamedTuple):
    """What the plant gets in one step. A delayed command arrives after `share` of the step.

    `before` and `after` are the means up to that moment and from it on, and `mean` is over both.
    """

    mean: np.ndarray
    before: np.ndarray
    after: np.ndarray
    share: np.ndarray


class ActuatorStage(Stateful):
    """A command with `choices` has no values between them, so it is late by whole steps."""

    def __init__(
        self,
        n: int,
        dt_s: float,
        low: np.ndarray,
        high: np.ndarray,
        choices: Sequence[int | None],
        scales_output: bool = False,
    ):
        """Unless it `scales_output`, `strength` is either 1 or left to the task to apply."""
        self.dt_s, self.scales_output = dt_s, scales_output
        self.strength = np.ones(n)
        discrete, idle = np.array([bool(count) for count in choices]), np.clip(0.0, low, high)
        for i, count in enumerate(choices):
            if count:
                idle[i] = min(np.linspace(low[i], high[i], count), key=abs)
        # In tuples, because checkpoints need not hold them.
        self.constants, self.idle = (low, high, discrete), tuple(idle)
        self.line = DelayLine(n, len(discrete))
        self.gain, self.lag_s = np.ones(n), np.zeros(n)
        # What `_lag_shares` gives for the time before a delayed command arrives, and after.
        self.lag_shares = np.ones((n, 4))
        self.output = np.zeros((n, len(discrete)))
        mean, before, after = np.zeros((3, n, len(discrete)))
        self.latest = Delivery(mean, before, after, self.line.share)

    def reset(
        self,
        rows: np.ndarray,
        delay_s: np.ndarray,
        gain: np.ndarray,
        lag_s: np.ndarray,
        strength: np.ndarray | float = 1.0,
    ) -> None:
        """Until the first command arrives, the plant gets the allowed value nearest to zero."""
        self.line.set_delay(rows, delay_s / self.dt_s)
        self.gain[rows], self.lag_s[rows], self.strength[rows] = gain, lag_s, strength
        _find_lag_shares(rows, self.line.share, self.lag_s, self.dt_s, self.lag_shares)
        self.hold(rows, np.array([self.idle]))

    def set_state(self, state: dict[str, Any]) -> None:
        """Earlier checkpoints lack the lag's shares."""
        super().set_state(state)
        rows = np.arange(len(self.lag_s))
        _find_lag_shares(rows, self.line.share, self.lag_s, self.dt_s, self.lag_shares)

    def hold(self, rows: np.ndarray, values: np.ndarray) -> None:
        """Let the actuators of `rows` stand at `values` until the first command arrives."""
        self.output[rows], self.line.past[rows] = values, values[:, None]

    def apply(self, commands: np.ndarray) -> Delivery:
        """Called once a step."""
        line = self.line
        delivered = _deliver(
            np.ascontiguousarray(commands, float), line.past, line.whole, line.share,
            self.gain, self.lag_s, self.lag_shares, *self.constants, self.output,
        )  # fmt: skip
        if self.scales_output:
            delivered *= self.strength[:, None]
        self.latest = Delivery(delivered[0], delivered[1], delivered[2], line.share)
        return self.latest


@kernel
def _lag_shares(duration_s: float, lag_s: float) -> tuple[float, float]:
    """How much of a first-order lag's error is left after `duration_s`, and on average over it."""
    if duration_s == 0.0:
        return 1.0, 1.0
    gone = -math.expm1(-duration_s / lag_s)
    return 1.0 - gone, gone * lag_s / duration_s


@kernel
def _find_lag_shares(
    rows: np.ndarray, shares: np.ndarray, lag_s: np.ndarray, dt_s: float, found: np.ndarray
) -> None:
    for row in rows:
        if lag_s[row] > 0.0:
            found[row, 0], found[row, 1] = _lag_shares(shares[row] * dt_s, lag_s[row])
            found[row, 2], found[row, 3] = _lag_shares((1.0 - shares[row]) * dt_s, lag_s[row])


@kernel
def _deliver(
    commands: np.ndarray,
    past: np.ndarray,
    whole: np.ndarray,
    shares: np.ndarray,
    gain: np.ndarray,
    lag_s: np.ndarray,
    lag_shares: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    discrete: np.ndarray,
    output: np.ndarray,
) -> np.ndarray:
    delivered = np.empty((3, *commands.shape))
    for row in range(len(commands)):
        share, lags = shares[row], lag_s[row] > 0.0
        first = lag_shares[row, 0], lag_shares[row, 1]
        second = lag_shares[row, 2], lag_shares[row, 3]
        make_room(past, row, whole[row])
        for i in range(commands.shape[1]):
            command = commands[row, i]
            if gain[row] != 1.0:
                command = min(max(gain[row] * command, low[i]), high[i])
            past[row, 0, i] = command
            before, after = past[row, whole[row] + 1, i], past[row, whole[row], i]
            if lags:
                error = output[row, i] - before
                next_error = before + first[0] * error - after
                output[row, i] = after + second[0] * next_error
                before, after = before + first[1] * error, after + second[1] * next_error
            if discrete[i] or share == 0.0:
                mean = before if share >= 0.5 else after
            else:
                mean = after + share * (before - after)
            delivered[0, row, i], delivered[1, row, i], delivered[2, row, i] = mean, before, after
    return delivered
