"""Turn the momentum fit into a table and a dynamics config."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
import yaml

from spacectl.config.resolve import from_plain, to_plain
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, warn
from spacectl.readers.user_files import read_text
from spacectl.support.files import write_text
from spacectl.tasks.cubesat.config import CubesatDynamics
from spacectl.telemetry.grafana import DEGREE, Telemetry
from spacectl.telemetry.momentum_fit import BIAS, DIPOLE, INERTIA, fit_momentum
from spacectl.telemetry.telemetry import cubesat_task

_TITLE = "# Fitted to telemetry by spacectl calibrate."


def calibrate(records: Sequence[Telemetry], config: RunConfig, output: Path) -> pd.DataFrame:
    """Write `config`'s dynamics with the fitted values to `output`; return a row a parameter."""
    cubesat_task(config)
    _check_output(output)
    dynamics = cast(CubesatDynamics, config.dynamics)
    fit = fit_momentum(records, dynamics.inertia_kgm2, dynamics.wheel_inertia_kgm2)
    # Each parameter's place in the fit, the factor to its unit, and its configured values.
    inertia, bias = np.array(dynamics.inertia_kgm2), np.array(dynamics.gyro_bias_dps)
    per_wheel = 1 / dynamics.wheel_inertia_kgm2
    parameters = {
        "inertia_{}_over_wheel": (INERTIA, per_wheel, inertia * per_wheel),
        "inertia_{}_kgm2": (INERTIA, 1.0, inertia),
    }
    if "field_t" in records[0].quantities:
        parameters |= {
            "residual_dipole_{}_am2": (DIPOLE, 1.0, np.array(dynamics.residual_dipole_am2)),
            "gyro_bias_{}_dps": (BIAS, -1 / DEGREE, bias),  # Eq. 7 adds it to corrupt
            "gyro_correction_{}_dps": (BIAS, 1 / DEGREE, -bias),  # Eq. 11 adds it to correct
        }
    else:
        warn("Without magnetometer data, the residual dipole and the gyro bias are not fitted.")

    plain = to_plain(config)
    rows: list[tuple[str, float, float, float]] = []
    comments = {}
    for name, (place, factor, configured) in parameters.items():
        errors = abs(factor) * fit.errors[place]
        fitted = np.where(np.isnan(errors), np.nan, factor * fit.values[place])
        rows += zip(map(name.format, "xyz"), fitted, errors, configured + 0.0, strict=True)
        if (key := name.replace("_{}", "")) in plain["dynamics"]:
            values = zip(fitted, configured.tolist(), strict=True)
            plain["dynamics"][key] = [
                old if np.isnan(v) else float(f"{v:.5g}") for v, old in values
            ]
            spreads = ("not fitted" if np.isnan(error) else f"{error:.2g}" for error in errors)
            comments[key] = f"standard errors: {', '.join(spreads)}"
            if kept := [axis for axis, e in zip("xyz", errors, strict=True) if np.isnan(e)]:
                warn(f"The telemetry does not determine {key} on {', '.join(kept)}; it is kept.")
    from_plain(plain)  # never write a config that would be refused
    write_text(output, _as_yaml(plain["dynamics"], comments))
    return pd.DataFrame(rows, columns=["parameter", "fitted", "standard_error", "configured"])


def _check_output(output: Path) -> None:
    if output.suffix != ".yaml":
        raise UserError(f"{output} must end in .yaml, as in my_conf/dynamics/calibrated.yaml.")
    if output.exists() and not read_text(output).startswith(_TITLE):
        raise UserError(f"{output} exists and is not an earlier calibration. Choose another -o.")


def _as_yaml(dynamics: dict[str, Any], comments: dict[str, str]) -> str:
    """Every key is written, so that the file depends on no other config folder."""
    rest = {key: value for key, value in dynamics.items() if key not in (*comments, "name")}
    lines = [_TITLE, "defaults:", f"  - /schema/dynamics@_here_: {dynamics['name']}", ""]
    for key, comment in comments.items():
        lines.append(f"{_dump({key: dynamics[key]}).strip()} # {comment}")
    return "\n".join([*lines, "", _dump(rest)])


def _dump(data: dict[str, Any]) -> str:
    return yaml.safe_dump(data, default_flow_style=None, sort_keys=False)
