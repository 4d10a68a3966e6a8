"""Inspection: see every point of the chief while the sun lights it, on little fuel."""

import math
from collections.abc import Mapping
from typing import NamedTuple, cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.physics.compiled import kernel
from spacectl.physics.random import uniform
from spacectl.physics.vectors import dot, norm, put3, scale, take3
from spacectl.tasks.law import Law
from spacectl.tasks.on_board import OnBoard
from spacectl.tasks.proximity.config import InspectionConfig
from spacectl.tasks.proximity.deputy import (
    STATE_NAMES,
    ProximityTask,
    SpeedLimit,
    draw_vector,
    observe_motion,
    speed_limit_mps,
)
from spacectl.tasks.proximity.inspection_baseline import SUN_ANGLE, SunFollower
from spacectl.tasks.proximity.surface import (
    POINTS_PER_CLUSTER,
    UNSEEN,
    Survey,
    look,
    ring_points,
    sun_direction,
)
from spacectl.tasks.task import Columns, Measurement, Plot, Split

REWARD_STREAMS = ("points", "delta_v", "crash")
POINTS, DELTA_V, CRASH = range(3)
_OBSERVATIONS = ("inspected", "sun_angle", "cluster_x", "cluster_y", "cluster_z")
# The count and the direction come from the computer's own map, so they are late but not noisy.
_MEASUREMENTS = (
    Measurement("sun_angle_rad", noise=math.radians(0.5)),
    *map(Measurement, ("n_inspected", "cluster_x", "cluster_y", "cluster_z")),
)
INSPECTED, CLUSTER = SUN_ANGLE + 1, SUN_ANGLE + 2
_COUNT_SCALE = 100.0


class Rules(NamedTuple):
    points: int
    keep_out_m: float
    max_range_m: float
    per_point: float
    crash: float


class InspectionOnBoard(OnBoard):
    def observe(
        self,
        rows: np.ndarray,
        measured: np.ndarray,
        sent: np.ndarray,
        steps: np.ndarray,
        observation: np.ndarray,
    ) -> None:
        _observe(measured, observation)


class Inspection(ProximityTask):
    true_inputs = ("position, from which the map of inspected points is kept",)
    higher_is_better = ("inspected_points", "closest_range_m")
    headline_metrics = ("delta_v_mps", "inspected_points")
    not_saved = ("points", "all_rows")
    state_names = (*STATE_NAMES, "sun_angle_rad")
    plots = (
        Plot("Path about the chief", "x_m", ("y_m",), z="z_m"),
        Plot("Points inspected", "t_s", ("n_inspected",)),
        Plot("Range", "t_s", ("range_m",)),
        Plot("Thrust", "t_s", ("fx_N", "fy_N", "fz_N")),
    )

    def __init__(self, config: RunConfig, n: int, split: Split):
        super().__init__(config, n, _OBSERVATIONS, REWARD_STREAMS, _MEASUREMENTS)
        self.settings = task = cast(InspectionConfig, config.task)
        slope_per_s = task.speed_limit_slope_per_n * self.dynamics.mean_motion_radps
        self.limit = SpeedLimit(0.0, task.speed_limit_mps, slope_per_s)
        self.keep_out_m = task.chief_radius_m + task.deputy_radius_m
        self.requirements = ("success", f"closest_range_m>={self.keep_out_m}")
        self.points = ring_points(task.chief_radius_m, task.points_per_ring)
        points, reward = len(self.points), task.reward
        self.rules = Rules(points, self.keep_out_m, task.max_range_m, reward.point, reward.crash)

        adapting = split == "train" and task.curriculum.enabled
        self.fuel_weight = task.curriculum.start if adapting else reward.delta_v_per_mps
        self.steps_unjudged = 0

        self.all_rows = np.arange(n)
        self.sun_angle_rad = np.zeros(n)
        self.closest_m = np.zeros(n)
        self.paid = np.zeros(n, np.int64)
        self.seen_at = np.zeros((n, points), np.int32)
        self.inspected = np.zeros(n, np.int64)
        self.wanted = np.zeros((n, points), bool)
        self.centres = np.zeros((n, 3 * math.ceil(points / POINTS_PER_CLUSTER)))
        self.clusters = np.zeros(n, np.int64)
        self.direction = np.zeros((n, 3))
        self.survey = Survey(self.seen_at, self.inspected, self.wanted, self.centres, self.clusters)
        self.replaying = False
        self.on_board = InspectionOnBoard()

    def reset(self, rows: np.ndarray) -> None:
        task = self.settings
        nearest_m, farthest_m = task.start_range_m
        _start(
            self.state, self.sun_angle_rad, self.rng, rows,
            nearest_m, farthest_m, task.start_speed_mps, math.radians(task.sun_avoidance_deg),
        )  # fmt: skip
        self._first_look(rows)
        self.launch(rows)

    def step(self, controls: np.ndarray) -> None:
        anomaly_before_rad = self.anomaly_rad.copy()
        spent_mps = self.fly(controls)
        # The sun stands still among the stars, so it moves as far as the frame has turned.
        self.sun_angle_rad += self.anomaly_rad - anomaly_before_rad
        self._look(self.all_rows)
        self.step_on_board()
        self.reward[:, DELTA_V] = -self.fuel_weight * spent_mps
        _judge(
            self.state, self.inspected, self.limit, self.rules,
            self.paid, self.closest_m, self.violations, self.reward, self.terminated, self.success,
        )  # fmt: skip

    def adapt(self, episodes: Columns, steps: int) -> dict[str, float]:
        """Make fuel dearer while inspection goes well, and cheaper while it does not.

        The weight moves in proportion to the steps taken, so its pace does not depend on the batch.
        """
        plan, highest = self.settings.curriculum, self.settings.reward.delta_v_per_mps
        self.steps_unjudged += steps
        if plan.enabled and episodes:
            share = float(episodes["inspected_points"].mean()) / len(self.points)
            sign = (share > plan.raise_above) - (share < plan.lower_below)
            change = sign * plan.increment * self.steps_unjudged / plan.interval_steps
            self.fuel_weight = min(max(self.fuel_weight + change, plan.start), highest)
            self.steps_unjudged = 0
        return {"fuel_weight": self.fuel_weight}

    def metrics(self) -> Columns:
        return {
            "inspected_points": self.inspected,
            **super().metrics(),
            "crash_rate": (self.closest_m < self.keep_out_m).astype(float),
            "closest_range_m": self.closest_m,
        }

    def true_measurements(self) -> np.ndarray:
        return _gather(self.state, self.sun_angle_rad, self.inspected, self.direction)

    def signals(self) -> Columns:
        signals = {"sun_angle_rad": self.sun_angle_rad, "n_inspected": self.inspected}
        if self.replaying:  # text is too slow to make for a batch of test cases
            new = self.seen_at == self.steps[:, None]
            signals["new_points"] = np.array([" ".join(map(str, r.nonzero()[0])) for r in new])
        return super().signals() | signals

    def place(self, state: Mapping[str, float]) -> None:
        super().place(state)
        self.sun_angle_rad[:] = state["sun_angle_rad"]
        self._first_look(self.all_rows)
        self.replaying = True

    def default_law(self) -> Law:
        return SunFollower(self, self.settings)

    def _first_look(self, rows: np.ndarray) -> None:
        """Points in view from the start count at once, and are paid on the first step."""
        self.seen_at[rows] = UNSEEN
        self.inspected[rows] = self.paid[rows] = self.wanted[rows] = self.clusters[rows] = 0
        self.closest_m[rows] = np.linalg.norm(self.state[rows, :3], axis=1)
        self._look(rows)
        self.start_on_board(rows)

    def _look(self, rows: np.ndarray) -> None:
        look(
            self.survey, self.points, rows, self.state, self.sun_angle_rad, self.steps, self.rng,
            self.direction,
        )  # fmt: skip


@kernel
def _start(
    states: np.ndarray,
    sun_angle_rad: np.ndarray,
    rng: np.ndarray,
    rows: np.ndarray,
    nearest_m: float,
    farthest_m: float,
    fastest_mps: float,
    avoidance_rad: float,
) -> None:
    for row in rows:
        sun_angle_rad[row] = uniform(rng, row, 0.0, 2 * math.pi)
        draw_vector(states[row, :3], rng, row, nearest_m, farthest_m)
        draw_vector(states[row, 3:], rng, row, 0.0, fastest_mps)
        # The camera points at the chief, so from behind the chief it would look into the sun.
        position, sun = take3(states, row, 0), sun_direction(sun_angle_rad[row])
        if -dot(position, sun) > norm(position) * math.cos(avoidance_rad):
            put3(states, row, 0, scale(position, -1.0))


@kernel
def _gather(
    states: np.ndarray, sun_angle_rad: np.ndarray, inspected: np.ndarray, direction: np.ndarray
) -> np.ndarray:
    values = np.empty((len(states), CLUSTER + 3))
    for row in range(len(states)):
        put3(values, row, 0, take3(states, row, 0))
        put3(values, row, 3, take3(states, row, 3))
        values[row, SUN_ANGLE], values[row, INSPECTED] = sun_angle_rad[row], inspected[row]
        put3(values, row, CLUSTER, take3(direction, row, 0))
    return values


@kernel
def _observe(measured: np.ndarray, observation: np.ndarray) -> None:
    observe_motion(measured, observation)
    for row in range(len(measured)):
        observation[row, 6] = measured[row, INSPECTED] / _COUNT_SCALE
        observation[row, 7] = measured[row, SUN_ANGLE] % (2 * math.pi)
        put3(observation, row, 8, take3(measured, row, CLUSTER))


@kernel
def _judge(
    states: np.ndarray,
    inspected: np.ndarray,
    limit: SpeedLimit,
    rules: Rules,
    paid: np.ndarray,
    closest_m: np.ndarray,
    violations: np.ndarray,
    reward: np.ndarray,
    terminated: np.ndarray,
    success: np.ndarray,
) -> None:
    for row in range(len(states)):
        range_m, speed_mps = norm(take3(states, row, 0)), norm(take3(states, row, 3))
        closest_m[row] = min(closest_m[row], range_m)
        violations[row] += speed_mps > speed_limit_mps(limit, range_m)
        crashed, complete = range_m < rules.keep_out_m, inspected[row] == rules.points
        reward[row, POINTS] = rules.per_point * (inspected[row] - paid[row])
        reward[row, CRASH] = -rules.crash if crashed else 0.0
        paid[row] = inspected[row]
        success[row] = complete and not crashed
        terminated[row] = complete or crashed or range_m > rules.max_range_m
