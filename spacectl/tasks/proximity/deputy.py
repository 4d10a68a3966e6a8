"""What docking and inspection share: the deputy spacecraft, how it starts and how it moves."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple, cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.physics.compiled import kernel
from spacectl.physics.cwh import cwh_step, turn_terms
from spacectl.physics.random import uniform, uniform_rows
from spacectl.physics.relative_orbit import orbit_of, propagate_two_body
from spacectl.physics.vectors import norm, put3, take3
from spacectl.tasks.proximity.config import CwhConfig, ProximityConfig, TwoBodyConfig
from spacectl.tasks.task import Columns, Control, Measurement, Task

STATE_NAMES = ("x_m", "y_m", "z_m", "vx_mps", "vy_mps", "vz_mps")
_NAVIGATION = (
    *(Measurement(name, noise=0.05) for name in STATE_NAMES[:3]),
    *(Measurement(name, noise=0.002) for name in STATE_NAMES[3:]),
)
MASS, THRUST_SCALE, MEAN_MOTION, ECCENTRICITY = range(4)
_POSITION_SCALE_M, _VELOCITY_SCALE_MPS = 100.0, 0.5


class SpeedLimit(NamedTuple):
    radius_m: float
    speed_mps: float
    slope_per_s: float


@kernel
def speed_limit_mps(limit: SpeedLimit, range_m: float) -> float:
    return limit.speed_mps + limit.slope_per_s * (range_m - limit.radius_m)  # Eq. 5


class ProximityTask(Task):
    """A point-mass deputy with three thrusters near a passive chief."""

    state_names: ClassVar[tuple[str, ...]] = STATE_NAMES
    once_averaged_delays = True
    # What a safety filter enforces.
    limit: SpeedLimit
    keep_out_m = 0.0

    def __init__(
        self,
        config: RunConfig,
        n: int,
        observations: Sequence[str],
        reward_streams: Sequence[str],
        measurements: Sequence[Measurement] = (),
    ):
        """`observations` and `measurements` are those that follow position and velocity."""
        task = cast(ProximityConfig, config.task)
        self.dynamics = model = cast(CwhConfig, config.dynamics)
        context = {
            "mass_kg": model.mass_kg,
            "thrust_scale": 1.0,
            "mean_motion_radps": model.mean_motion_radps,
        }
        if isinstance(model, TwoBodyConfig):
            context["eccentricity"] = model.eccentricity
        super().__init__(
            n,
            observations=("x", "y", "z", "vx", "vy", "vz", *observations),
            controls=[Control(f"f{a}_N", -task.thrust_limit_n, task.thrust_limit_n) for a in "xyz"],
            dt_s=task.dt_s,
            max_steps=task.max_steps,
            context=context,
            reward_streams=reward_streams,
            measurements=(*_NAVIGATION, *measurements),
        )
        self.context_limits = {"eccentricity": (0.0, 0.9)}
        self.state = np.zeros((n, 6))
        # How far Hill's frame has turned: the chief's true anomaly.
        self.anomaly_rad = np.zeros(n)
        # For each of a step's two spans: the frame's latest turn, and its `turn_terms`.
        self.turns = np.full((2, n, 4), np.nan)
        self.delta_v_mps = np.zeros(n)
        self.violations = np.zeros(n)

    def launch(self, rows: np.ndarray) -> None:
        """Finish a reset. It draws last, so that a case starts alike under both dynamics."""
        self.delta_v_mps[rows] = self.violations[rows] = self.anomaly_rad[rows] = 0.0
        if isinstance(self.dynamics, TwoBodyConfig):
            eccentricity = self.context[rows, ECCENTRICITY]
            if ((eccentricity < 0) | (eccentricity >= 1)).any():
                raise UserError("eccentricity must be at least 0 and below 1. Narrow its range.")
            low, high = np.radians(self.dynamics.start_anomaly_deg)
            self.anomaly_rad[rows] = uniform_rows(self.rng, rows, 1, low, high)[:, 0]

    def fly(self, thrust_n: np.ndarray) -> np.ndarray:
        """Advance every deputy by one step, and return the delta-v that each spent."""
        spent_mps = np.zeros(self.n)
        for span, (held_n, duration_s) in enumerate(self.spans(thrust_n)):
            push = _burn(held_n, self.context, duration_s, spent_mps)
            if isinstance(self.dynamics, TwoBodyConfig):
                mu = self.dynamics.mu_m3ps2
                _fly_two_body(self.state, self.anomaly_rad, push, self.context, mu, duration_s)
            else:
                _fly_cwh(
                    self.state, self.anomaly_rad, push, self.context, duration_s, self.turns[span]
                )
        self.delta_v_mps += spent_mps
        return spent_mps

    def metrics(self) -> Columns:
        return {
            "delta_v_mps": self.delta_v_mps,
            "violation_rate": self.violations / np.maximum(self.steps, 1),
            "final_speed_mps": _range_and_speeds(self.state, self.limit)[1],
        }

    def true_measurements(self) -> np.ndarray:
        return self.state

    def signals(self) -> Columns:
        return self._motion_signals(self.state)

    def measured_signals(self) -> Columns:
        return super().measured_signals() | self._motion_signals(self.measured())

    def _motion_signals(self, states: np.ndarray) -> Columns:
        range_m, speed_mps, limit_mps = _range_and_speeds(states, self.limit)
        return {
            **dict(zip(STATE_NAMES, states.T, strict=False)),
            "range_m": range_m,
            "speed_mps": speed_mps,
            "speed_limit_mps": limit_mps,
        }

    def place(self, state: Mapping[str, float]) -> None:
        self.state[:] = [state[name] for name in STATE_NAMES]
        if isinstance(self.dynamics, TwoBodyConfig):
            self.anomaly_rad[:] = math.radians(self.dynamics.start_anomaly_deg[0])


@kernel
def draw_vector(vector: np.ndarray, rng: np.ndarray, row: int, low: float, high: float) -> None:
    """Eq. 4: length, azimuth and elevation are each uniform, so the poles are favoured."""
    size = uniform(rng, row, low, high)
    azimuth = uniform(rng, row, 0.0, 2 * math.pi)
    elevation = uniform(rng, row, -math.pi / 2, math.pi / 2)
    vector[0] = size * math.cos(azimuth) * math.cos(elevation)
    vector[1] = size * math.sin(azimuth) * math.cos(elevation)
    vector[2] = size * math.sin(elevation)


@kernel
def observe_motion(states: np.ndarray, observation: np.ndarray) -> None:
    for row in range(len(states)):
        for axis in range(3):
            observation[row, axis] = states[row, axis] / _POSITION_SCALE_M
            observation[row, 3 + axis] = states[row, 3 + axis] / _VELOCITY_SCALE_MPS


@kernel
def _range_and_speeds(states: np.ndarray, limit: SpeedLimit) -> np.ndarray:
    values = np.empty((3, len(states)))
    for row in range(len(states)):
        values[0, row], values[1, row] = norm(take3(states, row, 0)), norm(take3(states, row, 3))
        values[2, row] = speed_limit_mps(limit, values[0, row])
    return values


@kernel
def _burn(
    thrust_n: np.ndarray, context: np.ndarray, duration_s: np.ndarray, spent_mps: np.ndarray
) -> np.ndarray:
    """The thrusters' acceleration. Its delta-v (Eq. 3) is added to `spent_mps`."""
    push = np.empty((len(context), 3))
    for row in range(len(context)):
        for axis in range(3):
            per_kg = context[row, THRUST_SCALE] / context[row, MASS]
            push[row, axis] = thrust_n[row, axis] * per_kg
        total_mps2 = abs(push[row, 0]) + abs(push[row, 1]) + abs(push[row, 2])
        spent_mps[row] += total_mps2 * duration_s[row]
    return push


@kernel
def _fly_cwh(
    states: np.ndarray,
    anomaly_rad: np.ndarray,
    push: np.ndarray,
    context: np.ndarray,
    duration_s: np.ndarray,
    turns: np.ndarray,
) -> None:
    for row in range(len(states)):
        n, dt_s = context[row, MEAN_MOTION], duration_s[row]
        if not dt_s:
            continue
        if turns[row, 0] != n * dt_s:
            turns[row, 0] = n * dt_s
            put3(turns, row, 1, turn_terms(n * dt_s))
        start = take3(states, row, 0) + take3(states, row, 3)
        end = cwh_step(start, take3(push, row, 0), n, dt_s, take3(turns, row, 1))  # Eq. 1 and 2
        put3(states, row, 0, end[:3])
        put3(states, row, 3, end[3:])
        anomaly_rad[row] += n * dt_s


@kernel
def _fly_two_body(
    states: np.ndarray,
    anomaly_rad: np.ndarray,
    push: np.ndarray,
    context: np.ndarray,
    mu_m3ps2: float,
    duration_s: np.ndarray,
) -> None:
    for row in range(len(states)):
        if not duration_s[row]:
            continue
        orbit = orbit_of(mu_m3ps2, context[row, MEAN_MOTION], context[row, ECCENTRICITY])
        position, velocity = take3(states, row, 0), take3(states, row, 3)
        position, velocity, anomaly_rad[row] = propagate_two_body(
            position, velocity, anomaly_rad[row], take3(push, row, 0), orbit, duration_s[row]
        )
        put3(states, row, 0, position)
        put3(states, row, 3, velocity)
