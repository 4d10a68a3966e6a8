"""The Mars landing seen through four Doppler radar altimeter beams and nothing else."""

import math
from typing import NamedTuple, cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.physics.compiled import kernel
from spacectl.physics.random import uniform
from spacectl.physics.rotations import Quaternion, normalise, rotate
from spacectl.physics.vectors import Vec3, add, dot, norm, put3, scale, take3
from spacectl.tasks.landing.altimeter import plane_stack_range, ray_cast_range
from spacectl.tasks.landing.config import MarsRadarConfig
from spacectl.tasks.landing.lander import POSITION, VELOCITY
from spacectl.tasks.landing.mars import MarsDescent
from spacectl.tasks.landing.on_board import LanderOnBoard
from spacectl.tasks.landing.terrain import Atlas, load_atlas, map_of
from spacectl.tasks.task import Columns, Measurement, Plot, Split, Task

BEAMS = 4
_AZIMUTHS = ((1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0))
_RANGES = tuple(f"range_{beam}" for beam in range(1, BEAMS + 1))
_DOPPLERS = tuple(f"doppler_{beam}" for beam in range(1, BEAMS + 1))
_DIFFERENCES = tuple(
    f"{name}_{part}" for name in ("range", "doppler") for part in ("mean", "x", "y", "saddle")
)
_MEASUREMENTS = (
    *(Measurement(f"{name}_m", noise=0.5) for name in _RANGES),
    *(Measurement(f"{name}_mps", noise=0.1) for name in _DOPPLERS),
)


class Radar(NamedTuple):
    target_m: Vec3  # in the map's frame
    at_target: bool
    velocity_bias: Vec3
    offset_rad: float
    exact: bool
    plane_spacing_m: float
    max_range_m: float


class DifferencingOnBoard(LanderOnBoard):
    """Observes the mean of the four beams and three differences between them.

    The beams read almost alike, and what tells one place from another is how they differ. As
    inputs of their own, the differences get their own scale from a learner's normalisation.
    """

    def observe(
        self,
        rows: np.ndarray,
        measured: np.ndarray,
        sent: np.ndarray,
        steps: np.ndarray,
        observation: np.ndarray,
    ) -> None:
        super().observe(rows, measured, sent, steps, observation)
        _difference_beams(observation, rows)


class MarsRadar(MarsDescent):
    plots = (*MarsDescent.plots, Plot("Beam ranges", "t_s", tuple(f"{r}_m" for r in _RANGES)))

    def __init__(self, config: RunConfig, n: int, split: Split):
        task = cast(MarsRadarConfig, config.task)
        scenario, altimeter = task.scenario, task.altimeter
        observations = _DIFFERENCES if task.beam_differences else (*_RANGES, *_DOPPLERS)
        super().__init__(config, n, split, observations, _MEASUREMENTS, scenario.start)
        self.rules = self.rules._replace(**vars(scenario.glideslope))
        self.atlas, (x_m, y_m, ground_m) = load_atlas(task.terrain, split)
        self.draws_site = bool(task.terrain.train_maps) and split != "test"
        bias_x, bias_y, bias_z = altimeter.velocity_bias
        self.radar = Radar(
            target_m=(x_m, y_m, ground_m + scenario.target_above_ground_m),
            at_target=task.pointing == "target",
            velocity_bias=(bias_x, bias_y, bias_z),
            offset_rad=math.radians(altimeter.beam_offset_deg),
            exact=altimeter.model == "ray_cast",
            plane_spacing_m=altimeter.plane_spacing_m,
            max_range_m=altimeter.max_range_m,
        )
        self.true_inputs = (
            f"{'position' if self.radar.at_target else 'velocity'}, which aims the radar",
        )
        self.readings = np.zeros((n, 2 * BEAMS))
        # Each row's map, then the cosine and sine of the angle that it is turned by.
        self.site = np.tile([0.0, 1.0, 0.0], (n, 1))

    def _meet_body(self, rows: np.ndarray) -> None:
        super()._meet_body(rows)
        if self.draws_site:
            _draw_site(self.site, self.rng, rows, len(self.atlas.heights_m))

    def _build_on_board(self) -> LanderOnBoard:
        differences = self.observation_names == _DIFFERENCES
        return (DifferencingOnBoard if differences else LanderOnBoard)(self.knees)

    def true_measurements(self) -> np.ndarray:
        return self.readings

    def measured_signals(self) -> Columns:
        return Task.measured_signals(self)  # the beams alone

    def _measure(self, rows: np.ndarray) -> None:
        _read_beams(self.state, rows, self.atlas, self.site, self.radar, self.readings)
        super()._measure(rows)

    def signals(self) -> Columns:
        names = [each.name for each in _MEASUREMENTS]
        return super().signals() | dict(zip(names, self.readings.T, strict=True))


@kernel
def _difference_beams(observation: np.ndarray, rows: np.ndarray) -> None:
    for row in rows:
        for first in range(0, 2 * BEAMS, BEAMS):  # the ranges, then the Doppler speeds
            ahead, left = observation[row, first], observation[row, first + 1]
            behind, right = observation[row, first + 2], observation[row, first + 3]
            observation[row, first] = (ahead + behind + left + right) / 4
            observation[row, first + 1] = ahead - behind
            observation[row, first + 2] = left - right
            observation[row, first + 3] = ahead + behind - left - right


@kernel
def turn_down_onto(axis: Vec3) -> Quaternion:
    """The shortest rotation that takes (0, 0, -1) to the direction of `axis`."""
    if axis[0] == 0.0 and axis[1] == 0.0 and axis[2] >= 0.0:
        return 0.0, 1.0, 0.0, 0.0
    return normalise((norm(axis) - axis[2], axis[1], -axis[0], 0.0))


@kernel
def _draw_site(site: np.ndarray, rng: np.ndarray, rows: np.ndarray, maps: int) -> None:
    """Turning a map about the target makes many landing sites of one."""
    for row in rows:
        index, angle_rad = int(uniform(rng, row, 0.0, maps)), uniform(rng, row, 0.0, 2 * math.pi)
        put3(site, row, 0, (float(min(index, maps - 1)), math.cos(angle_rad), math.sin(angle_rad)))


@kernel
def _on_map(vector: Vec3, cos: float, sin: float) -> Vec3:
    return cos * vector[0] - sin * vector[1], sin * vector[0] + cos * vector[1], vector[2]


@kernel
def _read_beams(
    state: np.ndarray,
    rows: np.ndarray,
    atlas: Atlas,
    site: np.ndarray,
    radar: Radar,
    readings: np.ndarray,
) -> None:
    outward, down = math.sin(radar.offset_rad), -math.cos(radar.offset_rad)
    for row in rows:
        r, v = take3(state, row, POSITION), take3(state, row, VELOCITY)
        axis = scale(r, -1.0)
        if not radar.at_target:
            axis = add(radar.velocity_bias, v, 1.0 / max(norm(v), 1e-9))
        number, cos, sin = take3(site, row, 0)
        terrain = map_of(atlas, int(number))
        turn, origin = turn_down_onto(axis), add(radar.target_m, _on_map(r, cos, sin), 1.0)
        for index, (along_x, along_y) in enumerate(_AZIMUTHS):
            beam = rotate(turn, (outward * along_x, outward * along_y, down))
            if radar.exact:
                range_m = ray_cast_range(terrain, origin, _on_map(beam, cos, sin))
            else:
                range_m = plane_stack_range(
                    terrain, origin, _on_map(beam, cos, sin), radar.plane_spacing_m
                )
            readings[row, index] = min(range_m, radar.max_range_m)
            readings[row, BEAMS + index] = -dot(beam, v)
