from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated

from pydantic import Field

from spacectl.config.registry import choice
from spacectl.config.schema import (
    BaselineConfig,
    Choice,
    Count,
    FilePath,
    Fraction,
    NonNegative,
    NonNegativeRange,
    Positive,
    Range,
    RunConfig,
    Section,
    TaskConfig,
    Vector,
    Whole,
)
from spacectl.errors import UserError, suggest
from spacectl.readers.user_files import content_digest

PositiveVector = Annotated[list[Positive], Field(min_length=3, max_length=3)]


@dataclass(kw_only=True)
class Flaps(Section):
    bandwidth_radps: Positive
    damping_ratio: Positive
    rate_limit_degps: Positive
    limit_deg: Positive
    delta_a_limit_deg: Positive


@choice("dynamics", "lifting_body")
@dataclass(kw_only=True)
class LiftingBodyConfig(Choice):
    aero_csv: FilePath | None
    mass_kg: Positive
    inertia_kg_m2: PositiveVector
    area_m2: Positive
    length_m: Positive
    flaps: Flaps
    yaw_torque_limit_nm: Positive
    ticks_per_step: Annotated[int, Field(ge=1, le=1000)]
    delay_ticks: Whole
    sensor_lag_s: Positive
    earth_radius_m: Positive
    earth_gm_m3ps2: Positive
    earth_rate_radps: float
    aero_digest: str | None = None

    def check(self, run: RunConfig) -> None:
        self.aero_digest = content_digest(self.aero_csv, self.aero_digest)
        if self.delay_ticks > self.ticks_per_step:
            raise UserError(
                f"dynamics.delay_ticks={self.delay_ticks} is longer than a control step. "
                f"Use at most dynamics.ticks_per_step, {self.ticks_per_step}."
            )


@dataclass(kw_only=True)
class Entry(Section):
    altitude_m: Positive
    speed_mps: Positive
    course_deg: float
    angles_deg: Vector


@dataclass(kw_only=True)
class SafeDomain(Section):
    alpha_deg: Range
    beta_deg: Range
    mu_deg: Range


@dataclass(kw_only=True)
class GuidanceConfig(Section):
    gamma_deg: float
    heading_band_deg: Positive
    alpha_schedule_mach: list[NonNegative]
    alpha_schedule_deg: list[Annotated[float, Field(gt=0, lt=90)]]
    gamma_gain_per_s: NonNegative
    lift_floor_mps2: Positive
    bank_range_deg: NonNegativeRange
    fade_mach: NonNegativeRange
    filter_radps: Positive
    bank_rate_limit_degps: Positive
    bank_acceleration_limit_degps2: Positive


@dataclass(kw_only=True)
class ReentryReward(Section):
    error_ranges_deg: PositiveVector
    attitude_weight: NonNegative
    attitude_floor: NonNegative
    flap_weight: NonNegative
    thruster_weight: NonNegative
    precision_deg: Positive = 0.3


@dataclass(kw_only=True)
class ObservationScales(Section):
    altitude_m: Positive
    mach: Positive
    qbar_pa: Positive
    error_deg: PositiveVector
    rate_degps: Positive
    integral_deg_s: Positive


@dataclass(kw_only=True)
class Segments(Section):
    steps: Count | None
    from_entry: Fraction
    offset_scale: NonNegative
    altitude_spread_m: NonNegative


@dataclass(kw_only=True)
class Tuning(Section):
    alpha_radps: Positive
    beta_radps: Positive


@dataclass(kw_only=True)
class PidConfig(Section):
    tuning: str
    tunings: dict[str, Tuning]
    mu_radps: Positive
    slowest_radps: Positive
    full_bandwidth_qbar_pa: Positive
    damping_ratio: Positive
    alpha_integral_ratio: NonNegative
    mu_integral_ratio: NonNegative
    design_points: Annotated[int, Field(ge=2, le=1000)]


@choice("task", "reentry")
@dataclass(kw_only=True)
class ReentryConfig(TaskConfig):
    control_hz: Positive
    max_steps: Count
    entry: Entry
    end_altitude_m: NonNegative
    safe: SafeDomain
    guidance: GuidanceConfig
    reward: ReentryReward
    observation_scales: ObservationScales
    segments: Segments
    baseline: PidConfig

    implementation = "spacectl.tasks.reentry.task:Reentry"
    dynamics_choices = ("lifting_body",)

    @property
    def solved_return(self) -> float:
        """For scheduler=smt: Appendix F's 10,000 in 10,800 steps, or a segment's share of it."""
        return 10_000 * (self.segments.steps or 10_800) / 10_800

    def check(self, run: RunConfig) -> None:
        super().check(run)
        if self.baseline.tuning not in self.baseline.tunings:
            raise UserError(
                f"task.baseline.tuning={self.baseline.tuning} is unknown. "
                + suggest(self.baseline.tuning, self.baseline.tunings)
            )
        mach, alpha_deg = self.guidance.alpha_schedule_mach, self.guidance.alpha_schedule_deg
        if not mach or len(mach) != len(alpha_deg) or any(a >= b for a, b in pairwise(mach)):
            raise UserError(
                "task.guidance.alpha_schedule_mach must rise, and alpha_schedule_deg must give "
                "one angle for each of its Mach numbers."
            )
        if self.end_altitude_m >= self.entry.altitude_m:
            raise UserError("task.end_altitude_m must lie below task.entry.altitude_m.")


@choice("baseline", "rate_pid")
@dataclass(kw_only=True)
class RatePidConfig(BaselineConfig):
    implementation = "spacectl.tasks.reentry.rate_pid:RatePid"
    task_choices = ("reentry",)
