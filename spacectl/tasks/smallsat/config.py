from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from spacectl.config.registry import choice
from spacectl.config.schema import (
    Count,
    Fraction,
    NonNegative,
    Positive,
    RunConfig,
    Section,
    TaskConfig,
    Vector,
)
from spacectl.errors import UserError, warn

MOST_WHEELS, MOST_MODES, MOST_WINDOW_STEPS = 16, 50, 10_000
# Below this, some direction needs over twenty times a wheel's torque for each unit delivered.
LEAST_SPAN = 0.05
# The sine is held over each step, which at so many a period costs under 2% of its amplitude.
LEAST_STEPS_A_PERIOD = 10


@dataclass(kw_only=True)
class Wheel(Section):
    axis: Vector
    torque_nm: Positive
    momentum_nms: Positive
    inertia_kgm2: Positive
    coulomb_nm: NonNegative = 0.0
    viscous_nms: NonNegative = 0.0
    bias_nms: float = 0.0


@dataclass(kw_only=True)
class Mode(Section):
    frequency_hz: Positive
    damping: Fraction
    coupling_sqrt_kgm: Vector


@dataclass(kw_only=True)
class Disturbance(Section):
    constant_nm: Vector
    periodic_nm: Vector
    period_s: Positive


@dataclass(kw_only=True)
class Slew(Section):
    angle_deg: Annotated[float, Field(ge=0, le=180)]
    axis: Vector | None
    deadline_s: NonNegative


@dataclass(kw_only=True)
class Pointing(Section):
    tolerance_deg: Positive
    window_s: Positive


@dataclass(kw_only=True)
class Sensor(Section):
    """The arguments of `Measurement`, in the unit that the sensor's key ends in."""

    noise: NonNegative = 0.0
    bias: NonNegative = 0.0
    random_walk: NonNegative = 0.0
    resolution: NonNegative = 0.0
    sample_period_s: NonNegative = 0.0
    dropout_probability: Fraction = 0.0


@dataclass(kw_only=True)
class Sensors(Section):
    star_tracker_deg: Sensor
    gyro_dps: Sensor
    tachometer_nms: Sensor


@dataclass(kw_only=True)
class PidGains(Section):
    torque_share: Positive
    momentum_share: Positive
    ramp_s: Positive
    kp_per_s2: float
    ki_per_s3: float
    kd_per_s: float
    notch_scale: Positive
    notch_width: Positive
    roll_off_hz: Positive


def unit_axes(wheels: list[Wheel]) -> np.ndarray:
    """Shaped (wheels, 3)."""
    axes = np.array([wheel.axis for wheel in wheels], float)
    return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True))


def spans_three_axes(axes: np.ndarray) -> bool:
    return len(axes) >= 3 and bool(np.linalg.svd(axes, compute_uv=False)[2] >= LEAST_SPAN)


@choice("task", "smallsat")
@dataclass(kw_only=True)
class SmallsatConfig(TaskConfig):
    dt_s: Positive
    max_steps: Count
    inertia_kgm2: Annotated[list[Vector], Field(min_length=3, max_length=3)]
    wheels: Annotated[list[Wheel], Field(max_length=MOST_WHEELS)]
    failure_detection_s: NonNegative
    bias_gain_per_s: NonNegative
    modes: Annotated[list[Mode], Field(max_length=MOST_MODES)]
    disturbance: Disturbance
    sensors: Sensors
    slew: Slew
    pointing: Pointing
    effort_weight: NonNegative
    baseline: PidGains

    implementation = "spacectl.tasks.smallsat.task:Smallsat"

    @property
    def end_s(self) -> float:
        return round(self.max_steps * self.dt_s, 9)

    def check(self, run: RunConfig) -> None:
        super().check(run)
        self._check_wheels()
        self._check_inertia()
        self._check_hold()
        if self.slew.axis is not None and not any(self.slew.axis):
            raise UserError("task.slew.axis is all zero. Give a direction, or null for any.")
        if self.pointing.window_s > MOST_WINDOW_STEPS * self.dt_s:
            raise UserError(
                f"task.pointing.window_s={self.pointing.window_s:g} is over the limit of "
                f"{MOST_WINDOW_STEPS:,} steps. Shorten it."
            )
        for ranges in (*self.ranges.values(), run.randomization.parameters):
            self._expand(ranges)
        self.check_period(self.disturbance.period_s)
        self._check_slew(run)

    def check_period(self, period_s: float) -> None:
        if (
            any(self.disturbance.periodic_nm)
            and round(period_s / self.dt_s, 9) < LEAST_STEPS_A_PERIOD
        ):
            raise UserError(
                f"A disturbance with a period of {period_s:g} s would be aliased at "
                f"task.dt_s={self.dt_s:g}. Give it {LEAST_STEPS_A_PERIOD} steps a period or more."
            )

    def _check_slew(self, run: RunConfig) -> None:
        """An inherited range must not make the declared slew an easier one."""
        name = run.evaluation.randomization or run.randomization.name
        spec = self.ranges.get(name, {}).get("slew_deg")
        is_drawn = isinstance(spec, dict) and spec is run.distributions("test").get("slew_deg")
        match spec.get("uniform") if is_drawn else None:
            case [_, int() | float() as most_deg] if most_deg < self.slew.angle_deg:
                raise UserError(
                    f"task.slew.angle_deg is {self.slew.angle_deg:g}, but randomization={name} "
                    f"draws slews of at most {most_deg:g} in its place. Set "
                    f"task.ranges.{name}.slew_deg to a range that includes it."
                )

    def _check_hold(self) -> None:
        """No error, since a trial run may well cut the episode short."""
        hold_s = round(self.end_s - self.slew.deadline_s, 9)
        remedy = f"The episode ends at {self.end_s:g} s: raise task.max_steps."
        if hold_s < 0:
            warn(
                f"The hold from task.slew.deadline_s={self.slew.deadline_s:g} never starts, so no "
                f"case can succeed. {remedy}"
            )
        elif hold_s < self.pointing.window_s:
            warn(
                f"Success and ape_deg are judged over a hold of only {hold_s:g} s, less than "
                f"task.pointing.window_s={self.pointing.window_s:g}. {remedy}"
            )

    def _check_wheels(self) -> None:
        for i, wheel in enumerate(self.wheels):
            if not any(wheel.axis):
                raise UserError(f"task.wheels.{i}.axis is all zero. Give its spin axis.")
            if abs(wheel.bias_nms) >= wheel.momentum_nms:
                raise UserError(f"task.wheels.{i}.bias_nms must be less than its momentum_nms.")
        if len(self.wheels) < 3 or not spans_three_axes(unit_axes(self.wheels)):
            raise UserError(
                "task.wheels do not span three axes, so one direction has no control. Give at "
                "least three wheels whose axes do not lie in or near one plane."
            )

    def _check_inertia(self) -> None:
        inertia = np.array(self.inertia_kgm2)
        if np.abs(inertia - inertia.T).max() > 1e-9 * np.abs(inertia).max():
            raise UserError(
                "task.inertia_kgm2 is not symmetric. Give each product of inertia on both sides "
                "of the diagonal."
            )
        least, middle, most = moments = np.linalg.eigvalsh(inertia)
        if least <= 0 or most > (least + middle) * (1 + 1e-9):
            raise UserError(
                f"task.inertia_kgm2 is impossible: its principal moments are {moments.round(4)}, "
                "but each must be positive and at most the sum of the other two. Check the units "
                "and the products of inertia."
            )
        if np.linalg.eigvalsh(self.hub_inertia_kgm2())[0] <= 0:
            raise UserError(
                "task.modes and the wheels' rotors take more inertia than task.inertia_kgm2 has. "
                "That must be the whole satellite's, and the square of a mode's coupling_sqrt_kgm "
                "is the inertia that moves with it."
            )

    def hub_inertia_kgm2(self) -> np.ndarray:
        """What is left without the modes and the rotors' spin."""
        axes, spin = unit_axes(self.wheels), [wheel.inertia_kgm2 for wheel in self.wheels]
        coupling = np.reshape([mode.coupling_sqrt_kgm for mode in self.modes], (-1, 3))
        return np.asarray(self.inertia_kgm2 - (axes.T * spin) @ axes - coupling.T @ coupling)

    def spare_wheels(self) -> list[int]:
        """The places of those without which the others still span three axes."""
        axes = unit_axes(self.wheels)
        return [i for i in range(len(axes)) if spans_three_axes(np.delete(axes, i, 0))]

    def _expand(self, ranges: Any) -> None:
        """Write out the shorthands that let one set of ranges fit any wheels and modes."""
        if not isinstance(ranges, dict):
            return
        if ranges.get("failed_wheel") == "spare":
            ranges["failed_wheel"] = {"choice": [0, *(i + 1 for i in self.spare_wheels())]}
        if ranges.get("failure_s") == "any":
            # 120 and 120.0 would give different run ids.
            ranges["failure_s"] = {
                "uniform": [0, self.end_s if self.end_s % 1 else int(self.end_s)]
            }
        for part, count in (("wheel", len(self.wheels)), ("mode", len(self.modes))):
            for name in [name for name in ranges if name.startswith(f"each_{part}_")]:
                spec, value = ranges.pop(name), name.removeprefix(f"each_{part}_")
                for number in range(1, count + 1):
                    ranges.setdefault(f"{part}_{number}_{value}", spec)
