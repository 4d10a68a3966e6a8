from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Annotated, Any, cast

from pydantic import Field

from spacectl.config.registry import choice
from spacectl.config.schema import (
    BaselineConfig,
    Choice,
    Count,
    Fraction,
    NonNegative,
    NonNegativeRange,
    Positive,
    PositiveRange,
    Range,
    RunConfig,
    Section,
    TaskConfig,
    Vector,
    one_of,
)
from spacectl.errors import UserError

DYNAMICS = ("innocube", "innocube_flight", "rigid_body")
REWARDS = ("wheel", "torquer", "combined", "flight", "settling")
_THREE = Field(min_length=3, max_length=3)


@dataclass(kw_only=True)
class OrbitConfig(Section):
    mean_altitude_km: PositiveRange
    eccentricity: NonNegativeRange
    inclination_deg: Range


@dataclass(kw_only=True)
class WheelFaults(Section):
    strength: NonNegative
    gain: NonNegativeRange
    low_speed_rpm: Annotated[list[NonNegative], _THREE]
    low_speed_gain: Annotated[list[Fraction], _THREE]
    dead_time_s: NonNegativeRange
    latency_s: NonNegativeRange
    stall_probability: Fraction
    stall_s: NonNegativeRange
    spike_probability: Fraction
    spike_below_rpm: NonNegative
    spike_rpm: NonNegativeRange


@dataclass(kw_only=True)
class BasiliskConfig(Section):
    """Has Basilisk simulate the vehicle, with effects that spacectl's own model lacks."""

    enabled: bool = False
    gravity_gradient: bool = False
    wheel_coulomb_friction_nm: NonNegative = 0.0
    wheel_viscous_friction_nms: NonNegative = 0.0


@choice("dynamics", *DYNAMICS)
@dataclass(kw_only=True)
class CubesatDynamics(Choice):
    inertia_kgm2: Annotated[list[Positive], _THREE]
    wheel_inertia_kgm2: Positive
    wheel_min_torque_nm: NonNegative
    wheel_max_torque_nm: Positive | None
    wheel_max_speed_rpm: Positive | None
    wheel_faults: WheelFaults
    torquer_max_dipole_am2: NonNegative | None
    residual_dipole_am2: Vector
    compensation_error: NonNegative
    shared_dipole_limit_am2: NonNegative | None
    gyro_bias_dps: Vector
    gyro_bias_std_dps: Annotated[list[NonNegative], _THREE]
    gyro_noise_std_dps: Annotated[list[NonNegative], _THREE]
    magnetometer_bias_std_ut: Annotated[list[NonNegative], _THREE]
    magnetometer_noise_std_ut: Annotated[list[NonNegative], _THREE]
    attitude_from_gyro: bool
    orbit: OrbitConfig
    earth_dipole_nt: Vector
    basilisk: BasiliskConfig = field(default_factory=BasiliskConfig)

    # Stability margins are those of the loop with these values: without dead zone and noise.
    when_linearised = (
        ("wheel_min_torque_nm", 0.0),
        ("gyro_noise_std_dps", (0.0, 0.0, 0.0)),
        ("magnetometer_noise_std_ut", (0.0, 0.0, 0.0)),
    )

    def check(self, run: RunConfig) -> None:
        if not self.basilisk.enabled and self.basilisk != BasiliskConfig():
            raise UserError("The keys of dynamics.basilisk need dynamics.basilisk.enabled=true.")
        if min(self.inertia_kgm2) <= self.wheel_inertia_kgm2:
            raise UserError(
                f"dynamics.inertia_kgm2={self.inertia_kgm2} includes the wheels, so each entry "
                f"must exceed dynamics.wheel_inertia_kgm2={self.wheel_inertia_kgm2}."
            )
        if self.orbit.eccentricity[1] >= 1:
            raise UserError("dynamics.orbit.eccentricity must stay below 1, for a closed orbit.")


@dataclass(kw_only=True)
class TrainingConfig(Section):
    max_steps: Count | None


@dataclass(kw_only=True)
class StartConfig(Section):
    attitude: Annotated[list[float], Field(min_length=4, max_length=4)] | None
    rate_dps: NonNegative
    wheel_rpm: NonNegative


@dataclass(kw_only=True)
class SettlingRule(Section):
    band_deg: Positive
    hold_s: NonNegative


@dataclass(kw_only=True)
class RewardConfig(Section):
    kind: Annotated[str, one_of(*REWARDS)]
    goal_error: Positive
    rate_threshold_dps: NonNegative
    excess_rate_weight: NonNegative
    smoothness_weight: NonNegative
    settling_bonus: NonNegative
    settling_penalty_share: NonNegative


@dataclass(kw_only=True)
class ObservationScales(Section):
    torque_nm: Positive
    wheel_rpm: Positive
    field_ut: Positive


@dataclass(kw_only=True)
class PdGains(Section):
    kp_nm: NonNegative
    kd_nms: NonNegative
    z_axis_scale: NonNegative
    dumping_per_s: NonNegative


@choice("task", "cubesat")
@dataclass(kw_only=True)
class CubesatConfig(TaskConfig):
    dt_s: Positive
    substeps: Annotated[int, Field(ge=1, le=1000)]
    max_steps: Count
    training: TrainingConfig
    torque_command_nm: Positive
    dipole_command_am2: Positive
    wheel_target_rpm: NonNegative
    start: StartConfig
    settling: SettlingRule
    reward: RewardConfig
    scales: ObservationScales
    baseline: PdGains

    implementation = "spacectl.tasks.cubesat.task:Cubesat"
    dynamics_choices = DYNAMICS

    def build(self, *arguments: Any, **keywords: Any) -> Any:
        if arguments[0].dynamics.basilisk.enabled:
            return resolve_name("spacectl.tasks.cubesat.basilisk:BasiliskCubesat")(*arguments)
        return super().build(*arguments, **keywords)

    def check(self, run: RunConfig) -> None:
        super().check(run)
        if self.start.attitude is not None and not any(self.start.attitude):
            raise UserError("task.start.attitude is all zero. Give a quaternion, scalar first.")
        faults = cast(CubesatDynamics, run.dynamics).wheel_faults
        if faults.strength * faults.latency_s[1] > self.dt_s:
            raise UserError(
                f"dynamics.wheel_faults.latency_s={faults.latency_s} exceeds one control step. "
                f"Keep it within task.dt_s={self.dt_s}."
            )


@choice("baseline", "braking_curve")
@dataclass(kw_only=True)
class BrakingCurveConfig(BaselineConfig):
    implementation = "spacectl.tasks.cubesat.braking_curve:BrakingCurve"
    task_choices = ("cubesat",)


@choice("baseline", "trimmed_braking")
@dataclass(kw_only=True)
class TrimmedBrakingConfig(BaselineConfig):
    implementation = "spacectl.tasks.cubesat.trimmed_braking:TrimmedBraking"
    task_choices = ("cubesat",)


@choice("baseline", "slew_and_hold")
@dataclass(kw_only=True)
class SlewAndHoldConfig(BaselineConfig):
    hold: dict[str, float]
    hold_within_deg: Positive
    dwell_s: NonNegative
    dwell_trim_per_s2: NonNegative
    slew_beyond_deg: Positive

    implementation = "spacectl.tasks.cubesat.slew_and_hold:SlewAndHold"
    task_choices = ("cubesat",)
    margins_caveat = (
        "In its hold, baseline=slew_and_hold has other gains than in a slew, and a flight that "
        "does not settle never gets there. So require success beside its margins. They also leave "
        "out its pulses against the wheels' dead zone, which its C keeps: those of an export "
        "are undecided."
    )

    def check(self, run: RunConfig) -> None:
        super().check(run)
        if self.slew_beyond_deg <= self.hold_within_deg:
            raise UserError("baseline.slew_beyond_deg must exceed baseline.hold_within_deg.")
