from dataclasses import dataclass
from typing import Annotated, cast

from pydantic import Field

from spacectl.config.registry import choice
from spacectl.config.schema import (
    BaselineConfig,
    Choice,
    FilePath,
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
    Whole,
    one_of,
)
from spacectl.errors import UserError
from spacectl.readers.user_files import content_digest

MAX_STEPS = 10_000
# [low, high] on each axis: downrange, crossrange, up.
Box = Annotated[list[Range], Field(min_length=3, max_length=3)]
Pair = Annotated[list[NonNegative], Field(min_length=2, max_length=2)]


@dataclass(kw_only=True)
class LanderDynamics(Choice):
    mass_kg: Positive
    dry_mass_kg: Positive
    isp_s: Positive
    reference_gravity_mps2: Positive
    max_thrust_n: Positive
    force_noise_n: NonNegative
    substeps: Annotated[int, Field(ge=1, le=1000)]

    def check(self, run: RunConfig) -> None:
        if self.dry_mass_kg >= self.mass_kg:
            raise UserError(
                f"dynamics.dry_mass_kg={self.dry_mass_kg} leaves no propellant. "
                f"Make it less than dynamics.mass_kg={self.mass_kg}."
            )


@choice("dynamics", "mars_nominal", "engine_failure", "mass_variation")
@dataclass(kw_only=True)
class MarsDynamics(LanderDynamics):
    gravity_mps2: Positive
    min_thrust_n: NonNegative
    failure_probability: Fraction
    failure_lateral_divisor: Annotated[float, Field(ge=1)]
    failure_vertical_divisor: Annotated[float, Field(ge=1)]

    def check(self, run: RunConfig) -> None:
        super().check(run)
        if self.min_thrust_n > self.max_thrust_n:
            raise UserError(
                f"dynamics.min_thrust_n={self.min_thrust_n} exceeds "
                f"dynamics.max_thrust_n={self.max_thrust_n}. Lower it."
            )


@choice("dynamics", "asteroid")
@dataclass(kw_only=True)
class AsteroidDynamics(LanderDynamics):
    firing_share: Annotated[float, Field(gt=0, lt=1)]
    target_from_centre_m: Vector


@dataclass(kw_only=True)
class Start(Section):
    position_m: Box
    velocity_mps: Box


@dataclass(kw_only=True)
class AsteroidStart(Start):
    shape: Annotated[str, one_of("cone", "box")]
    range_m: PositiveRange
    polar_angle_deg: NonNegativeRange


@dataclass(kw_only=True)
class Shaping(Section):
    speed_mps: Positive | None
    waypoint_m: NonNegative
    tau_above_s: Positive
    tau_below_s: Positive
    sink_above_mps: NonNegative
    sink_below_mps: NonNegative
    cube_below_s: Fraction


@dataclass(kw_only=True)
class LandingReward(Section):
    tracking_per_mps: NonNegative
    fuel: NonNegative
    progress: NonNegative
    landing: NonNegative
    miss_limit_m: Positive
    speed_limit_mps: Positive
    glideslope_limit: NonNegative


@dataclass(kw_only=True)
class LandingTraining(Section):
    precision_bonus: NonNegative
    miss_scale_m: Positive
    soft_speed_mps: NonNegative
    speed_scale_mps: Positive
    steep_glideslope: NonNegative = 0.0


@dataclass(kw_only=True)
class DrDvGains(Section):
    position_gain: Positive
    velocity_gain: Positive
    time_weight_mps2: Positive
    knows_mass: bool


@dataclass(kw_only=True)
class PulsedDrDvGains(DrDvGains):
    firing_threshold_n: Positive


@dataclass(kw_only=True)
class DescentConfig(TaskConfig):
    dt_s: Positive
    time_limit_s: Positive
    flyaway_m: Positive
    glideslope_drop_m: Positive
    shaping: Shaping
    reward: LandingReward
    training: LandingTraining
    observation_knees: list[Positive] | None

    @property
    def max_steps(self) -> int:
        return round(self.time_limit_s / self.dt_s)

    def check(self, run: RunConfig) -> None:
        super().check(run)
        if not 1 <= self.time_limit_s / self.dt_s <= MAX_STEPS:
            raise UserError(
                f"task.time_limit_s={self.time_limit_s} must span 1 to {MAX_STEPS:,} steps of "
                f"task.dt_s={self.dt_s}. Change one of them."
            )


@choice("task", "mars_landing")
@dataclass(kw_only=True)
class MarsLandingConfig(DescentConfig):
    start: Start
    baseline: DrDvGains

    implementation = "spacectl.tasks.landing.mars:MarsLanding"
    dynamics_choices = ("mars_nominal", "engine_failure", "mass_variation")


@choice("task", "asteroid_landing")
@dataclass(kw_only=True)
class AsteroidLandingConfig(DescentConfig):
    start: AsteroidStart
    baseline: PulsedDrDvGains

    implementation = "spacectl.tasks.landing.asteroid:AsteroidLanding"
    dynamics_choices = ("asteroid",)


@dataclass(kw_only=True)
class GlideslopeFloor(Section):
    floor: NonNegative
    penalty: NonNegative
    margin: NonNegative
    decay: Positive


@dataclass(kw_only=True)
class RadarScenario(Section):
    start: Start
    target_above_ground_m: NonNegative
    glideslope: GlideslopeFloor


@dataclass(kw_only=True)
class TerrainConfig(Section):
    file: FilePath | None
    cell_m: Positive
    target_m: Pair
    seed: Whole
    size_m: Pair
    relief_m: Positive
    target_ground_m: Positive
    hill_radius_m: Positive
    longest_wave_m: Positive
    hurst_exponent: Fraction
    digest: str | None = None
    no_data: float | None = None
    target_deg: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    train_maps: Annotated[int, Field(ge=0, le=64)] = 0


@dataclass(kw_only=True)
class AltimeterConfig(Section):
    model: Annotated[str, one_of("plane_stack", "ray_cast")]
    beam_offset_deg: Annotated[float, Field(gt=0, lt=90)]
    plane_spacing_m: Annotated[float, Field(ge=0.01)]
    max_range_m: Positive
    velocity_bias: Vector


@choice("task", "mars_radar")
@dataclass(kw_only=True)
class MarsRadarConfig(DescentConfig):
    pointing: Annotated[str, one_of("target", "velocity")]
    target_pointing: RadarScenario
    velocity_pointing: RadarScenario
    terrain: TerrainConfig
    altimeter: AltimeterConfig
    beam_differences: bool = False

    implementation = "spacectl.tasks.landing.radar:MarsRadar"
    dynamics_choices = MarsLandingConfig.dynamics_choices
    controller_choices = ("rl",)

    def check(self, run: RunConfig) -> None:
        super().check(run)
        for key in ("no_data", "target_deg"):
            if getattr(self.terrain, key) is not None and not self.terrain.file:
                raise UserError(f"task.terrain.{key} is for your own map. Add task.terrain.file.")
        self.terrain.digest = content_digest(self.terrain.file, self.terrain.digest)

    @property
    def scenario(self) -> RadarScenario:
        return self.target_pointing if self.pointing == "target" else self.velocity_pointing


@choice("baseline", "gated")
@dataclass(kw_only=True)
class GatedGuidanceConfig(BaselineConfig):
    implementation = "spacectl.tasks.landing.gated:GatedGuidance"
    task_choices = ("mars_landing",)


@choice("baseline", "sinking_gate")
@dataclass(kw_only=True)
class SinkingGateConfig(GatedGuidanceConfig):
    implementation = "spacectl.tasks.landing.sinking_gate:SinkingGate"


@choice("baseline", "field_tracker")
@dataclass(kw_only=True)
class FieldTrackerConfig(BaselineConfig):
    implementation = "spacectl.tasks.landing.field_laws:FieldTracker"
    task_choices = ("mars_landing",)


@choice("baseline", "field_dead_band")
@dataclass(kw_only=True)
class FieldDeadBandConfig(BaselineConfig):
    implementation = "spacectl.tasks.landing.field_laws:FieldDeadBand"
    task_choices = ("asteroid_landing",)


@choice("baseline", "drift_guidance")
@dataclass(kw_only=True)
class DriftGuidanceConfig(BaselineConfig):
    drift_filter_s: Positive
    delay_s: NonNegative
    near_m: Positive

    implementation = "spacectl.tasks.landing.drift_guidance:DriftGuidance"
    task_choices = ("asteroid_landing",)


@choice("baseline", "shaped_drift")
@dataclass(kw_only=True)
class ShapedDriftConfig(DriftGuidanceConfig):
    implementation = "spacectl.tasks.landing.shaped_drift:ShapedDrift"


@choice("baseline", "convex_mpc")
@dataclass(kw_only=True)
class ConvexMpcConfig(DriftGuidanceConfig):
    handover_s: Positive
    drift_noise_mps2: Positive

    implementation = "spacectl.tasks.landing.convex_mpc:ConvexMpc"

    def check(self, run: RunConfig) -> None:
        super().check(run)
        limit_s = cast(AsteroidLandingConfig, run.task).time_limit_s
        if self.gains.get("arrival_s", 0.0) >= limit_s:
            raise UserError(
                f"baseline.gains.arrival_s is beyond task.time_limit_s={limit_s:g}. Set it some "
                "minutes before that, to leave time for the landing."
            )


@choice("baseline", "radar_gated")
@dataclass(kw_only=True)
class RadarGuidanceConfig(BaselineConfig):
    implementation = "spacectl.tasks.landing.radar_law:RadarGuidance"
    task_choices = ("mars_radar",)

    def check(self, run: RunConfig) -> None:
        super().check(run)
        if cast(MarsRadarConfig, run.task).pointing != "target":
            raise UserError(
                f"baseline={self.name} has no map, and finds the target by the beams' pointing at "
                "it. Use task.pointing=target."
            )


@choice("baseline", "radar_sinking_gate")
@dataclass(kw_only=True)
class RadarSinkingGateConfig(RadarGuidanceConfig):
    implementation = "spacectl.tasks.landing.sinking_gate:RadarSinkingGate"
