from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from spacectl.config.optimised import PolicyConfig
from spacectl.config.registry import choice
from spacectl.config.schema import (
    Choice,
    NonNegative,
    Positive,
    RandomizationConfig,
    RunConfig,
    Section,
    TaskConfig,
    Vector,
)
from spacectl.errors import UserError

ENSEMBLE_TASKS = ("earth_mars", "rocket_landing")
DISTRIBUTIONS = ("gaussian", "uniform", "csv")
# Flights held in memory at once.
MAX_FLIGHTS = 2_000_000

Risk = Annotated[float, Field(ge=1e-4, le=0.5)]
Samples = Annotated[int, Field(ge=32, le=1_000_000)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


@dataclass(kw_only=True)
class NoiseConfig(Section):
    position_scale: NonNegative
    velocity_scale: NonNegative
    sweep: Annotated[list[NonNegative], Field(max_length=20)]


@dataclass(kw_only=True)
class EnsembleTraining(Section):
    samples: Samples
    noise: bool
    # Pay what a segment adds to the quantile of the whole fuel, and not its own quantile.
    total_fuel: bool = False
    # Scales the penalty on a breach of the cap or of the corridor.
    violation_share: NonNegative = 1.0


@dataclass(kw_only=True)
class LqrConfig(Section):
    control_share: Positive
    terminal_weight: Positive


@dataclass(kw_only=True)
class EnsembleConfig(TaskConfig):
    """What the two ensemble tasks share."""

    segments: Annotated[int, Field(ge=4, le=100)]
    test_samples: Samples
    risk: Risk
    joint_risk: Risk | None
    capture_risk: Risk | None
    bias_limit_sigmas: Positive | None
    saturation: bool
    position_gain_limit: Positive
    velocity_gain_limit: Positive
    noise: NoiseConfig
    training: EnsembleTraining
    baseline: LqrConfig
    report_tolerances: bool = False

    controller_choices = ("affine", "baseline", "residual", "gain_scheduling")

    def check(self, run: RunConfig) -> None:
        super().check(run)
        self.require(run, "randomization", DISTRIBUTIONS)
        evaluation = run.evaluation
        if evaluation.randomization not in (None, run.randomization.name, "gaussian", "uniform"):
            raise UserError(
                f"evaluation.randomization={evaluation.randomization} cannot work with "
                f"task={self.name}. Use gaussian or uniform, or test on a file with `spacectl "
                "evaluate RUN randomization=csv randomization.file=FILE`."
            )
        for key, episodes, samples in (
            ("evaluation.episodes", evaluation.episodes, self.test_samples),
            (
                "evaluation.validation_episodes",
                evaluation.validation_episodes,
                self.training.samples,
            ),
            ("algorithm.num_envs", getattr(run.algorithm, "num_envs", 1), self.training.samples),
        ):
            if episodes * samples > MAX_FLIGHTS:
                raise UserError(
                    f"{key}={episodes} is too many: an episode of task={self.name} is an ensemble "
                    f"of {samples:,} flights. Use at most {MAX_FLIGHTS // samples:,}."
                )


@dataclass(kw_only=True)
class TransferReward(Section):
    delta_v_per_kmps: NonNegative
    violation_per_kmps: NonNegative
    miss: NonNegative
    miss_cap: NonNegative
    covariance: NonNegative
    bonus: NonNegative
    violation_tolerance_kmps: NonNegative
    miss_tolerance_km: NonNegative
    covariance_tolerance: NonNegative


@choice("task", "earth_mars")
@dataclass(kw_only=True)
class TransferConfig(EnsembleConfig):
    flight_time_days: Positive
    impulse_limit_kmps: Positive
    start_position_km: Vector
    start_velocity_kmps: Vector
    target_position_km: Vector
    target_velocity_kmps: Vector
    start_sigma_km: Positive
    start_sigma_kmps: Positive
    target_sigma_km: Positive
    target_sigma_kmps: Positive
    capture_radius_km: Positive
    position_noise_km_per_sqrt_s: NonNegative
    velocity_noise_kmps_per_sqrt_s: NonNegative
    feed_forward_limit_kmps: Positive
    reward: TransferReward

    implementation = "spacectl.tasks.robust_trajectory.transfer:EarthMars"
    dynamics_choices = ("heliocentric",)


@choice("dynamics", "heliocentric")
@dataclass(kw_only=True)
class HeliocentricConfig(Choice):
    mu_km3ps2: Positive
    length_unit_km: Positive


@dataclass(kw_only=True)
class LandingReward(Section):
    propellant_per_kg: NonNegative
    violation_per_n: NonNegative
    glide_slope_per_m: NonNegative
    state: NonNegative
    position_per_m: NonNegative
    velocity_per_mps: NonNegative
    covariance: NonNegative
    bonus: NonNegative
    state_tolerance: NonNegative
    covariance_tolerance: NonNegative


@choice("task", "rocket_landing")
@dataclass(kw_only=True)
class RocketLandingConfig(EnsembleConfig):
    flight_time_s: Positive
    thrust_limit_n: Positive
    glide_slope_deg: Annotated[float, Field(gt=0, lt=90)]
    start_position_m: Pair
    start_velocity_mps: Pair
    target_position_m: Pair
    target_velocity_mps: Pair
    start_sigma_m: Positive
    start_sigma_mps: Positive
    target_sigma_m: Positive
    target_sigma_mps: Positive
    capture_radius_m: Positive
    position_noise_m_per_sqrt_s: NonNegative
    velocity_noise_mps_per_sqrt_s: NonNegative
    feed_forward_limit_mps2: Positive
    reward: LandingReward

    implementation = "spacectl.tasks.robust_trajectory.landing:RocketLanding"
    dynamics_choices = ("rocket",)


@choice("dynamics", "rocket")
@dataclass(kw_only=True)
class RocketConfig(Choice):
    mass_kg: Positive
    specific_impulse_s: Positive
    standard_gravity_mps2: Positive
    gravity_mps2: Positive
    density_kgpm3: NonNegative
    drag_coefficient: NonNegative
    area_m2: NonNegative


@choice("controller", "affine")
@dataclass(kw_only=True)
class AffineConfig(PolicyConfig):
    """An ensemble task's controls are the law itself, so the policy's outputs pass through."""

    implementation = "spacectl.control.architectures.controllers:Controller"


@choice("randomization", "gaussian", "uniform")
@dataclass(kw_only=True)
class StartDistribution(RandomizationConfig):
    def check(self, run: RunConfig) -> None:
        self.require(run, "task", ENSEMBLE_TASKS, "it spreads an ensemble's initial states")
