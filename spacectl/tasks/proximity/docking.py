"""Docking: reach the chief slowly, under a speed limit that tightens on the way in."""

import math
from collections.abc import Mapping
from typing import NamedTuple, cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.physics.compiled import kernel
from spacectl.tasks.proximity import deputy
from spacectl.tasks.proximity.config import CwhConfig, DockingConfig
from spacectl.tasks.proximity.deputy import STATE_NAMES, draw_vector, fly, length
from spacectl.tasks.proximity.docking_baseline import ApproachLaw, SpeedLimit, speed_limit_mps
from spacectl.tasks.task import Baseline, Columns, Plot, Split, Task

REWARD_STREAMS = ("distance", "delta_v", "violation", "outcome")
DISTANCE, DELTA_V, VIOLATION, OUTCOME = range(4)
_POSITION_SCALE_M, _VELOCITY_SCALE_MPS = 100.0, 0.5


class Rules(NamedTuple):
    dt_s: float
    max_steps: float
    max_range_m: float
    distance: float
    distance_halving_m: float
    delta_v_per_mps: float
    violation: float
    violation_per_mps: float
    success: float
    time_bonus: float
    crash: float


class Docking(Task):
    state_names = STATE_NAMES
    plots = (
        Plot("Approach", "x_m", ("y_m",), z="z_m"),
        Plot("Speed and its limit", "range_m", ("speed_mps", "speed_limit_mps")),
        Plot("Thrust", "t_s", ("fx_N", "fy_N", "fz_N")),
    )

    def __init__(self, config: RunConfig, n: int, split: Split):
        self.settings = task = cast(DockingConfig, config.task)
        self.dynamics = cast(CwhConfig, config.dynamics)
        super().__init__(
            n,
            observations=("x", "y", "z", "vx", "vy", "vz", "speed", "speed_limit"),
            controls=deputy.thrusters(task.thrust_limit_n),
            dt_s=task.dt_s,
            max_steps=task.max_steps,
            context=deputy.nominal_context(self.dynamics),
            reward_streams=REWARD_STREAMS,
        )
        slope_per_s = task.speed_limit_slope_per_n * self.dynamics.mean_motion_radps
        self.limit = SpeedLimit(task.docking_radius_m, task.docking_speed_mps, slope_per_s)
        self.rules = Rules(task.dt_s, float(task.max_steps), task.max_range_m, **vars(task.reward))
        self.state = np.zeros((n, 6))
        self.delta_v_mps = np.zeros(n)
        self.violations = np.zeros(n)

    def reset(self, rows: np.ndarray) -> None:
        nearest_m, farthest_m = self.settings.start_range_m
        fraction = self.settings.start_speed_fraction
        _start(self.state, self.rng, rows, self.limit, nearest_m, farthest_m, fraction)
        self.delta_v_mps[rows] = self.violations[rows] = 0.0
        _observe(self.state, self.limit, self.observation)

    def step(self, controls: np.ndarray) -> None:
        _step(
            self.state, controls, self.context, self.steps, self.limit, self.rules,
            self.reward, self.terminated, self.success, self.delta_v_mps, self.violations,
        )  # fmt: skip
        _observe(self.state, self.limit, self.observation)

    def metrics(self) -> Columns:
        return {
            "delta_v_mps": self.delta_v_mps,
            "violation_rate": self.violations / np.maximum(self.steps, 1),
            "final_speed_mps": np.linalg.norm(self.state[:, 3:], axis=1),
        }

    def signals(self) -> Columns:
        return {
            **dict(zip(STATE_NAMES, self.state.T, strict=True)),
            "range_m": np.linalg.norm(self.state[:, :3], axis=1),
            "speed_mps": self.observation[:, 6],
            "speed_limit_mps": self.observation[:, 7],
            "reward_distance": self.reward[:, DISTANCE],
            "reward_delta_v": self.reward[:, DELTA_V],
        }

    def place(self, state: Mapping[str, float]) -> None:
        self.state[:] = [state[name] for name in STATE_NAMES]
        _observe(self.state, self.limit, self.observation)

    def baseline(self) -> Baseline:
        return ApproachLaw(self.state, self.limit, self.settings, self.dynamics)


@kernel
def _start(
    states: np.ndarray,
    rng: np.ndarray,
    rows: np.ndarray,
    limit: SpeedLimit,
    nearest_m: float,
    farthest_m: float,
    speed_fraction: float,
) -> None:
    for row in rows:
        position, velocity = states[row, :3], states[row, 3:]
        draw_vector(position, rng, row, nearest_m, farthest_m)
        fastest_mps = speed_fraction * speed_limit_mps(limit, length(position))
        draw_vector(velocity, rng, row, 0.0, fastest_mps)


@kernel
def _observe(states: np.ndarray, limit: SpeedLimit, observation: np.ndarray) -> None:
    for row, state in enumerate(states):
        for axis in range(3):
            observation[row, axis] = state[axis] / _POSITION_SCALE_M
            observation[row, 3 + axis] = state[3 + axis] / _VELOCITY_SCALE_MPS
        observation[row, 6] = length(state[3:])
        observation[row, 7] = speed_limit_mps(limit, length(state))


@kernel
def _step(
    states: np.ndarray,
    thrust_n: np.ndarray,
    context: np.ndarray,
    steps: np.ndarray,
    limit: SpeedLimit,
    rules: Rules,
    reward: np.ndarray,
    terminated: np.ndarray,
    success: np.ndarray,
    delta_v_mps: np.ndarray,
    violations: np.ndarray,
) -> None:
    decay_per_m = math.log(2.0) / rules.distance_halving_m
    for row, state in enumerate(states):
        range_before_m = length(state)
        spent_mps = fly(state, thrust_n[row], context[row], rules.dt_s)
        range_m, speed_mps = length(state), length(state[3:])
        delta_v_mps[row] += spent_mps

        closeness = math.exp(-decay_per_m * range_m) - math.exp(-decay_per_m * range_before_m)
        reward[row, DISTANCE] = rules.distance * closeness  # Eq. 6
        reward[row, DELTA_V] = -rules.delta_v_per_mps * spent_mps
        reward[row, VIOLATION] = reward[row, OUTCOME] = 0.0
        # The paper prints the constant as a cost of every step; its tables charge it only here.
        excess_mps = speed_mps - speed_limit_mps(limit, range_m)
        if excess_mps > 0.0:
            reward[row, VIOLATION] = -rules.violation - rules.violation_per_mps * excess_mps
            violations[row] += 1.0

        arrived = range_m <= limit.radius_m
        docked = arrived and speed_mps <= limit.speed_mps
        if docked:
            time_left = 1.0 - steps[row] / rules.max_steps
            reward[row, OUTCOME] = rules.success + rules.time_bonus * time_left
        elif arrived:
            reward[row, OUTCOME] = -rules.crash
        success[row] = docked
        terminated[row] = arrived or range_m > rules.max_range_m
