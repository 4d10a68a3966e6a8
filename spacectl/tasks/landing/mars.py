"""Powered descent on Mars, with a throttled engine that may lose part of its thrust."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.physics.compiled import kernel
from spacectl.physics.random import uniform
from spacectl.physics.vectors import put3, scale
from spacectl.tasks.landing.config import MarsDynamics, MarsLandingConfig, Start
from spacectl.tasks.landing.descent import BODY, Descent, navigation
from spacectl.tasks.landing.drdv import DrDv
from spacectl.tasks.landing.lander import AXIS_SHARE, GRAVITY
from spacectl.tasks.landing.on_board import FIELD_OBSERVATIONS
from spacectl.tasks.law import Law
from spacectl.tasks.task import Columns, Measurement, Split

_GRAVITY_X, _GRAVITY_Y, _GRAVITY_SCALE, _FAILURE_PROBABILITY = range(BODY, BODY + 4)


class MarsDescent(Descent):
    """The planet and the engine, whatever the sensors."""

    once_averaged_delays = True

    def __init__(
        self,
        config: RunConfig,
        n: int,
        split: Split,
        observations: Sequence[str],
        measurements: Sequence[Measurement],
        start: Start,
    ):
        self.mars = mars = cast(MarsDynamics, config.dynamics)
        super().__init__(
            config,
            n,
            split,
            observations=observations,
            measurements=measurements,
            body_context={
                "gravity_x_share": 0.0,
                "gravity_y_share": 0.0,
                "gravity_scale": 1.0,
                "failure_probability": mars.failure_probability,
            },
            start=start,
            min_thrust_n=mars.min_thrust_n,
        )

    def _meet_body(self, rows: np.ndarray) -> None:
        mars = self.mars
        _draw_mars(
            self.plant, self.context, self.rng, rows,
            mars.gravity_mps2, mars.failure_lateral_divisor, mars.failure_vertical_divisor,
        )  # fmt: skip

    def start_state(self) -> Columns:
        """With the share of its thrust that an engine failure leaves each axis."""
        shares = self.plant[:, AXIS_SHARE : AXIS_SHARE + 3].T
        names = (f"thrust_share_{axis}" for axis in "xyz")
        return super().start_state() | dict(zip(names, shares, strict=True))

    def metrics(self) -> Columns:
        lost = self.plant[:, AXIS_SHARE : AXIS_SHARE + 3] < 1.0
        failed = lost[:, 0] | lost[:, 1] | lost[:, 2]
        return super().metrics() | {"engine_failure_rate": failed.astype(float)}


class MarsLanding(MarsDescent):
    def __init__(self, config: RunConfig, n: int, split: Split):
        self.settings = cast(MarsLandingConfig, config.task)
        observations, measurements = (*FIELD_OBSERVATIONS, "altitude"), navigation(0.1, 0.03)
        super().__init__(config, n, split, observations, measurements, self.settings.start)

    def default_law(self) -> Law:
        return DrDv(self, self.settings.baseline)


@kernel
def _draw_mars(
    plant: np.ndarray,
    context: np.ndarray,
    rng: np.ndarray,
    rows: np.ndarray,
    gravity_mps2: float,
    lateral_divisor: float,
    vertical_divisor: float,
) -> None:
    for row in rows:
        shares = context[row, _GRAVITY_X], context[row, _GRAVITY_Y], -context[row, _GRAVITY_SCALE]
        put3(plant, row, GRAVITY, scale(shares, gravity_mps2))
        put3(plant, row, AXIS_SHARE, (1.0, 1.0, 1.0))
        # Both are always drawn, so that every dynamics model meets the same starts.
        chance, axis = uniform(rng, row, 0.0, 1.0), int(uniform(rng, row, 0.0, 2.0))
        if chance < context[row, _FAILURE_PROBABILITY]:
            plant[row, AXIS_SHARE + axis] = 1.0 / lateral_divisor
            plant[row, AXIS_SHARE + 2] = 1.0 / vertical_divisor
