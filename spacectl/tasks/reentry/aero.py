"""The aerodynamic table: coefficients by Mach number, per radian."""

import math
from pathlib import Path

import numpy as np

from spacectl.csv_input import read_sheet
from spacectl.errors import UserError

STAND_IN = Path(__file__).with_name("stand_in_aero.csv")
MAX_ROWS = 10_000
REFERENCE_ALPHA_RAD = math.radians(45.0)
COEFFICIENTS = (
    "CN1", "CN2", "CA", "CN_de", "CY_beta",
    "Cm45", "Cm_alpha", "Cm_de", "Cm_q",
    "Cl_beta", "Cl_da", "Cl_p",
    "Cn_beta", "Cn_da", "Cn_r",
)  # fmt: skip


def read_aero(path: str | Path | None) -> np.ndarray:
    """Rows by rising Mach number: Mach, the COEFFICIENTS, and the feedforward's two ratios.

    The ratios are the flap angle that the designer believes trims 45 degrees, and its slope.
    """
    sheet = read_sheet(path or STAND_IN, ("mach", *COEFFICIENTS))
    if len(sheet.rows) > MAX_ROWS:
        raise UserError(f"{sheet.path} has over {MAX_ROWS:,} rows. Keep fewer Mach numbers.")
    columns = {name: sheet.numbers(name) for name in ("mach", *COEFFICIENTS)}
    mach, flap_power = columns["mach"], columns["Cm_de"]
    values, counts = np.unique(mach, return_counts=True)
    if values[0] < 0:
        raise UserError(f"{sheet.path} has a Mach number below zero, {values[0]:g}. Correct it.")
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
    believed = sheet.numbers("Cm45_design") if sheet.has("Cm45_design") else columns["Cm45"]
    ratios = -believed / flap_power, -columns["Cm_alpha"] / flap_power
    return np.column_stack([*columns.values(), *ratios])[np.argsort(mach)]
