from dataclasses import dataclass

from spacectl.config.registry import choice
from spacectl.config.schema import (
    Choice,
    Count,
    Fraction,
    NonNegative,
    Positive,
    PositiveRange,
    Section,
    TaskConfig,
)


@choice("dynamics", "cwh")
@dataclass(kw_only=True)
class CwhConfig(Choice):
    mass_kg: Positive
    mean_motion_radps: Positive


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
class DockingConfig(TaskConfig):
    thrust_limit_n: Positive
    dt_s: Positive
    max_steps: Count
    start_range_m: PositiveRange
    start_speed_fraction: Fraction
    docking_radius_m: Positive
    docking_speed_mps: Positive
    speed_limit_slope_per_n: NonNegative
    max_range_m: Positive
    reward: DockingReward
    baseline: DockingGains

    implementation = "spacectl.tasks.proximity.docking:Docking"
    dynamics_choices = ("cwh",)
