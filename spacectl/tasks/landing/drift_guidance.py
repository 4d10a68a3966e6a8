"""A pulsed landing on an asteroid that saves fuel by letting the drift do some of the work."""

import math
from typing import ClassVar, NamedTuple, cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.physics.compiled import inlined_in_order, kernel
from spacectl.physics.vectors import Vec3, add, cross, dot, norm, put3, scale, take3
from spacectl.tasks.landing.config import DriftGuidanceConfig
from spacectl.tasks.landing.descent import Descent
from spacectl.tasks.landing.lander import POSITION, VELOCITY, pulses
from spacectl.tasks.law import Law

# The columns of `memory`: the steps so far, and then vectors. The drift is the acceleration that
# the thrusters do not explain: gravity, and the centrifugal and Coriolis terms.
_STEPS, _DRIFT, _LAST_VELOCITY, _EARLIER_COMMAND, _COLUMNS = 0, 1, 4, 7, 10
_SPEED, _BRAKING, _CLOSING, _CROSSING, _LEAD, _TURN, _CLIMB, _NEAR_BAND, _FAR_BAND = range(9)
_TINY = 1e-9


class Model(NamedTuple):
    dt_s: float
    mass_kg: float
    thrust_n: float
    drift_filter_s: float
    delay_s: float
    near_m: float


class DriftGuidance(Law):
    """Fires an axis when its error from a reference velocity leaves a dead band.

    Near the target the reference points straight at it. Further out, errors along and across the
    line of sight have their own weights, and the reference allows for the drift.
    """

    gain_bounds: ClassVar = {
        "cruise_speed_mps": (0.05, 5.0),
        "braking_s": (20.0, 2000.0),
        "closing_weight": (0.01, 5.0),
        "crossing_weight": (0.01, 5.0),
        "drift_lead_s": (-1000.0, 1000.0),
        "drift_turn_s": (-1000.0, 1000.0),
        "climb_mps": (-1.0, 1.0),
        "near_band_mps": (0.002, 0.2),
        "far_band_mps": (0.002, 1.0),
    }
    gain_names = tuple(gain_bounds)
    signed_gains: ClassVar = {"drift_lead_s": 400.0, "drift_turn_s": 400.0, "climb_mps": 0.4}
    # They are the same however the approach is turned about the vertical.
    estimate_names = (
        "log_range",
        "elevation_sine",
        "range_rate_mps",
        "crossing_speed_mps",
        "crossing_climb_mps",
        "range_drift_mps2",
        "crossing_drift_mps2",
        "crossing_drift_up_mps2",
        "drift_with_crossing_m2ps3",
        "drift_across_crossing_m2ps3",
        "time_s",
    )

    def __init__(self, config: RunConfig, task: Descent):
        super().__init__(config, task)
        own = cast(DriftGuidanceConfig, config.baseline)
        self.model = Model(
            task.dt_s, task.model.mass_kg, task.vehicle.max_thrust_n,
            own.drift_filter_s, own.delay_s, own.near_m,
        )  # fmt: skip
        self.firing_n = task.vehicle.firing_n
        self.memory = np.zeros((task.n, _COLUMNS))

    def command(self, gains: np.ndarray) -> np.ndarray:
        return _fire(self.task.measured(), self._pulses(), self.memory, gains, self.model)

    def estimates(self, gains: np.ndarray) -> np.ndarray:
        return _describe(self.task.measured(), self._pulses(), self.memory, self.model)

    def advance(self, gains: np.ndarray) -> None:
        _remember(self.task.measured(), self._pulses(), self.memory, self.model)

    def reset(self, rows: np.ndarray) -> None:
        self.memory[rows] = 0.0

    def _pulses(self) -> np.ndarray:
        """What the last command fired. Under a residual, that is not the command itself."""
        return pulses(self.task.sent_controls, self.firing_n, self.model.thrust_n)


@inlined_in_order
def _drift(
    measured: np.ndarray, fired_n: np.ndarray, memory: np.ndarray, row: int, model: Model
) -> Vec3:
    """A low-pass filter on the change of velocity, less that of the thrust."""
    late = min(model.delay_s / model.dt_s, 1.0)
    thrust = add(
        scale(take3(fired_n, row, 0), 1 - late), take3(memory, row, _EARLIER_COMMAND), late
    )
    change = add(take3(measured, row, VELOCITY), take3(memory, row, _LAST_VELOCITY), -1.0)
    unexplained = add(scale(change, 1 / model.dt_s), thrust, -1 / model.mass_kg)
    share = min(model.dt_s / model.drift_filter_s, 1.0) if memory[row, _STEPS] > 0 else 0.0
    return add(scale(take3(memory, row, _DRIFT), 1 - share), unexplained, share)


@inlined_in_order
def _sight(
    measured: np.ndarray, fired_n: np.ndarray, row: int, model: Model
) -> tuple[float, Vec3, Vec3]:
    """The range, the direction from the target and the velocity, carried through the delay."""
    v = add(take3(measured, row, VELOCITY), take3(fired_n, row, 0), model.delay_s / model.mass_kg)
    r = add(take3(measured, row, POSITION), v, model.delay_s)
    range_m = norm(r) + _TINY
    return range_m, scale(r, 1 / range_m), v


@inlined_in_order
def _across(vector: Vec3, outward: Vec3) -> Vec3:
    return add(vector, outward, -dot(vector, outward))


@kernel
def _fire(
    measured: np.ndarray, fired_n: np.ndarray, memory: np.ndarray, gains: np.ndarray, model: Model
) -> np.ndarray:
    force_n = np.zeros((len(measured), 3))
    for row in range(len(measured)):
        range_m, outward, v = _sight(measured, fired_n, row, model)
        drift = _across(_drift(measured, fired_n, memory, row, model), outward)
        far = range_m / (range_m + model.near_m)
        time_to_go_s = range_m / (norm(v) + _TINY)
        wanted_mps = gains[row, _SPEED] * (1 - math.exp(-time_to_go_s / gains[row, _BRAKING]))

        closing = (dot(v, outward) + wanted_mps) * (1 + far * (gains[row, _CLOSING] - 1))
        error = scale(_across(v, outward), 1 + far * (gains[row, _CROSSING] - 1))
        error = add(error, outward, closing)
        error = add(error, drift, far * gains[row, _LEAD])
        error = add(error, cross(drift, outward), far * gains[row, _TURN])
        error = add(error, _across((0.0, 0.0, 1.0), outward), -far * gains[row, _CLIMB])
        band_mps = (1 - far) * gains[row, _NEAR_BAND] + far * gains[row, _FAR_BAND]
        for axis in range(3):
            if abs(error[axis]) > band_mps:
                force_n[row, axis] = -model.thrust_n if error[axis] > 0 else model.thrust_n
    return force_n


@kernel
def _describe(
    measured: np.ndarray, fired_n: np.ndarray, memory: np.ndarray, model: Model
) -> np.ndarray:
    table = np.empty((len(measured), 11))
    for row in range(len(measured)):
        range_m, outward, v = _sight(measured, fired_n, row, model)
        whole_drift = _drift(measured, fired_n, memory, row, model)
        crossing, drift = _across(v, outward), _across(whole_drift, outward)
        table[row, 0], table[row, 1] = math.log(0.1 + range_m / model.near_m), outward[2]
        put3(table, row, 2, (dot(v, outward), norm(crossing), crossing[2]))
        put3(table, row, 5, (dot(whole_drift, outward), norm(drift), drift[2]))
        table[row, 8], table[row, 9] = dot(drift, crossing), dot(cross(drift, outward), crossing)
        table[row, 10] = memory[row, _STEPS] * model.dt_s
    return table


@kernel
def _remember(measured: np.ndarray, fired_n: np.ndarray, memory: np.ndarray, model: Model) -> None:
    for row in range(len(measured)):
        put3(memory, row, _DRIFT, _drift(measured, fired_n, memory, row, model))
        put3(memory, row, _LAST_VELOCITY, take3(measured, row, VELOCITY))
        put3(memory, row, _EARLIER_COMMAND, take3(fired_n, row, 0))
        memory[row, _STEPS] += 1
