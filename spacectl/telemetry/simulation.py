"""Fly a recorded manoeuvre again in the simulator, and record it as the spacecraft would."""

from dataclasses import replace
from typing import cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.control.loop import ControlLoop
from spacectl.control.policy import Policy
from spacectl.errors import Diverged, UserError
from spacectl.tasks.cubesat.body import FIELD, RATE, STATE_NAMES, WHEEL
from spacectl.tasks.cubesat.task import Cubesat
from spacectl.telemetry.grafana import Telemetry
from spacectl.telemetry.manoeuvres import Window, resets

MAX_STEPS = 20_000


def simulate(
    record: Telemetry, window: Window, config: RunConfig, policy: Policy | None, case: int = 0
) -> Telemetry:
    """The window's rows, with the simulated sensors' values at the flight's own stamps.

    The simulation takes over at the window's first row, or after its opening reset. It flies the
    nominal vehicle, with the noise and the orbit of random stream `case`.
    """
    flight = record.between(window.start_s, window.end_s)
    jumps = resets(flight)
    opening = jumps[flight.time_s[jumps] < (window.start_s + window.end_s) / 2]
    first = opening[0] + 1 if opening.size else 0
    state = np.hstack([flight["attitude"], flight["rates_radps"], flight["wheels_radps"]])[first]

    loop = ControlLoop(config, 1, "test")
    task = cast(Cubesat, loop.task)
    steps = np.rint((flight.time_s[first:] - flight.time_s[first]) / task.dt_s).astype(int)
    if steps[-1] > MAX_STEPS:
        raise UserError(
            f"A manoeuvre of {steps[-1]:,} steps is over the limit of {MAX_STEPS:,} for "
            "--simulate. Give a shorter --window."
        )
    if policy is not None:
        loop.attach(policy)
    nominal = {name: np.array([value]) for name, value in task.nominal_context.items()}
    loop.start(config.evaluation.seed, case, fixed_context=nominal)
    task.place(dict(zip(STATE_NAMES, state, strict=True)))
    simulated = fly(loop, policy, steps[-1])
    quantities = {
        name: np.concatenate([values[:first], simulated[name][steps]])
        for name, values in flight.quantities.items()
    }
    return replace(flight, quantities=quantities)


def fly(loop: ControlLoop, policy: Policy | None, steps: int) -> Telemetry:
    """What the sensors read from now on. A row holds the command made from its own reading."""
    task = cast(Cubesat, loop.task)
    loop.observation = loop.controller.observe()
    readings, torques_nm = [], []
    for _ in range(steps + 1):
        readings.append(task.sensors.reading[0].copy())
        loop.step(policy.act(loop.observation) if policy else np.empty((1, 0)))
        torques_nm.append(loop.applied_controls[0, :3].copy())
    if not np.isfinite(readings).all():
        raise Diverged("The simulated manoeuvre reached a NaN or infinite state.")
    names = "attitude", "rates_radps", "wheels_radps", "field_t"
    quantities = dict(zip(names, np.hsplit(np.array(readings), [RATE, WHEEL, FIELD]), strict=True))
    quantities["commands_radps2"] = np.array(torques_nm) / task.dynamics.wheel_inertia_kgm2
    return Telemetry("simulation", task.dt_s * np.arange(steps + 1), quantities)
