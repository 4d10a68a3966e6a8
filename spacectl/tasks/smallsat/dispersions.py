"""The satellite's context parameters, and what they do to its body."""

import math

import numpy as np

from spacectl.errors import UserError, warn
from spacectl.tasks.smallsat.body import FREQUENCY, TORQUE, FlexibleBody
from spacectl.tasks.smallsat.config import LEAST_STEPS_A_PERIOD, SmallsatConfig
from spacectl.tasks.smallsat.on_board import axes

_PRODUCTS = {"xy": (0, 1), "xz": (0, 2), "yz": (1, 2)}
# In the order of the body's columns.
_WHEEL_SCALES = ("torque", "momentum", "inertia", "coulomb", "viscous")
_MODE_SCALES = ("frequency", "damping", "coupling")


def nominal_context(task: SmallsatConfig) -> dict[str, float]:
    """`disperse` reads the first three groups by their places."""
    context = dict.fromkeys(axes("inertia_{}_scale"), 1.0)
    context |= {f"inertia_{name}_offset_kgm2": 0.0 for name in _PRODUCTS}
    for i in range(1, len(task.wheels) + 1):
        context |= {f"wheel_{i}_{name}_scale": 1.0 for name in _WHEEL_SCALES}
        context |= dict.fromkeys(axes(f"wheel_{i}_tilt_{{}}_deg"), 0.0)
    for i in range(1, len(task.modes) + 1):
        context |= {f"mode_{i}_{name}_scale": 1.0 for name in _MODE_SCALES}
    return context | {
        **dict.fromkeys(axes("disturbance_{}_scale"), 1.0),
        "disturbance_period_s": task.disturbance.period_s,
        "slew_deg": task.slew.angle_deg,
        "failed_wheel": 0.0,
        "failure_s": 0.0,
        "failure_detection_s": task.failure_detection_s,
    }


def context_limits(task: SmallsatConfig) -> dict[str, tuple[float, float]]:
    limits = {name: (-10.0, 10.0) for name in nominal_context(task) if "_tilt_" in name}
    product = 0.25 * float(np.linalg.eigvalsh(task.hub_inertia_kgm2())[0])
    limits |= {f"inertia_{name}_offset_kgm2": (-product, product) for name in _PRODUCTS}
    return limits | {
        "disturbance_period_s": (LEAST_STEPS_A_PERIOD * task.dt_s, math.inf),
        "slew_deg": (0.0, 180.0),
        "failed_wheel": (0.0, len(task.wheels)),
        "failure_s": (0.0, task.end_s),
        "failure_detection_s": (0.0, math.inf),
    }


def disperse(body: FlexibleBody, rows: np.ndarray, context: np.ndarray) -> None:
    """Give `rows` the values that `context`, which has one row for each of them, calls for."""
    inertia, wheels, modes = (np.tile(part, (len(rows), 1, 1)) for part in body.nominal)
    ends = np.cumsum([3, 3, wheels.shape[1] * (len(_WHEEL_SCALES) + 3), modes.shape[1] * 3])
    moments, products, of_wheels, of_modes, _ = np.hsplit(context, ends)
    inertia[:, range(3), range(3)] *= moments
    for (i, j), offset in zip(_PRODUCTS.values(), products.T, strict=True):
        inertia[:, i, j] = inertia[:, j, i] = inertia[:, i, j] + offset
    least, middle, most = np.linalg.eigvalsh(inertia).T
    if (most > (least + middle) * (1 + 1e-9)).any():
        warn(
            "In some cases the dispersed inertia has one principal moment above the sum of the "
            "others, as in no real body. They are simulated and counted all the same. "
            "randomization=csv takes moments that go together."
        )

    of_wheels = of_wheels.reshape(len(rows), wheels.shape[1], -1)
    of_modes = of_modes.reshape(len(rows), modes.shape[1], 3)
    scales, tilt_deg = of_wheels[..., :-3], of_wheels[..., -3:]
    if (scales < 0).any() or (of_modes < 0).any() or not scales[..., 2].all():
        raise UserError(
            "A scale of a wheel or a mode has come out negative, or a rotor has no inertia. "
            "Narrow its range."
        )
    wheels[..., TORQUE:] *= scales
    tilted = wheels[..., :3] + np.cross(np.radians(tilt_deg), wheels[..., :3])
    wheels[..., :3] = tilted / np.linalg.norm(tilted, axis=2, keepdims=True)
    modes[..., FREQUENCY:] *= of_modes[..., :2]
    modes[..., :3] *= of_modes[..., 2:]
    body.inertia_kgm2[rows], body.wheels[rows], body.modes[rows] = inertia, wheels, modes
