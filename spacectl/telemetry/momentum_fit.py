"""Fit inertia, residual dipole and gyro bias to the balance of angular momentum.

This is Eq. 11 of Djebko et al. (2026) with the wheels added, and integrated between rows so that
no noisy rate is differentiated: H = I (w + b) + J W changes in inertial space by mu x B dt.
Only I / J and mu / J enter it, so the wheels' inertia J sets the scale of the results.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from spacectl.errors import UserError, warn
from spacectl.telemetry.grafana import DEGREE, Telemetry

INERTIA, DIPOLE, BIAS = slice(0, 3), slice(3, 6), slice(6, 9)
# Balances are summed over spans this long, so that wheel speeds' noise and lag matter less.
SPAN_S = 8.0
MIN_SPANS = 10
# Rows further apart leave too much of the rotation between them unknown.
MAX_STEP_S = 5.0
# A fitted value is kept only if its standard error is below these.
INERTIA_TOLERANCE = 0.05  # of its value
DIPOLE_TOLERANCE_AM2 = 0.05
BIAS_TOLERANCE_RADPS = 0.1 * DEGREE


@dataclass(frozen=True)
class Fit:
    """Three values each of inertia in kg m^2, dipole in A m^2 and bias correction in rad/s."""

    values: np.ndarray
    # NaN where the telemetry does not determine the value.
    errors: np.ndarray


def fit_momentum(
    records: Sequence[Telemetry], inertia_kgm2: Sequence[float], wheel_inertia_kgm2: float
) -> Fit:
    """Inertia is fitted where wheels turn; dipole and bias where there is a magnetic field."""
    with_field = [record for record in records if "field_t" in record.quantities]
    if 0 < len(with_field) < len(records):
        raise UserError(
            f"{with_field[0].name} has magnetometer data, but other folders have none. "
            "Calibrate from each kind in turn, the second time with the first one's config."
        )
    balance = _Balance(records, wheel_inertia_kgm2)
    free = np.repeat([balance.wheels_turn.any(), bool(with_field), bool(with_field)], 3)
    if not free.any():
        raise UserError(
            "The wheels never turn and there is no magnetometer data, so nothing can be fitted. "
            "Export a manoeuvre with its wheel speeds, or a tumble with the magnetic field."
        )

    prior = np.concatenate([inertia_kgm2, np.zeros(6)])
    tolerances = np.concatenate(
        [INERTIA_TOLERANCE * prior[INERTIA], [DIPOLE_TOLERANCE_AM2] * 3, [BIAS_TOLERANCE_RADPS] * 3]
    )
    values, errors = _solve(balance, prior, free, tolerances)
    # Undetermined values stay free during the fit, so that the others' errors allow for them.
    tolerances[INERTIA] = INERTIA_TOLERANCE * np.abs(values[INERTIA])
    known = errors < tolerances
    if (values[INERTIA][known[INERTIA]] < 0).any():
        raise UserError(
            "The fitted inertia is negative: the body turns with its wheels, not against them. "
            "Give the other --wheel-sign, and check that wheels and gyro use the same axes."
        )
    if not known.any():
        raise UserError(
            "The telemetry determines no parameter well enough. Export more of it, with slews or "
            "a tumble about all three axes."
        )
    return Fit(np.where(known, values, prior), np.where(known, errors, np.nan))


def _solve(
    balance: "_Balance", prior: np.ndarray, free: np.ndarray, scales: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Values and standard errors, by a loss that the wheels' speed spikes cannot sway."""

    def values(offsets: np.ndarray) -> np.ndarray:
        whole = prior.copy()
        whole[free] += offsets * scales[free]
        return whole

    def residuals(offsets: np.ndarray, noise: np.ndarray) -> np.ndarray:
        return (balance.residuals(values(offsets)) / noise).ravel()

    offsets = np.zeros(free.sum())
    for loss in ("soft_l1", "soft_l1", "cauchy", "cauchy"):  # convex first, to find the basin
        noise = balance.noise(values(offsets))
        result = least_squares(residuals, offsets, loss=loss, f_scale=2.385, args=(noise,))
        offsets = result.x
    information = result.jac.T @ result.jac + 1e-9 * np.eye(len(offsets))
    errors = np.full(len(prior), np.inf)
    errors[free] = np.sqrt(np.abs(np.diag(np.linalg.inv(information)))) * scales[free]
    return values(offsets), errors


class _Balance:
    """The usable steps between rows of all records. Arrays are (before or after, step, axis)."""

    def __init__(self, records: Sequence[Telemetry], wheel_inertia_kgm2: float):
        steps = np.concatenate([_steps(record) for record in records], axis=1)
        both_rows = np.hstack(list(steps))
        new = np.sort(np.unique(both_rows, axis=0, return_index=True)[1])
        if repeats := len(both_rows) - len(new):
            warn(
                f"{repeats:,} rows of the telemetry repeat those of another folder, and count once."
            )
        steps = steps[:, new]
        time_s, self.rates, wheels, self.field = np.split(steps, [1, 4, 7], axis=-1)
        self.wheel_momentum = wheel_inertia_kgm2 * wheels
        self.dt_s = time_s[1] - time_s[0]
        elapsed_s = np.cumsum(self.dt_s) - self.dt_s[:, 0]
        self.span_starts = np.unique(elapsed_s // SPAN_S, return_index=True)[1]
        if len(self.span_starts) < MIN_SPANS:
            raise UserError(
                f"Calibration needs {MIN_SPANS * SPAN_S:g} s of rows at most {MAX_STEP_S:g} s "
                f"apart, but there are {self.dt_s.sum():g} s. Export a longer time range."
            )
        self.wheels_turn = np.logical_or.reduceat(wheels.any(axis=(0, 2)), self.span_starts)

    def residuals(self, values: np.ndarray) -> np.ndarray:
        """The momentum that the model leaves unexplained in each span, in N m s."""
        rates = self.rates + values[BIAS]
        momentum = values[INERTIA] * rates + self.wheel_momentum
        # Both rows are turned into the body axes of the moment halfway between them.
        half_turn = Rotation.from_rotvec(rates.mean(axis=0) * self.dt_s / 2)
        change = half_turn.apply(momentum[1]) - half_turn.apply(momentum[0], inverse=True)
        field = (half_turn.apply(self.field[1]) + half_turn.apply(self.field[0], inverse=True)) / 2
        unexplained = change - np.cross(values[DIPOLE], field) * self.dt_s
        return np.add.reduceat(unexplained, self.span_starts)

    def noise(self, values: np.ndarray) -> np.ndarray:
        """A robust standard deviation for each axis; turning wheels are far noisier than none."""
        sizes = np.abs(self.residuals(values))
        for group in (self.wheels_turn, ~self.wheels_turn):
            if group.any():
                typical = np.median(sizes[group if group.sum() >= MIN_SPANS else ...], axis=0)
                sizes[group] = 1.4826 * typical
        return np.maximum(sizes, 1e-12)


def _steps(record: Telemetry) -> np.ndarray:
    rates = record["rates_radps"]
    # Wheels that turn unseen would spoil the fit, so their file is needed even if it is all zeros.
    field = record.quantities.get("field_t", np.zeros_like(rates))
    rows = np.column_stack([record.time_s, rates, record["wheels_radps"], field])
    # A row that repeats the previous values is a duplicate, or stale data under a new stamp.
    rows = rows[np.append(True, np.diff(rows[:, 1:], axis=0).any(axis=1))]
    dt_s = np.diff(rows[:, 0])
    return np.stack([rows[:-1], rows[1:]])[:, (dt_s > 0) & (dt_s <= MAX_STEP_S)]
