"""An inspection law that keeps as much of the natural motion as will do, and so saves fuel."""

import math
from typing import ClassVar, NamedTuple, cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.physics.compiled import inlined_in_order, kernel
from spacectl.physics.vectors import Vec3, add, dot, norm, put3, scale, take3
from spacectl.tasks.law import Law
from spacectl.tasks.proximity.config import FreeEllipseConfig
from spacectl.tasks.proximity.deputy import ProximityTask
from spacectl.tasks.proximity.inspection import CLUSTER, INSPECTED
from spacectl.tasks.proximity.inspection_baseline import SUN_ANGLE

_STANDOFF, _SUNWARD, _OFFSET_BAND, _LEAD, _CENTRING, _BAND, _RATE = range(7)
_SWING, _CHASE_AFTER, _CHASE, _RATE_TREND, _SUNWARD_TREND, _CENTRING_TREND = range(7, 13)
# A guard limits the speed to the room that is left over _BRAKING_S, with this gain.
_BRAKING_S, _GUARD_PER_S = 100.0, 0.03
# A point is dark for half an orbit, so a chase starts by this share of the time limit. Its time
# constant is at most the second share of the time that is left.
_LATEST_CHASE, _CHASE_SHARE = 0.65, 0.25
_MOST_SIDEWAYS_MPS, _USUAL_RANGE_M = 0.25, 150.0  # for the three trends
_TINY = 1e-9


class Guards(NamedTuple):
    """What keeps the inspection safe and on time. They are no gains, so no policy can move them."""

    nearest_m: float
    farthest_m: float
    deadline_s: float


class FreeEllipse(Law):
    """Stops the drift, and corrects the ellipse only where it is too far off or too little sunlit.

    It descends a quadratic cost on the relative orbit's elements, and leaves small slopes alone.
    """

    gain_bounds: ClassVar = {
        "standoff_m": (10.0, 2000.0),
        "sunward_weight": (0.001, 10.0),
        "offset_band_m": (1.0, 500.0),
        "offset_lead": (0.001, 5.0),
        "centring_weight": (0.001, 5.0),
        "band_mps": (0.0005, 0.2),
        "velocity_gain_per_s": (0.0005, 0.08),
        "swing_m": (10.0, 1000.0),
        "chase_after_s": (1000.0, 12000.0),
        "chase_s": (100.0, 5000.0),
        "gain_by_sideways_spm": (-30.0, 30.0),
        "sunward_by_sideways_spm": (-30.0, 30.0),
        "centring_range_power": (-2.0, 2.0),
    }
    gain_names = tuple(gain_bounds)
    signed_gains: ClassVar = {
        "gain_by_sideways_spm": 10.0,
        "sunward_by_sideways_spm": 10.0,
        "centring_range_power": 1.0,
    }
    estimate_names = (
        "drift_mps",
        "offset_mps",
        "sunward_mps",
        "sideways_mps",
        "sunward_swing_mps",
        "sideways_swing_mps",
        "sun_cosine",
        "sun_sine",
        "log_range",
        "n_inspected",
        "time_s",
    )

    def __init__(self, config: RunConfig, task: ProximityTask):
        super().__init__(config, task)
        own = cast(FreeEllipseConfig, config.baseline)
        self.model = task.dynamics
        self.guards = Guards(own.nearest_m, own.farthest_m, task.max_steps * task.dt_s)

    def command(self, gains: np.ndarray) -> np.ndarray:
        n, time_s = self.model.mean_motion_radps, self.task.steps * self.task.dt_s
        return self.model.mass_kg * _acceleration(
            self.task.measured(), time_s, gains, n, self.guards
        )

    def estimates(self, gains: np.ndarray) -> np.ndarray:
        time_s = self.task.steps * self.task.dt_s
        return _describe(self.task.measured(), time_s, self.model.mean_motion_radps)


@inlined_in_order
def _elements(measured: np.ndarray, row: int, n: float) -> tuple[Vec3, Vec3]:
    """What coasting keeps, each as the speed that would cancel it.

    They are the along-track drift, the centre's offset, and the parts of the ellipse and of the
    swing out of plane that are in phase with the sun and a quarter turn from it.
    """
    (x, y, z), (vx, vy, vz) = take3(measured, row, 0), take3(measured, row, 3)
    cos, sin = math.cos(measured[row, SUN_ANGLE]), math.sin(measured[row, SUN_ANGLE])
    radial = -3.0 * n * x - 2.0 * vy
    in_plane = 2.0 * n * x + vy, 0.5 * n * y - vx, radial * cos - vx * sin
    return in_plane, (-vx * cos - radial * sin, n * z * cos - vz * sin, -vz * cos - n * z * sin)


@inlined_in_order
def _beyond(value: float, band: float) -> float:
    return value - min(max(value, -band), band)


@inlined_in_order
def _descent(measured: np.ndarray, gains: np.ndarray, row: int, n: float) -> Vec3:
    """The acceleration down the cost's slope."""
    (drift, offset, sunward), (sideways, swing_a, swing_b) = _elements(measured, row, n)
    cos, sin = math.cos(measured[row, SUN_ANGLE]), math.sin(measured[row, SUN_ANGLE])
    sideways = min(max(sideways, -_MOST_SIDEWAYS_MPS), _MOST_SIDEWAYS_MPS)
    pull = gains[row, _SUNWARD] * math.exp(gains[row, _SUNWARD_TREND] * sideways)
    far = norm(take3(measured, row, 0)) / _USUAL_RANGE_M + _TINY
    centring = gains[row, _CENTRING] * far ** gains[row, _CENTRING_TREND]

    offset = _beyond(offset, 0.5 * n * gains[row, _OFFSET_BAND])
    lacking = pull * max(n * gains[row, _STANDOFF] - sunward, 0.0)
    swing = math.sqrt(swing_a * swing_a + swing_b * swing_b) + _TINY
    x = lacking * sin - centring * offset
    y = 2.0 * lacking * cos + drift - gains[row, _LEAD] * offset
    z = max(1.0 - n * gains[row, _SWING] / swing, 0.0) * measured[row, 5]
    # However the weights are scheduled, no loop gets faster than the delay allows.
    per_s = gains[row, _RATE] * math.exp(gains[row, _RATE_TREND] * sideways)
    per_s = min(per_s, _GUARD_PER_S / max(pull + centring, 1.0 + 4.0 * pull))
    band = gains[row, _BAND]
    return scale((_beyond(x, band), _beyond(y, band), _beyond(z, band)), -per_s)


@inlined_in_order
def _at_least(speed_mps: float, direction: Vec3, velocity: Vec3, wanted: Vec3) -> Vec3:
    """`wanted`, raised if the speed in that direction falls short of `speed_mps`."""
    lacking_mps = speed_mps - dot(velocity, direction)
    if lacking_mps <= 0.0:
        return wanted
    return add(wanted, direction, max(_GUARD_PER_S * lacking_mps - dot(wanted, direction), 0.0))


@kernel
def _acceleration(
    measured: np.ndarray, time_s: np.ndarray, gains: np.ndarray, n: float, guards: Guards
) -> np.ndarray:
    acceleration = np.empty((len(measured), 3))
    for row in range(len(measured)):
        position, velocity = take3(measured, row, 0), take3(measured, row, 3)
        wanted, range_m = _descent(measured, gains, row, n), norm(position) + _TINY
        # Late in the flight it goes after the sunlit points that its ellipse has missed.
        cluster = take3(measured, row, CLUSTER)
        is_late = time_s[row] > min(gains[row, _CHASE_AFTER], _LATEST_CHASE * guards.deadline_s)
        if is_late and norm(cluster) > 0.99:  # a shorter one is a blend of two late readings
            left_s = _CHASE_SHARE * (guards.deadline_s - time_s[row])
            chase_s = max(min(gains[row, _CHASE], left_s), 2.0 * _BRAKING_S)
            short_m = guards.nearest_m - dot(position, cluster)
            wanted = _at_least(short_m / chase_s, cluster, velocity, (0.0, 0.0, 0.0))
        outward, inward = scale(position, 1.0 / range_m), scale(position, -1.0 / range_m)
        wanted = _at_least((guards.nearest_m - range_m) / _BRAKING_S, outward, velocity, wanted)
        wanted = _at_least((range_m - guards.farthest_m) / _BRAKING_S, inward, velocity, wanted)
        put3(acceleration, row, 0, wanted)
    return acceleration


@kernel
def _describe(measured: np.ndarray, time_s: np.ndarray, n: float) -> np.ndarray:
    """The same if the orbit and the sun are turned half round, or the orbit is mirrored."""
    table = np.empty((len(measured), 11))
    for row in range(len(measured)):
        (drift, offset, sunward), (sideways, swing_a, swing_b) = _elements(measured, row, n)
        cos, sin = math.cos(measured[row, SUN_ANGLE]), math.sin(measured[row, SUN_ANGLE])
        turn = math.copysign(1.0, offset)
        put3(table, row, 0, (turn * drift, turn * offset, sunward))
        put3(table, row, 3, (sideways, abs(swing_a), math.copysign(1.0, swing_a) * swing_b))
        log_range = math.log(norm(take3(measured, row, 0)) + 1.0)
        put3(table, row, 6, (turn * cos, turn * sin, log_range))
        table[row, 9], table[row, 10] = measured[row, INSPECTED], time_s[row]
    return table
