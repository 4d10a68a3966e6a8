"""What the landing tasks share. A subclass gives the body, the start and the sensors."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, cast

import numpy as np

from spacectl.avionics.actuators import ActuatorStage
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.physics.compiled import kernel
from spacectl.physics.random import uniform
from spacectl.physics.vectors import add, norm, put3, scale, take3
from spacectl.tasks.landing import lander, rewards
from spacectl.tasks.landing.config import DescentConfig, LanderDynamics, Start
from spacectl.tasks.landing.lander import MASS, POSITION, STATE_NAMES, VELOCITY, Vehicle
from spacectl.tasks.landing.on_board import FIELD_OBSERVATIONS, FieldOnBoard, LanderOnBoard
from spacectl.tasks.landing.rewards import FIELD_SPEED, GLIDESLOPE, NEAREST, NO_GLIDESLOPE
from spacectl.tasks.task import Columns, Control, Measurement, Plot, Split, Task

# The context starts with these; the body's own parameters follow from column BODY.
_VEHICLE_CONTEXT = {
    "mass_scale": 1.0,
    "thrust_scale": 1.0,
    "isp_scale": 1.0,
    "force_x_n": 0.0,
    "force_y_n": 0.0,
    "force_z_n": 0.0,
}
_MASS_SCALE, _THRUST_SCALE, _ISP_SCALE, _FORCE = range(4)
BODY = len(_VEHICLE_CONTEXT)


def navigation(position_noise_m: float, velocity_noise_mps: float) -> tuple[Measurement, ...]:
    """Position and velocity as measurements."""
    noises = [position_noise_m] * 3 + [velocity_noise_mps] * 3
    return tuple(map(Measurement, STATE_NAMES, noises))


class Descent(Task):
    higher_is_better = ("glideslope", "glideslope_min", "touchdown_rate")
    headline_metrics = ("miss_m", "touchdown_speed_mps", "fuel_kg")
    not_saved: ClassVar[tuple[str, ...]] = ("knees", "start_box")
    state_names = STATE_NAMES
    applies_actuator_gain = True
    long_arrays = ("path",)
    on_board: LanderOnBoard
    plots: ClassVar[tuple[Plot, ...]] = (
        Plot("Touchdown", "final_x_m", ("final_y_m",), None, "scatter", "episodes", None),
        Plot(
            "Touchdown speed and miss",
            "miss_m",
            ("touchdown_speed_mps",),
            kind="scatter",
            table="episodes",
            group=None,
        ),
        Plot("Descent", "x_m", ("y_m",), z="z_m"),
        Plot("Speed", "t_s", ("speed_mps",)),
        Plot("Delivered thrust", "t_s", ("thrust_N",)),
    )

    def __init__(
        self,
        config: RunConfig,
        n: int,
        split: Split,
        *,
        observations: Sequence[str],
        measurements: Sequence[Measurement],
        body_context: Mapping[str, float],
        start: Start,
        min_thrust_n: float = 0.0,
        firing_n: float = 0.0,
        target_from_centre_m: Sequence[float] = (0.0, 0.0, 0.0),
    ):
        task, model = cast(DescentConfig, config.task), cast(LanderDynamics, config.dynamics)
        limit_n = model.max_thrust_n
        # A gain error makes a pulse stronger or weaker, so no limit follows it.
        valves = [Control(f"pulse_{axis}_N", -np.inf, np.inf) for axis in "xyz" if firing_n]
        super().__init__(
            n,
            observations=observations,
            controls=[Control(f"f{axis}_N", -limit_n, limit_n) for axis in "xyz"],
            dt_s=task.dt_s,
            max_steps=task.max_steps,
            context={**_VEHICLE_CONTEXT, **body_context},
            reward_streams=rewards.REWARD_STREAMS,
            measurements=measurements,
            actuators=valves,
        )
        self.context_limits = {
            **{f"force_{axis}_n": (-limit_n, limit_n) for axis in "xyz"},
            "failure_probability": (0.0, 1.0),
            "point_mass_kg": (0.0, 1e13),
        }
        x, y, z = target_from_centre_m
        self.vehicle = Vehicle(
            min_thrust_n, limit_n, firing_n, model.dry_mass_kg, model.force_noise_n,
            task.dt_s / model.substeps, model.substeps, (x, y, z),
        )  # fmt: skip
        self.model = model
        shaping = dict(vars(task.shaping))
        self.field_speed_mps = shaping.pop("speed_mps") or 0.0
        self.field = rewards.VelocityField(**shaping)
        self.rules = rewards.Rules(
            limit_n,
            task.flyaway_m,
            task.glideslope_drop_m,
            **vars(task.reward),
            **vars(task.training),
        )
        self.requirements = (
            "success",
            f"miss_m<={task.reward.miss_limit_m}",
            f"touchdown_speed_mps<={task.reward.speed_limit_mps}",
        )
        if split != "train":  # validation and test episodes earn the paper's reward alone
            self.rules = self.rules._replace(precision_bonus=0.0)
        self.knees = None if task.observation_knees is None else np.array(task.observation_knees)
        if self.knees is not None and len(self.knees) != len(observations):
            raise UserError(
                f"task.observation_knees needs one value for each of {', '.join(observations)}, "
                "or null for plain SI units."
            )
        if start.position_m[2][0] <= 0:
            raise UserError(
                f"The start's position_m={start.position_m} reaches the ground. "
                "Keep the third range, the altitude, above zero."
            )
        self.start_box = np.array([*start.position_m, *start.velocity_mps])

        self.state = np.zeros((n, len(STATE_NAMES)))
        self.plant = np.zeros((n, lander.PLANT_COLUMNS))
        self.thrust_n = np.zeros((n, 3))
        self.guidance = np.zeros((n, rewards.GUIDANCE_COLUMNS))
        self.on_board = self._build_on_board()
        self.path = np.zeros((self.max_steps + 1, n, 3), np.float32)

    @abstractmethod
    def _meet_body(self, rows: np.ndarray) -> None:
        """Fill in the body's part of `plant` for new episodes."""

    def _build_on_board(self) -> LanderOnBoard:
        with_altitude = len(self.observation_names) > len(FIELD_OBSERVATIONS)
        return FieldOnBoard(
            self.n, self.knees, self.field, self.field_speed_mps, with_altitude, self.vehicle
        )

    def set_state(self, state: dict[str, Any]) -> None:
        """Earlier checkpoints hold the field's speed here: NaN where it was the true one."""
        measured_mps = state.get("measured_field_speed_mps", np.nan)
        super().set_state({k: v for k, v in state.items() if k != "measured_field_speed_mps"})
        if "on_board" not in state and isinstance(self.on_board, FieldOnBoard):
            true_mps = self.guidance[:, FIELD_SPEED]
            self.field_speeds_mps()[:] = np.where(np.isnan(measured_mps), true_mps, measured_mps)
            self.on_board.in_si_units(np.arange(self.n), self.measured())

    def copy_long_arrays(self, source: "Descent", rows: np.ndarray) -> None:
        rewards.copy_path(source.path, rows, self.steps, self.rules.glideslope_drop_m, self.path)

    def true_measurements(self) -> np.ndarray:
        return self.state[:, :MASS]

    def measured_field(self) -> np.ndarray:
        """The FIELD_OBSERVATIONS of every row, from its measured position and velocity."""
        return cast(FieldOnBoard, self.on_board).following[:, : len(FIELD_OBSERVATIONS)]

    def field_speeds_mps(self) -> np.ndarray:
        """What scales each row's velocity field, as the flight computer knows it."""
        return cast(FieldOnBoard, self.on_board).following[:, FIELD_SPEED]

    def measured_signals(self) -> Columns:
        return super().measured_signals() | {
            "speed_mps": _lengths(self.measured(), VELOCITY),
            "velocity_error_mps": _lengths(self.measured_field(), 0),
        }

    def reset(self, rows: np.ndarray) -> None:
        exhaust_mps = self.model.isp_s * self.model.reference_gravity_mps2
        _draw_lander(
            self.state, self.plant, self.context, self.rng, rows,
            self.start_box, self.model.mass_kg, exhaust_mps,
        )  # fmt: skip
        if self.actuator_stage:
            self.plant[rows, lander.THRUST_SCALE] *= self.actuator_stage.strength[rows]
        self._meet_body(rows)
        self._begin(rows)

    def place(self, state: Mapping[str, float]) -> None:
        if state["mass_kg"] <= 0:
            raise UserError(f"The first row's mass_kg is {state['mass_kg']}. Give a positive mass.")
        self.state[:] = [state[name] for name in STATE_NAMES]
        self._begin(np.arange(self.n))

    def step(self, controls: np.ndarray) -> None:
        state, guidance, rows = self.state, self.guidance, np.arange(self.n)
        self._advance(controls)
        drop_m = self.rules.glideslope_drop_m
        rewards.measure_glideslope(state, self.steps, drop_m, self.path, guidance)
        self._measure(rows)
        self.step_on_board()
        rewards.score(
            state, self.thrust_n, guidance, self.rules, self.reward, self.terminated, self.success
        )

    def _advance(self, controls: np.ndarray) -> None:
        """A delayed command acts late, within the step. A valve is never half open."""
        commands_n = self.on_board.allocate(controls, self.measured())
        if self.declared_actuators:
            commands_n = self.actuate(commands_n)
        body, spans = (self.plant, self.rng, self.vehicle), self.spans(commands_n)
        if len(spans) == 1:
            lander.fly(self.state, commands_n, *body, self.thrust_n, None)
            return
        (before_n, _), (after_n, _) = spans
        share = cast(ActuatorStage, self.actuator_stage).line.share
        _fly_late(self.state, before_n, after_n, share, *body, self.thrust_n)

    def metrics(self) -> Columns:
        state = self.state
        return {
            "miss_m": _lengths(state, POSITION),
            "touchdown_speed_mps": _lengths(state, VELOCITY),
            "fuel_kg": self.plant[:, lander.START_MASS] - state[:, MASS],
            "glideslope": self.guidance[:, GLIDESLOPE],
            "touchdown_rate": (state[:, 2] < 0).astype(float),
            "final_x_m": state[:, 0],
            "final_y_m": state[:, 1],
        }

    @staticmethod
    def summarise(episodes: Columns) -> dict[str, float]:
        return {
            "miss_max_m": float(episodes["miss_m"].max()),
            "touchdown_speed_max_mps": float(episodes["touchdown_speed_mps"].max()),
            "glideslope_min": float(episodes["glideslope"].min()),
        }

    def signals(self) -> Columns:
        return {
            **dict(zip(STATE_NAMES, self.state.T, strict=True)),
            "speed_mps": _lengths(self.state, VELOCITY),
            "thrust_N": _lengths(self.thrust_n, 0),
            "velocity_error_mps": _lengths(self.guidance, rewards.VELOCITY_ERROR),
            "glideslope": self.guidance[:, GLIDESLOPE],
        }

    def _begin(self, rows: np.ndarray) -> None:
        _clear_records(
            self.state, rows, self.field_speed_mps,
            self.plant, self.thrust_n, self.guidance, self.path,
        )  # fmt: skip
        self._measure(rows)
        self.start_on_board(rows)

    def _measure(self, rows: np.ndarray) -> None:
        """Work out what the rewards and the sensors take from the new state."""
        rewards.follow_field(self.state, rows, self.field, self.guidance)


@kernel
def _fly_late(
    state: np.ndarray,
    before_n: np.ndarray,
    after_n: np.ndarray,
    share: np.ndarray,
    plant: np.ndarray,
    rng: np.ndarray,
    vehicle: Vehicle,
    thrust_n: np.ndarray,
) -> None:
    """One command for `share` of the period, and unless that has landed, another for the rest."""
    first_n, rest = np.zeros_like(thrust_n), np.empty_like(share)
    lander.fly(state, before_n, plant, rng, vehicle, first_n, share)
    for row in range(len(state)):
        rest[row] = 0.0 if share[row] > 0.0 and state[row, 2] < 0.0 else 1.0 - share[row]
    lander.fly(state, after_n, plant, rng, vehicle, thrust_n, rest)
    for row in range(len(state)):
        early_n = scale(take3(first_n, row, 0), share[row])
        put3(thrust_n, row, 0, add(early_n, take3(thrust_n, row, 0), rest[row]))


@kernel
def _lengths(table: np.ndarray, column: int) -> np.ndarray:
    lengths = np.empty(len(table))
    for row in range(len(table)):
        lengths[row] = norm(take3(table, row, column))
    return lengths


@kernel
def _draw_lander(
    state: np.ndarray,
    plant: np.ndarray,
    context: np.ndarray,
    rng: np.ndarray,
    rows: np.ndarray,
    start_box: np.ndarray,
    mass_kg: float,
    exhaust_mps: float,
) -> None:
    for row in rows:
        for column in range(len(start_box)):
            state[row, column] = uniform(rng, row, start_box[column, 0], start_box[column, 1])
        state[row, MASS] = mass_kg * context[row, _MASS_SCALE]
        plant[row, lander.THRUST_SCALE] = context[row, _THRUST_SCALE]
        plant[row, lander.EXHAUST_SPEED] = exhaust_mps * context[row, _ISP_SCALE]
        put3(plant, row, lander.FORCE, take3(context, row, _FORCE))


@kernel
def _clear_records(
    state: np.ndarray,
    rows: np.ndarray,
    field_speed_mps: float,
    plant: np.ndarray,
    thrust_n: np.ndarray,
    guidance: np.ndarray,
    path: np.ndarray,
) -> None:
    for row in rows:
        r, v = take3(state, row, POSITION), take3(state, row, VELOCITY)
        plant[row, lander.START_MASS] = state[row, MASS]
        put3(thrust_n, row, 0, (0.0, 0.0, 0.0))
        guidance[row, FIELD_SPEED] = field_speed_mps if field_speed_mps else norm(v)
        guidance[row, NEAREST], guidance[row, GLIDESLOPE] = norm(r), NO_GLIDESLOPE
        path[0, row, 0], path[0, row, 1], path[0, row, 2] = r
