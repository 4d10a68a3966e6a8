"""A vehicle on its mission: the context, the state at entry, and the nominal flight."""

import math
from functools import cached_property

import numpy as np

from spacectl.errors import UserError
from spacectl.tasks.reentry import columns as c
from spacectl.tasks.reentry.aero import read_aero
from spacectl.tasks.reentry.air_data import launch, read_air, settle
from spacectl.tasks.reentry.config import LiftingBodyConfig, ReentryConfig
from spacectl.tasks.reentry.guidance import Law, alpha_schedule, guide
from spacectl.tasks.reentry.motion import Model, fly
from spacectl.tasks.task import Columns

INERTIA_SCALES = ("inertia_scale_x", "inertia_scale_y", "inertia_scale_z")
OFFSETS = ("alpha_offset_deg", "beta_offset_deg", "mu_offset_deg")
_LONGEST_FLIGHT_S = 7200.0
# The last nominal flight, by what decides it: every validation builds its task anew.
_remembered: dict[str, np.ndarray] = {}


class Mission:
    def __init__(self, task: ReentryConfig, dynamics: LiftingBodyConfig):
        self.task, self.dynamics = task, dynamics
        self.aero = read_aero(dynamics.aero_csv)
        self.model = Model.of(dynamics, 1.0 / task.control_hz)
        self.law, self.schedule = Law.of(task), alpha_schedule(task)
        self.nominal_context = {
            "mass_kg": dynamics.mass_kg,
            **dict.fromkeys(INERTIA_SCALES, 1.0),
            "inertia_tilt_deg": 0.0,
            "tilt_axis_z": 1.0,
            "tilt_axis_azimuth_deg": 0.0,
            "flap_bandwidth_radps": dynamics.flaps.bandwidth_radps,
            "gamma_deg": task.guidance.gamma_deg,
            "heading_band_deg": task.guidance.heading_band_deg,
            **dict.fromkeys(OFFSETS, 0.0),
        }

    def at_entry(self, context: Columns) -> np.ndarray:
        """Rows of the flights table, still to be launched and settled."""
        for name in ("mass_kg", *INERTIA_SCALES, "flap_bandwidth_radps"):
            if context[name].min() <= 0:
                raise UserError(f"{name} came to {context[name].min():g}. Keep its range above 0.")
        entry, flights = self.task.entry, np.zeros((len(context["mass_kg"]), c.COLUMNS))
        inertia = self._inertia(context)
        flights[:, c.INERTIA : c.INERTIA + 9] = inertia.reshape(-1, 9)
        flights[:, c.INVERSE_INERTIA : c.INVERSE_INERTIA + 9] = np.linalg.inv(inertia).reshape(
            -1, 9
        )
        flights[:, c.MASS] = context["mass_kg"]
        flights[:, c.FLAP_BANDWIDTH] = context["flap_bandwidth_radps"]
        flights[:, c.ALTITUDE], flights[:, c.SPEED] = entry.altitude_m, entry.speed_mps
        flights[:, c.GAMMA] = flights[:, c.GAMMA_TARGET] = np.radians(context["gamma_deg"])
        flights[:, c.CHI] = math.radians(entry.course_deg)
        flights[:, c.HEADING_BAND] = np.radians(context["heading_band_deg"])
        flights[:, c.BANK_SIGN] = math.copysign(1.0, entry.angles_deg[2])
        flights[:, c.ANGLE : c.ANGLE + 3] = np.radians(entry.angles_deg)
        flights[:, c.TARGET : c.TARGET + 3] = np.radians(entry.angles_deg) * [1, 0, 1]
        return flights

    def _inertia(self, context: Columns) -> np.ndarray:
        """Appendix D.3: scale the principal moments, then tilt their axes (Rodrigues' formula)."""
        z, azimuth = (
            context["tilt_axis_z"].clip(-1, 1),
            np.radians(context["tilt_axis_azimuth_deg"]),
        )
        across = np.sqrt(1 - z * z)
        axis = np.column_stack([across * np.cos(azimuth), across * np.sin(azimuth), z])
        turn = np.cross(np.eye(3), axis[:, None])
        tilt = np.radians(context["inertia_tilt_deg"])[:, None, None]
        rotation = np.eye(3) + np.sin(tilt) * turn + (1 - np.cos(tilt)) * turn @ turn
        scales = np.column_stack([context[name] for name in INERTIA_SCALES])
        moments = scales * self.dynamics.inertia_kg_m2
        return rotation * moments[:, None] @ rotation.swapaxes(1, 2)

    def advance(
        self, flights: np.ndarray, every_row: np.ndarray, switching: np.ndarray | None = None
    ) -> None:
        """One control step of motion, air data and guidance."""
        fly(flights, self.model, switching)
        read_air(flights, every_row, self.aero, self.model)
        guide(flights, self.schedule, self.law, self.model)

    @cached_property
    def nominal_flight(self) -> np.ndarray:
        """The nominal vehicle's row at every step, were it to follow guidance without error."""
        task = self.task
        key = repr((task.control_hz, task.entry, task.end_altitude_m, task.guidance, self.dynamics))
        key += self.aero.tobytes().hex()
        if key not in _remembered:
            _remembered.clear()
            _remembered[key] = self._fly_nominal()
        return _remembered[key]

    def _fly_nominal(self) -> np.ndarray:
        flights = self.at_entry({k: np.array([v]) for k, v in self.nominal_context.items()})
        row, trimmed, history = np.arange(1), np.ones(1, bool), []
        launch(flights, row, self.aero, self.model)
        for _ in range(int(_LONGEST_FLIGHT_S * self.task.control_hz)):
            flights[0, c.ANGLE : c.ANGLE + 3] = flights[0, c.TARGET : c.TARGET + 3]
            settle(flights, row, trimmed, self.model)
            history.append(flights[0].copy())
            if flights[0, c.ALTITUDE] <= self.task.end_altitude_m:
                return np.array(history)
            if not flights[0, c.ALTITUDE] < 2 * self.task.entry.altitude_m:
                break
            self.advance(flights, row)
        raise UserError(
            "Even with perfect attitude control this vehicle does not come down to "
            "task.end_altitude_m, so no PID can be designed along its flight. Check the signs and "
            "units in dynamics.aero_csv, and task.entry and task.guidance."
        )
