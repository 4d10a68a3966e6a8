"""An extended Kalman filter on the four radar beams, for the radar's law and as a navigation."""

import math
from typing import NamedTuple, cast

import numpy as np

from spacectl.avionics.navigation import Navigation
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.physics.compiled import kernel
from spacectl.physics.rotations import rotate
from spacectl.physics.vectors import Vec3, dot, norm, scale, take3
from spacectl.tasks.landing import gated
from spacectl.tasks.landing.config import MarsRadarConfig
from spacectl.tasks.landing.lander import MASS, STATE_NAMES
from spacectl.tasks.landing.radar import BEAMS, MarsRadar, turn_down_onto
from spacectl.tasks.prediction import REMEMBERED_STEPS

# The filter's state, which stands in `memory` from gated.EXCESS on, followed by its covariance.
_EXCESS, _BIAS, _POSITION, _VELOCITY, _STATES = range(0, 15, 3)
_COVARIANCE = gated.EXCESS + _STATES
MOTION, COLUMNS = slice(gated.EXCESS + _POSITION, _COVARIANCE), _COVARIANCE + _STATES**2
# A network sees position and velocity linearly below these, and logarithmically above.
_KNEES = (5.0, 5.0, 5.0, 1.0, 1.0, 1.0)
# Standard deviations at the start. The last two are shares of the range and of the speed.
_MASS_PRIOR, _BIAS_PRIOR_MPS2, _POSITION_PRIOR, _VELOCITY_PRIOR = 0.07, 0.12, 0.3, 0.3
_RANGE_NOISE_M = 1.0
# The estimate stays this high, since the beams' directions cannot be linearised at the target.
_LOWEST_M = 1.0
_STEP = 1e-5  # of finite differences


class Site(NamedTuple):
    """What the filter knows beforehand. It has no map, and takes the ground to be level."""

    gravity_mps2: float
    target_above_ground_m: float
    # In axes whose -z points at the target.
    beams: tuple[Vec3, ...]
    # By how much one axis's thrust may differ from the others', as a standard deviation.
    axis_prior: float
    dt_s: float


def site_of(config: RunConfig, task: MarsRadar) -> Site:
    outward, down = math.sin(task.radar.offset_rad), math.cos(task.radar.offset_rad)
    azimuths = (2 * math.pi * i / BEAMS for i in range(BEAMS))
    return Site(
        task.mars.gravity_mps2,
        cast(MarsRadarConfig, config.task).scenario.target_above_ground_m,
        tuple((outward * math.cos(a), outward * math.sin(a), -down) for a in azimuths),
        0.3 if task.mars.failure_probability else 0.005,
        task.dt_s,
    )


class RadarNavigation(Navigation):
    estimate_names = STATE_NAMES[:MASS]

    def __init__(self, config: RunConfig, task: MarsRadar):
        super().__init__(config, task)
        s, self.site, self.mass_kg = self.settings, site_of(config, task), task.mars.mass_kg
        self.tuning = s.estimator_drift, s.doppler_noise_mps, s.terrain_share, s.range_drift
        steps = s.delay_s / task.dt_s
        if steps > REMEMBERED_STEPS:
            raise UserError(
                f"navigation.delay_s={s.delay_s:g} is over the limit of {REMEMBERED_STEPS} steps. "
                "Shorten it."
            )
        # The latest commands, newest first, and the share of the last step for which each acted.
        self.sent = np.zeros((task.n, math.ceil(steps) + 1, 3))
        self.shares = np.maximum(1.0 - np.abs(steps - np.arange(self.sent.shape[1])), 0.0)
        self.memory = np.zeros((task.n, COLUMNS))

    def reset(self, rows: np.ndarray, measured: np.ndarray) -> None:
        self.memory[rows] = self.sent[rows] = 0.0

    def step(self, rows: np.ndarray, measured: np.ndarray, sent: np.ndarray) -> np.ndarray:
        self.sent[rows] = recent = np.concatenate([sent[:, None], self.sent[rows, :-1]], axis=1)
        commanded_mps2 = (recent * self.shares[:, None]).sum(axis=1) / self.mass_kg
        memory = self.memory[rows]
        navigate(measured, commanded_mps2, np.tile(self.tuning, (len(rows), 1)), self.site, memory)
        self.memory[rows] = memory
        return memory[:, MOTION]

    def for_network(self, added: np.ndarray) -> np.ndarray:
        return np.arcsinh(added / _KNEES)


@kernel
def navigate(
    readings: np.ndarray,
    commanded_mps2: np.ndarray,
    tuning: np.ndarray,
    site: Site,
    memory: np.ndarray,
) -> None:
    """One step. `tuning` holds estimator_drift, doppler_noise_mps, terrain_share, range_drift."""
    slopes, change, spread = np.empty(6), np.empty(_STATES), np.empty(_STATES)
    # The Doppler speeds with each part of the estimated motion nudged, and then with none.
    expected, heights_m = np.empty((7, BEAMS)), np.empty(BEAMS)
    for row in range(len(memory)):
        x = memory[row, gated.EXCESS : _COVARIANCE]
        covariance = memory[row, _COVARIANCE:].reshape(_STATES, _STATES)
        doppler_noise_mps, terrain_share, range_drift = take3(tuning, row, 1)
        if memory[row, gated.STARTED]:
            _predict(x, covariance, commanded_mps2[row], tuning[row, 0], range_drift, site)
        else:
            _start(x, covariance, readings[row], site)
            memory[row, gated.STARTED] = 1.0
        x[_POSITION + 2] = max(x[_POSITION + 2], _LOWEST_M)
        r = take3(memory, row, gated.EXCESS + _POSITION)

        change[:] = 0.0
        for nudged in range(7):
            motion = _nudged(x, _POSITION, nudged), _nudged(x, _VELOCITY, nudged - 3)
            turn = turn_down_onto(scale(motion[0], -1.0))
            for i in range(BEAMS):
                beam = rotate(turn, site.beams[i])
                expected[nudged, i] = -dot(beam, motion[1])
                heights_m[i] = -beam[2] * readings[row, i] - site.target_above_ground_m
        for i in range(BEAMS):
            for j in range(6):
                slopes[j] = (expected[j, i] - expected[6, i]) / _STEP
            surprise = readings[row, BEAMS + i] - expected[6, i]
            _correct(change, covariance, slopes, surprise, doppler_noise_mps, spread)

        # A slope looks like a tilt, so the ranges may tell only the distance. A beam that
        # misses the target's hill reads too long, so the second lowest height counts.
        lowest_m = height_m = math.inf
        for i in range(BEAMS):
            lowest_m, height_m = (
                min(lowest_m, heights_m[i]),
                min(height_m, max(lowest_m, heights_m[i])),
            )
        distance_m, ratio = norm(r), min(max(height_m / r[2], 0.0), 3.0)
        for j in range(3):
            slopes[j], slopes[3 + j] = r[j] / distance_m, 0.0
        # A height far from the expected one is more likely a false echo, and counts for less.
        noise_m = _RANGE_NOISE_M + (terrain_share + abs(ratio - 1.0)) * distance_m
        _correct(change, covariance, slopes, (ratio - 1.0) * distance_m, noise_m, spread)
        for j in range(_STATES):
            x[j] += change[j]
        for axis in range(3):
            x[axis] = min(max(x[axis], gated.LEAST_EXCESS), gated.MOST_EXCESS)


@kernel
def _nudged(x: np.ndarray, at: int, axis: int) -> Vec3:
    return (
        x[at] + _STEP * (axis == 0),
        x[at + 1] + _STEP * (axis == 1),
        x[at + 2] + _STEP * (axis == 2),
    )


@kernel
def _correct(
    change: np.ndarray,
    covariance: np.ndarray,
    slopes: np.ndarray,
    surprise: float,
    noise: float,
    spread: np.ndarray,
) -> None:
    """Add one reading's correction to `change`. `slopes` are by position and velocity."""
    spread[:], variance = 0.0, noise * noise
    for j in range(6):
        surprise -= slopes[j] * change[_POSITION + j]
        for k in range(_STATES):
            spread[k] += slopes[j] * covariance[_POSITION + j, k]
    for j in range(6):
        variance += slopes[j] * spread[_POSITION + j]
    for j in range(_STATES):
        change[j] += spread[j] / variance * surprise
        for k in range(_STATES):
            covariance[j, k] -= spread[j] * spread[k] / variance


@kernel
def _start(x: np.ndarray, covariance: np.ndarray, readings: np.ndarray, site: Site) -> None:
    """Over level ground, 1 / range is a beam's downward part divided by the height."""
    outward, down = site.beams[0][0], -site.beams[0][2]
    a, b, c, d = [1.0 / max(readings[i], 1.0) for i in range(BEAMS)]
    away = (a - c) / (2 * outward), (b - d) / (2 * outward), (a + b + c + d) / (4 * down)
    position = scale(away, 1.0 / (norm(away) * away[2]))
    a, b, c, d = readings[BEAMS:]
    in_beam_axes = (c - a) / (2 * outward), (d - b) / (2 * outward), (a + b + c + d) / (4 * down)
    velocity = rotate(turn_down_onto(scale(position, -1.0)), in_beam_axes)
    for i in range(3):
        x[_POSITION + i], x[_VELOCITY + i] = position[i], velocity[i]
        for k in range(3):
            covariance[i, k] = _MASS_PRIOR**2
        covariance[i, i] += site.axis_prior**2
        covariance[_BIAS + i, _BIAS + i] = _BIAS_PRIOR_MPS2**2
        covariance[_POSITION + i, _POSITION + i] = (_POSITION_PRIOR * norm(position)) ** 2
        covariance[_VELOCITY + i, _VELOCITY + i] = (_VELOCITY_PRIOR * norm(velocity)) ** 2


@kernel
def _predict(
    x: np.ndarray,
    covariance: np.ndarray,
    commanded_mps2: np.ndarray,
    drift: float,
    range_drift: float,
    site: Site,
) -> None:
    h = site.dt_s
    for i in range(3):
        acceleration = (1.0 + x[i]) * commanded_mps2[i] + x[_BIAS + i]
        acceleration -= site.gravity_mps2 if i == 2 else 0.0
        x[_POSITION + i] += h * (x[_VELOCITY + i] + 0.5 * h * acceleration)
        x[_VELOCITY + i] += h * acceleration
    # F P F', as the same operation on rows twice, with a transposition between.
    for _ in range(2):
        for i in range(3):
            for k in range(_STATES):
                change = h * (commanded_mps2[i] * covariance[i, k] + covariance[_BIAS + i, k])
                covariance[_POSITION + i, k] += h * (covariance[_VELOCITY + i, k] + 0.5 * change)
                covariance[_VELOCITY + i, k] += change
        for i in range(_STATES):
            for k in range(i):
                covariance[i, k], covariance[k, i] = covariance[k, i], covariance[i, k]
    for i in range(3):
        for k in range(3):
            # The mass falls for all axes alike. Doubt along the line of sight keeps errors of
            # linearisation from leaving the filter sure of a wrong distance.
            covariance[i, k] += drift**2 * h
            along = x[_POSITION + i] * x[_POSITION + k]
            covariance[_POSITION + i, _POSITION + k] += range_drift**2 * along * h
