"""Docking: reach the chief slowly, under a speed limit that tightens on the way in."""

import math
from collections.abc import Mapping
from typing import NamedTuple, cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import norm, take3
from spacectl.tasks.law import Law
from spacectl.tasks.on_board import OnBoard
from spacectl.tasks.proximity.config import DockingConfig
from spacectl.tasks.proximity.deputy import (
    ProximityTask,
    SpeedLimit,
    draw_vector,
    observe_motion,
    speed_limit_mps,
)
from spacectl.tasks.proximity.docking_baseline import ApproachLaw
from spacectl.tasks.task import Columns, Plot, Split

REWARD_STREAMS = ("distance", "delta_v", "violation", "outcome")
DISTANCE, DELTA_V, VIOLATION, OUTCOME = range(4)


class Rules(NamedTuple):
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


class DockingOnBoard(OnBoard):
    def __init__(self, limit: SpeedLimit):
        self.limit = limit

    def observe(
        self,
        rows: np.ndarray,
        measured: np.ndarray,
        sent: np.ndarray,
        steps: np.ndarray,
        observation: np.ndarray,
    ) -> None:
        _observe(measured, self.limit, observation)


class Docking(ProximityTask):
    higher_is_better = ()
    headline_metrics = ("delta_v_mps", "episode_steps")
    plots = (
        Plot("Approach", "x_m", ("y_m",), z="z_m"),
        Plot("Speed and its limit", "range_m", ("speed_mps", "speed_limit_mps")),
        Plot("Thrust", "t_s", ("fx_N", "fy_N", "fz_N")),
    )

    def __init__(self, config: RunConfig, n: int, split: Split):
        super().__init__(config, n, ("speed", "speed_limit"), REWARD_STREAMS)
        self.settings = task = cast(DockingConfig, config.task)
        slope_per_s = task.speed_limit_slope_per_n * self.dynamics.mean_motion_radps
        self.limit = SpeedLimit(task.docking_radius_m, task.docking_speed_mps, slope_per_s)
        self.requirements = ("success", f"final_speed_mps<={task.docking_speed_mps}")
        self.rules = Rules(float(task.max_steps), task.max_range_m, **vars(task.reward))
        self.range_m = np.zeros(n)
        self.on_board = DockingOnBoard(self.limit)

    def reset(self, rows: np.ndarray) -> None:
        nearest_m, farthest_m = self.settings.start_range_m
        fraction = self.settings.start_speed_fraction
        _start(self.state, self.rng, rows, self.limit, nearest_m, farthest_m, fraction)
        self.launch(rows)
        _keep_range(self.state, self.range_m)
        self.start_on_board(rows)

    def step(self, controls: np.ndarray) -> None:
        spent_mps = self.fly(controls)
        _judge(
            self.state, self.range_m, spent_mps, self.steps, self.limit, self.rules,
            self.reward, self.terminated, self.success, self.violations,
        )  # fmt: skip
        _keep_range(self.state, self.range_m)
        self.step_on_board()

    def signals(self) -> Columns:
        return {
            **super().signals(),
            "reward_distance": self.reward[:, DISTANCE],
            "reward_delta_v": self.reward[:, DELTA_V],
        }

    def place(self, state: Mapping[str, float]) -> None:
        super().place(state)
        _keep_range(self.state, self.range_m)
        self.start_on_board(np.arange(self.n))

    def default_law(self) -> Law:
        return ApproachLaw(self, self.settings)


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
        fastest_mps = speed_fraction * speed_limit_mps(limit, norm(take3(states, row, 0)))
        draw_vector(velocity, rng, row, 0.0, fastest_mps)


@kernel
def _keep_range(states: np.ndarray, range_m: np.ndarray) -> None:
    """For the next step's reward."""
    for row in range(len(states)):
        range_m[row] = norm(take3(states, row, 0))


@kernel
def _observe(measured: np.ndarray, limit: SpeedLimit, observation: np.ndarray) -> None:
    observe_motion(measured, observation)
    for row in range(len(measured)):
        observation[row, 6] = norm(take3(measured, row, 3))
        observation[row, 7] = speed_limit_mps(limit, norm(take3(measured, row, 0)))


@kernel
def _judge(
    states: np.ndarray,
    range_before_m: np.ndarray,
    spent_mps: np.ndarray,
    steps: np.ndarray,
    limit: SpeedLimit,
    rules: Rules,
    reward: np.ndarray,
    terminated: np.ndarray,
    success: np.ndarray,
    violations: np.ndarray,
) -> None:
    decay_per_m = math.log(2.0) / rules.distance_halving_m
    for row in range(len(states)):
        range_m, speed_mps = norm(take3(states, row, 0)), norm(take3(states, row, 3))
        closeness = math.exp(-decay_per_m * range_m) - math.exp(-decay_per_m * range_before_m[row])
        reward[row, DISTANCE] = rules.distance * closeness  # Eq. 6
        reward[row, DELTA_V] = -rules.delta_v_per_mps * spent_mps[row]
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
