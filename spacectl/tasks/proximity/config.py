from dataclasses import dataclass
from typing import Annotated, cast

from pydantic import Field

from spacectl.config.registry import choice
from spacectl.config.schema import (
    BaselineConfig,
    Choice,
    Count,
    Fraction,
    NonNegative,
    Positive,
    PositiveRange,
    Range,
    RunConfig,
    Section,
    TaskConfig,
)
from spacectl.errors import UserError

MAX_POINTS = 10_000


@choice("dynamics", "cwh")
@dataclass(kw_only=True)
class CwhConfig(Choice):
    mass_kg: Positive
    mean_motion_radps: Positive


@choice("dynamics", "two_body")
@dataclass(kw_only=True)
class TwoBodyConfig(CwhConfig):
    eccentricity: Annotated[float, Field(ge=0, lt=1)]
    start_anomaly_deg: Range
    mu_m3ps2: Positive
    planet_radius_m: NonNegative

    def check(self, run: RunConfig) -> None:
        semi_major_axis_m = (self.mu_m3ps2 / self.mean_motion_radps**2) ** (1 / 3)
        depth_m = self.planet_radius_m - semi_major_axis_m * (1 - self.eccentricity)
        if depth_m > 0:
            raise UserError(
                f"The chief's periapsis would lie {depth_m / 1000:,.0f} km under the surface. "
                "Lower dynamics.eccentricity, or dynamics.mean_motion_radps for a higher orbit."
            )


@dataclass(kw_only=True)
class ProximityConfig(TaskConfig):
    thrust_limit_n: Positive
    dt_s: Positive
    max_steps: Count
    start_range_m: PositiveRange
    speed_limit_slope_per_n: NonNegative
    max_range_m: Positive

    dynamics_choices = ("cwh", "two_body")

    def check_start(self, inner_m: float) -> None:
        if self.start_range_m[0] <= inner_m or self.start_range_m[1] >= self.max_range_m:
            raise UserError(
                f"task.start_range_m={self.start_range_m} would end episodes as they start. Keep "
                f"it above {inner_m:g} m and below task.max_range_m={self.max_range_m:g}."
            )


@dataclass(kw_only=True)
class DockingReward(Section):
    distance: NonNegative
    distance_halving_m: Positive
    delta_v_per_mps: NonNegative
    violation: NonNegative
    violation_per_mps: NonNegative
    success: NonNegative
    time_bonus: NonNegative
    crash: NonNegative


@dataclass(kw_only=True)
class DockingGains(Section):
    speed_fraction: Positive
    velocity_gain_per_s: Positive


@choice("task", "docking")
@dataclass(kw_only=True)
class DockingConfig(ProximityConfig):
    start_speed_fraction: Fraction
    docking_radius_m: Positive
    docking_speed_mps: Positive
    reward: DockingReward
    baseline: DockingGains

    implementation = "spacectl.tasks.proximity.docking:Docking"

    def check(self, run: RunConfig) -> None:
        super().check(run)
        self.check_start(self.docking_radius_m)


@dataclass(kw_only=True)
class InspectionReward(Section):
    point: NonNegative
    delta_v_per_mps: NonNegative
    crash: NonNegative


@dataclass(kw_only=True)
class FuelCurriculum(Section):
    enabled: bool
    start: NonNegative
    increment: NonNegative
    interval_steps: Count
    raise_above: Fraction
    lower_below: Fraction


@dataclass(kw_only=True)
class InspectionGains(Section):
    standoff_m: Positive
    steering_gain_per_s: Positive
    velocity_gain_per_s: Positive


@choice("task", "inspection")
@dataclass(kw_only=True)
class InspectionConfig(ProximityConfig):
    start_speed_mps: NonNegative
    sun_avoidance_deg: Annotated[float, Field(ge=0, le=90)]
    chief_radius_m: Positive
    deputy_radius_m: NonNegative
    points_per_ring: Annotated[list[Count], Field(min_length=1)]
    speed_limit_mps: Positive
    reward: InspectionReward
    curriculum: FuelCurriculum
    baseline: InspectionGains

    implementation = "spacectl.tasks.proximity.inspection:Inspection"

    def check(self, run: RunConfig) -> None:
        super().check(run)
        self.check_start(self.chief_radius_m + self.deputy_radius_m)
        if sum(self.points_per_ring) > MAX_POINTS:
            raise UserError(f"task.points_per_ring adds up to over {MAX_POINTS:,}. Use fewer.")
        plan = self.curriculum
        if plan.lower_below > plan.raise_above:
            raise UserError("task.curriculum.lower_below must not exceed raise_above.")
        if plan.enabled and plan.start > self.reward.delta_v_per_mps:
            raise UserError(
                f"task.curriculum.start={plan.start:g} exceeds the weight that it rises to, "
                "task.reward.delta_v_per_mps. Lower it, or set task.curriculum.enabled=false."
            )


@choice("baseline", "fuel_mpc")
@dataclass(kw_only=True)
class FuelMpcConfig(BaselineConfig):
    implementation = "spacectl.tasks.proximity.docking_laws:FuelMpc"
    task_choices = ("docking",)


@choice("baseline", "dead_band")
@dataclass(kw_only=True)
class DockingDeadBandConfig(BaselineConfig):
    implementation = "spacectl.tasks.proximity.docking_laws:DockingDeadBand"
    task_choices = ("docking",)


@choice("baseline", "free_ellipse")
@dataclass(kw_only=True)
class FreeEllipseConfig(BaselineConfig):
    nearest_m: Positive
    farthest_m: Positive

    implementation = "spacectl.tasks.proximity.free_ellipse:FreeEllipse"
    task_choices = ("inspection",)

    def check(self, run: RunConfig) -> None:
        super().check(run)
        task = cast(InspectionConfig, run.task)
        keep_out_m = task.chief_radius_m + task.deputy_radius_m
        if not keep_out_m < self.nearest_m < self.farthest_m < task.max_range_m:
            raise UserError(
                f"baseline.nearest_m={self.nearest_m:g} and farthest_m={self.farthest_m:g} must "
                f"lie in that order between the task's limits, {keep_out_m:g} and "
                f"{task.max_range_m:g} m. Set them some metres inside those."
            )
