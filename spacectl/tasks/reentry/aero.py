"""The aerodynamic table: coefficients by Mach number, per radian."""

import math
from pathlib import Path

import numpy as np

from spacectl.errors import UserError, warn
from spacectl.readers.csv_input import Sheet, read_sheet

STAND_IN = Path(__file__).with_name("stand_in_aero.csv")
MAX_ROWS = 10_000
REFERENCE_ALPHA_RAD = math.radians(45.0)
COEFFICIENTS = (
    "CN1", "CN2", "CA", "CN_de", "CY_beta",
    "Cm45", "Cm_alpha", "Cm_de", "Cm_q",
    "Cl_beta", "Cl_da", "Cl_p",
    "Cn_beta", "Cn_da", "Cn_r",
)  # fmt: skip
MAX_MACH = 50
_BY_AN_ANGLE = ("CN_de", "CY_beta", "Cm_alpha", "Cm_de", "Cl_beta", "Cl_da", "Cn_beta", "Cn_da")
_DAMPING = ("Cm_q", "Cl_p", "Cn_r")
_PER_RADIAN = {"": 1.0, "1/rad": 1.0, "1/deg": math.degrees(1)}
# Vehicles differ from the stand-in by less than this factor; degrees and radians differ by 57.
_PLAUSIBLE_FACTOR = 15
# These are nearly zero for a lifting body and not for one with a fin, so alone they tell no unit.
_OF_ANY_SIZE = ("Cl_beta", "Cn_beta", "Cn_da")
_MOST_TRIM_DEG = 45.0


def read_aero(path: str | Path | None) -> np.ndarray:
    """Rows by rising Mach number: Mach, the COEFFICIENTS, and the feedforward's two ratios.

    The ratios are the flap angle that the designer believes trims 45 degrees, and its slope.
    """
    sheet = read_sheet(path or STAND_IN, ("mach", *COEFFICIENTS))
    if len(sheet.rows) > MAX_ROWS:
        raise UserError(f"{sheet.path} has over {MAX_ROWS:,} rows. Keep fewer Mach numbers.")
    sheet.warn_of_unused(("mach", *COEFFICIENTS), optional=["Cm45_design"])
    columns = {
        name: sheet.quantities(name, _PER_RADIAN if name in _BY_AN_ANGLE + _DAMPING else {"": 1.0})
        for name in ("mach", *COEFFICIENTS)
    }
    mach, flap_power = columns["mach"], columns["Cm_de"]
    values, counts = np.unique(mach, return_counts=True)
    if values[0] < 0:
        raise UserError(f"{sheet.path} has a Mach number below zero, {values[0]:g}. Correct it.")
    if values[-1] > MAX_MACH:
        raise UserError(
            f"{sheet.path} goes up to Mach {values[-1]:g}. Give Mach numbers, not speeds."
        )
    if counts.max() > 1:
        raise UserError(
            f"{sheet.path} has Mach {values[counts.argmax()]:g} twice. Give one row for each."
        )
    for name in ("Cm_de", "Cl_da"):
        if not (columns[name] * columns[name][0] > 0).all():
            raise UserError(
                f"{sheet.path}: {name} is zero or changes sign, so at some Mach number the flaps "
                "would have no effect. Give it one sign throughout."
            )
    if path:
        _check_plausible(sheet, columns)
    believed = sheet.numbers("Cm45_design") if sheet.has("Cm45_design") else columns["Cm45"]
    ratios = -believed / flap_power, -columns["Cm_alpha"] / flap_power
    return np.column_stack([*columns.values(), *ratios])[np.argsort(mach)]


def _check_plausible(sheet: Sheet, columns: dict[str, np.ndarray]) -> None:
    """A derivative whose unit the file states is believed."""
    stand_in = read_sheet(STAND_IN, COEFFICIENTS)
    usual = _sizes({name: stand_in.numbers(name) for name in COEFFICIENTS})
    ratios = {n: size / usual[n] for n, size in _sizes(columns).items() if not sheet.unit(n)}
    small = [name for name, ratio in ratios.items() if 0 < ratio < 1 / _PLAUSIBLE_FACTOR]
    large = [name for name, ratio in ratios.items() if ratio > _PLAUSIBLE_FACTOR]
    for names, finding in (
        (small, "too small to be per radian, and seem to be per degree. Multiply them by 57.3"),
        (large, "too large to be per radian. Check that they were not converted twice"),
    ):
        message = (
            f"{sheet.path}: the derivative(s) {', '.join(names)} are {finding}, or give their "
            "unit, 1/deg or 1/rad, in a row below the header."
        )
        if len(names) >= len(_BY_AN_ANGLE) / 2:
            raise UserError(message)
        if set(names) - set(_OF_ANY_SIZE):
            warn(message)
    trim_deg = np.degrees(-columns["Cm45"] / columns["Cm_de"])
    if abs(trim_deg[worst := np.abs(trim_deg).argmax()]) > _MOST_TRIM_DEG:
        warn(
            f"{sheet.path}: this vehicle cannot trim at 45 degrees of attack. At Mach "
            f"{columns['mach'][worst]:g} that takes {trim_deg[worst]:.0f} degrees of flap. Check "
            "Cm45 and Cm_de, and that the moments are about the centre of mass."
        )
    wrong_sign = [name for name in _DAMPING if (columns[name] > 0).all()]
    wrong_sign += [name for name in ("CA", "CN2") if (columns[name] < 0).all()]
    if wrong_sign:
        warn(
            f"{sheet.path}: check the sign of {', '.join(wrong_sign)}. Damping is negative here, "
            "axial force is positive backwards, and normal force upwards."
        )


def _sizes(columns: dict[str, np.ndarray]) -> dict[str, float]:
    """Over the normal force, so that the reference area does not matter."""
    normal = float(np.abs(columns["CN1"]).max() + np.abs(columns["CN2"]).max()) or 1.0
    return {name: float(np.abs(columns[name]).max()) / normal for name in _BY_AN_ANGLE}
