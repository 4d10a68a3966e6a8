"""The filter knows the measured state, and of the vehicle and the orbit the nominal CWH model."""

import math
from typing import NamedTuple, cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.control.safety import SafetyStage
from spacectl.control.safety_filter.config import SafetyFilterConfig
from spacectl.control.safety_filter.projection import (
    SafeBurns,
    braking,
    closing_limit_mps,
    excess_mps,
    nearest_safe,
)
from spacectl.physics.compiled import kernel
from spacectl.physics.cwh import propagate_cwh
from spacectl.physics.vectors import Vec3, dot, norm, put3, scale, take3
from spacectl.tasks.proximity.deputy import ProximityTask, SpeedLimit, speed_limit_mps
from spacectl.tasks.task import Columns


class Model(NamedTuple):
    dt_s: float
    mean_motion_radps: float
    burn_mps_per_n: float
    largest_burn_mps: float
    weakest: float
    strongest: float
    braking_mps2: float
    keep_out_m: float  # with its margin; 0 for none
    speed_margin: float


class SafetyFilter(SafetyStage):
    """Passes a safe command unchanged, and replaces any other by the nearest safe one."""

    task: ProximityTask

    def __init__(self, config: RunConfig, task: ProximityTask):
        super().__init__(config, task)
        settings = cast(SafetyFilterConfig, config.safety)
        radius_m = task.keep_out_m if settings.keep_out_m is None else settings.keep_out_m
        weakest, strongest = settings.acceleration_scale
        thrust_mps2 = task.controls[0].high / task.dynamics.mass_kg
        self.model = Model(
            dt_s=task.dt_s,
            mean_motion_radps=task.dynamics.mean_motion_radps,
            burn_mps_per_n=task.dt_s / task.dynamics.mass_kg,
            largest_burn_mps=thrust_mps2 * task.dt_s,
            weakest=weakest,
            strongest=strongest,
            braking_mps2=settings.braking_share * weakest * thrust_mps2,
            keep_out_m=radius_m + settings.keep_out_margin_m if radius_m else 0.0,
            speed_margin=settings.speed_margin,
        )
        self.interventions = np.zeros(task.n)
        self.fallbacks = np.zeros(task.n)

    def apply(self, controls: np.ndarray) -> np.ndarray:
        thrust_n = np.array(controls, float)
        states, limit = self.task.measured(), self.task.limit
        _filter(thrust_n, states, limit, self.model, self.interventions, self.fallbacks)
        return thrust_n

    def reset(self, rows: np.ndarray) -> None:
        self.interventions[rows] = self.fallbacks[rows] = 0.0

    def metrics(self) -> Columns:
        steps = np.maximum(self.task.steps, 1)
        return {
            "intervention_rate": self.interventions / steps,
            "fallback_rate": self.fallbacks / steps,
        }


@kernel
def safe_burns(state: np.ndarray, limit: SpeedLimit, model: Model) -> SafeBurns:
    """It leaves `state` coasted by one step."""
    position, velocity = (state[0], state[1], state[2]), (state[3], state[4], state[5])
    range_m, dt_s = max(norm(position), 1e-9), model.dt_s
    outward = scale(position, 1.0 / range_m)
    propagate_cwh(state, 0.0, 0.0, 0.0, model.mean_motion_radps, dt_s)

    # The limit that counts is the one where the step ends, so take the nearest that can be.
    travel_m = dt_s * max(norm(velocity), speed_limit_mps(limit, range_m))
    speed_mps = (1.0 - model.speed_margin) * speed_limit_mps(limit, range_m - travel_m)
    closing_mps = math.inf
    if model.keep_out_m:
        # Whatever stays beyond the sphere's tangent plane stays outside the sphere.
        gap_m = range_m - model.keep_out_m
        closing_mps = closing_limit_mps(gap_m, -dot(velocity, outward), model.braking_mps2, dt_s)

    # The Coriolis force turns a burn by this angle. Turning all else back is the same.
    angle_rad = model.mean_motion_radps * dt_s
    coast_mps = _turned((state[3], state[4], state[5]), angle_rad)
    return SafeBurns(
        coast_mps, _turned(outward, angle_rad), max(speed_mps, 0.0), closing_mps,
        model.largest_burn_mps, model.weakest, model.strongest,
    )  # fmt: skip


@kernel
def _turned(a: Vec3, angle_rad: float) -> Vec3:
    cos, sin = math.cos(angle_rad), math.sin(angle_rad)
    return cos * a[0] - sin * a[1], sin * a[0] + cos * a[1], a[2]


@kernel
def _filter(
    thrust_n: np.ndarray,
    states: np.ndarray,
    limit: SpeedLimit,
    model: Model,
    interventions: np.ndarray,
    fallbacks: np.ndarray,
) -> None:
    for row, state in enumerate(states.copy()):
        safe = safe_burns(state, limit, model)
        burn = scale(take3(thrust_n, row, 0), model.burn_mps_per_n)
        if excess_mps(safe, burn) <= 0.0:
            continue
        burn = nearest_safe(safe, burn)
        # A projection that has not quite converged may use up a part of the margin. NaN fails.
        if not excess_mps(safe, burn) <= 0.25 * model.speed_margin * safe.speed_mps:
            burn = braking(safe)
            fallbacks[row] += 1.0
        put3(thrust_n, row, 0, scale(burn, 1.0 / model.burn_mps_per_n))
        interventions[row] += 1.0
