"""Landing with pulsed thrusters on an asteroid whose spin and gravity are unknown."""

import math
from typing import cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.physics.compiled import kernel
from spacectl.physics.random import uniform
from spacectl.physics.vectors import add, put3, scale, take3
from spacectl.tasks.landing.config import AsteroidDynamics, AsteroidLandingConfig
from spacectl.tasks.landing.descent import BODY, Descent, navigation
from spacectl.tasks.landing.drdv import PulsedDrDv
from spacectl.tasks.landing.lander import GRAVITY, MU, POSITION, SPIN
from spacectl.tasks.landing.on_board import FIELD_OBSERVATIONS
from spacectl.tasks.law import Law
from spacectl.tasks.task import Split

GRAVITATIONAL_CONSTANT = 6.6743e-11  # m^3 / (kg s^2)
_PARAMETERS = (
    *(f"gravity_{axis}_mps2" for axis in "xyz"),
    *(f"solar_pressure_{axis}_mps2" for axis in "xyz"),
    *(f"spin_{axis}_radps" for axis in "xyz"),
    "point_mass_kg",
)
_GRAVITY, _SOLAR_PRESSURE, _SPIN, _POINT_MASS = range(BODY, BODY + len(_PARAMETERS), 3)


class AsteroidLanding(Descent):
    def __init__(self, config: RunConfig, n: int, split: Split):
        self.settings = cast(AsteroidLandingConfig, config.task)
        model, start = cast(AsteroidDynamics, config.dynamics), self.settings.start
        if start.polar_angle_deg[1] >= 90:
            raise UserError(
                f"task.start.polar_angle_deg={start.polar_angle_deg} reaches the ground. "
                "Keep it below 90."
            )
        super().__init__(
            config,
            n,
            split,
            observations=FIELD_OBSERVATIONS,
            measurements=navigation(0.05, 0.002),
            body_context=dict.fromkeys(_PARAMETERS, 0.0),
            start=start,
            firing_n=model.firing_share * model.max_thrust_n,
            target_from_centre_m=model.target_from_centre_m,
        )

    def _meet_body(self, rows: np.ndarray) -> None:
        _read_context(self.plant, self.context, rows)
        start = self.settings.start
        if start.shape == "cone":
            (near_m, far_m), (low_deg, high_deg) = start.range_m, start.polar_angle_deg
            _draw_in_cone(self.state, self.rng, rows, near_m, far_m, low_deg, high_deg)

    def default_law(self) -> Law:
        return PulsedDrDv(self, self.settings.baseline)


@kernel
def _read_context(plant: np.ndarray, context: np.ndarray, rows: np.ndarray) -> None:
    for row in rows:
        steady = add(take3(context, row, _GRAVITY), take3(context, row, _SOLAR_PRESSURE), 1.0)
        put3(plant, row, GRAVITY, steady)
        put3(plant, row, SPIN, take3(context, row, _SPIN))
        plant[row, MU] = GRAVITATIONAL_CONSTANT * context[row, _POINT_MASS]


@kernel
def _draw_in_cone(
    state: np.ndarray,
    rng: np.ndarray,
    rows: np.ndarray,
    near_m: float,
    far_m: float,
    low_deg: float,
    high_deg: float,
) -> None:
    for row in rows:
        polar = math.radians(uniform(rng, row, low_deg, high_deg))
        azimuth = uniform(rng, row, 0.0, 2 * math.pi)
        sideways = math.sin(polar)
        direction = sideways * math.cos(azimuth), sideways * math.sin(azimuth), math.cos(polar)
        put3(state, row, POSITION, scale(direction, uniform(rng, row, near_m, far_m)))
