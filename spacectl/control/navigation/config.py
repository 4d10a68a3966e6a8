from dataclasses import dataclass, field

from spacectl.config.own_task import OWN
from spacectl.config.registry import choice
from spacectl.config.schema import LATER_GROUPS, Choice, NonNegative, Positive, RunConfig
from spacectl.errors import UserError
from spacectl.tasks.outside.own.config import Settings, check_sources


@choice("navigation", LATER_GROUPS["navigation"])
@dataclass(kw_only=True)
class NoNavigation(Choice):
    name: str = LATER_GROUPS["navigation"]  # a default, so that it stays out of run ids


@choice("navigation", "mekf")
@dataclass(kw_only=True)
class MekfConfig(Choice):
    gyro: list[str] | None
    attitude_noise_deg: Positive | None
    gyro_noise_dps: NonNegative | None
    gyro_bias_dps: NonNegative | None
    gyro_random_walk_dps: NonNegative | None
    bend_share: NonNegative

    implementation = "spacectl.control.navigation.mekf:Mekf"


@choice("navigation", "radar")
@dataclass(kw_only=True)
class RadarNavigationConfig(Choice):
    estimator_drift: NonNegative
    doppler_noise_mps: Positive
    terrain_share: Positive
    range_drift: NonNegative
    delay_s: NonNegative

    implementation = "spacectl.tasks.landing.radar_filter:RadarNavigation"

    def check(self, run: RunConfig) -> None:
        if getattr(run.task, "pointing", None) != "target":
            raise UserError(
                "navigation=radar has no map, and finds the target by the beams' pointing at it. "
                "Use task=mars_radar with task.pointing=target."
            )


@choice("navigation", OWN)
@dataclass(kw_only=True)
class OwnNavigationConfig(Choice):
    file: str
    code_hash: str
    constants: Settings
    gains: dict[str, float]
    sources: list[str]
    estimates: list[str] = field(default_factory=list)
    # Those that it fits; none named means any.
    tasks: list[str] = field(default_factory=list)

    implementation = "spacectl.tasks.outside.own.loader:build_navigation"

    def check(self, run: RunConfig) -> None:
        check_sources(self, "navigation")
        if self.tasks:
            self.require(run, "task", tuple(self.tasks))
