"""Gated guidance: DR/DV to a point above the pad, then straight down, on estimated thrust."""

import math
from typing import ClassVar

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import add, put3, scale, take3
from spacectl.tasks.landing.drdv import time_to_go
from spacectl.tasks.landing.lander import POSITION, VELOCITY, throttle
from spacectl.tasks.landing.mars import MarsDescent
from spacectl.tasks.prediction import PredictingLaw, accelerate

# The columns of `memory`; from EXCESS on, each has three axes. An axis accelerates by
# (1 + excess) x command / nominal mass + bias, besides nominal gravity. The last three are the
# covariance of those two estimates.
STARTED, _DESCENDING = 0, 1
EXCESS, _BIAS, _VELOCITY, _EXCESS_VARIANCE, _COVARIANCE, _BIAS_VARIANCE, _COLUMNS = range(2, 21, 3)
# What the filter assumes at the start, as standard deviations, and of a differenced velocity.
_EXCESS_PRIOR, _BIAS_PRIOR_MPS2, _NOISE_MPS2 = 0.3, 0.2, 0.2
LEAST_EXCESS, MOST_EXCESS = -0.75, 4.0


class GatedGuidance(PredictingLaw):
    """It knows the nominal mass and gravity, and estimates the rest from the measured velocity."""

    gain_bounds: ClassVar = {
        "time_weight_mps2": (0.5, 10.0),
        "gate_height_m": (1.0, 30.0),
        "switch_s": (0.2, 5.0),
        "touchdown_mps": (0.2, 2.0),
        "flare_mps2": (0.0, 2.0),
        "lateral_radps": (0.2, 3.0),
        "vertical_gain_per_s": (0.2, 5.0),
        "estimator_drift": (0.0, 0.2),
        "prediction_s": (0.0, 0.8),
    }
    gain_names = tuple(gain_bounds)
    memory_columns = _COLUMNS
    estimate_names = tuple(
        name.format(axis) for name in ("thrust_excess_{}_share", "bias_{}_mps2") for axis in "xyz"
    )

    def __init__(self, config: RunConfig, task: MarsDescent):
        super().__init__(config, task)
        self.vehicle = task.vehicle
        self.mass_kg, self.gravity_mps2 = task.mars.mass_kg, task.mars.gravity_mps2

    def measure(self, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        state = self.task.measured().copy()
        commanded_mps2 = self.acted(gains) / self.mass_kg
        _estimate(state, commanded_mps2, gains, self.gravity_mps2, self.task.dt_s, memory)
        return state

    def estimates(self, gains: np.ndarray) -> np.ndarray:
        return self.memory[:, EXCESS:_VELOCITY]

    def propagate(
        self, state: np.ndarray, memory: np.ndarray, command: np.ndarray, duration_s: np.ndarray
    ) -> None:
        accelerate(state, _expected(memory, command, self.mass_kg, self.gravity_mps2), duration_s)

    def steer(self, state: np.ndarray, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        limits_n = self.vehicle.min_thrust_n, self.vehicle.max_thrust_n
        return _steer(state, memory, gains, self.mass_kg, self.gravity_mps2, *limits_n)


@kernel
def _expected(
    memory: np.ndarray, command: np.ndarray, mass_kg: float, gravity_mps2: float
) -> np.ndarray:
    acceleration_mps2 = np.empty((len(memory), 3))
    for row in range(len(memory)):
        for axis in range(3):
            delivered_mps2 = (1.0 + memory[row, EXCESS + axis]) * command[row, axis] / mass_kg
            bias_mps2 = memory[row, _BIAS + axis] - (gravity_mps2 if axis == 2 else 0.0)
            acceleration_mps2[row, axis] = delivered_mps2 + bias_mps2
    return acceleration_mps2


@kernel
def _estimate(
    state: np.ndarray,
    commanded_mps2: np.ndarray,
    gains: np.ndarray,
    gravity_mps2: float,
    dt_s: float,
    memory: np.ndarray,
) -> None:
    """A Kalman filter on each axis, for an excess that wanders and a bias that does not."""
    for row in range(len(state)):
        for axis in range(3):
            velocity, commanded = state[row, VELOCITY + axis], commanded_mps2[row, axis]
            change_mps2 = (velocity - memory[row, _VELOCITY + axis]) / dt_s
            memory[row, _VELOCITY + axis] = velocity
            if not memory[row, STARTED]:
                memory[row, _EXCESS_VARIANCE + axis] = _EXCESS_PRIOR**2
                memory[row, _BIAS_VARIANCE + axis] = _BIAS_PRIOR_MPS2**2
                continue
            excess, bias = memory[row, EXCESS + axis], memory[row, _BIAS + axis]
            expected = (1.0 + excess) * commanded + bias - (gravity_mps2 if axis == 2 else 0.0)
            p_excess = memory[row, _EXCESS_VARIANCE + axis] + gains[row, 7] ** 2 * dt_s
            p_both, p_bias = memory[row, _COVARIANCE + axis], memory[row, _BIAS_VARIANCE + axis]
            with_excess, with_bias = p_excess * commanded + p_both, p_both * commanded + p_bias
            variance = with_excess * commanded + with_bias + _NOISE_MPS2**2
            surprise = (change_mps2 - expected) / variance
            excess += with_excess * surprise
            memory[row, EXCESS + axis] = min(max(excess, LEAST_EXCESS), MOST_EXCESS)
            memory[row, _BIAS + axis] = bias + with_bias * surprise
            memory[row, _EXCESS_VARIANCE + axis] = p_excess - with_excess**2 / variance
            memory[row, _COVARIANCE + axis] = p_both - with_excess * with_bias / variance
            memory[row, _BIAS_VARIANCE + axis] = p_bias - with_bias**2 / variance
        memory[row, STARTED] = 1.0


@kernel
def _steer(
    state: np.ndarray,
    memory: np.ndarray,
    gains: np.ndarray,
    mass_kg: float,
    gravity_mps2: float,
    min_thrust_n: float,
    max_thrust_n: float,
) -> np.ndarray:
    force_n = np.empty((len(state), 3))
    for row in range(len(state)):
        weight_mps2, gate_m, switch_s = take3(gains, row, 0)
        touchdown_mps, flare_mps2, lateral_radps = take3(gains, row, 3)
        r, v = take3(state, row, POSITION), take3(state, row, VELOCITY)
        wanted = 0.0, 0.0, 0.0
        if not memory[row, _DESCENDING]:
            from_gate = r[0], r[1], r[2] - gate_m
            t = time_to_go(from_gate, v, weight_mps2)
            # DR/DV's gains grow without bound as the time to go runs out, so it hands over early.
            if t > switch_s:
                wanted = add(scale(from_gate, -6.0 / (t * t)), v, -4.0 / t)
            else:
                memory[row, _DESCENDING] = 1.0
        if memory[row, _DESCENDING]:
            # Critically damped over the pad, and slowing evenly to the touchdown speed.
            x, y, _ = add(scale(r, -(lateral_radps**2)), v, -2.0 * lateral_radps)
            sink_mps = math.sqrt(touchdown_mps**2 + 2.0 * flare_mps2 * max(r[2], 0.0))
            wanted = x, y, flare_mps2 - gains[row, 6] * (v[2] + sink_mps)
        x, y, z = add(wanted, take3(memory, row, _BIAS), -1.0)
        on_x, on_y, on_z = take3(memory, row, EXCESS)
        thrust = x / (1.0 + on_x), y / (1.0 + on_y), (z + gravity_mps2) / (1.0 + on_z)
        put3(force_n, row, 0, throttle(scale(thrust, mass_kg), min_thrust_n, max_thrust_n))
    return force_n
