"""Made-up telemetry, written as InnoCube's dashboard exports it."""

from datetime import datetime, timedelta

import numpy as np

from spacectl.telemetry.grafana import DEGREE, RPM

START = datetime(2031, 3, 14, 23, 58, 0)
_FILES = {
    "attitude": ("Attitude quaternion", '"q0","q1","q2","q3"', 1.0, ""),
    "rates_radps": ("Rates", '"X","Y","Z"', DEGREE, " °/s"),
    "commands_radps2": ("RW CMDs", '"X","Y","Z"', -RPM, " RPM/s"),
    "wheels_radps": ("RW Speeds", '"X","Y","Z"', -RPM, " rpm"),
    "field_t": ("Magnetometer", '"X","Y","Z"', 1e-6, " µT"),
}


def write_exports(folder, record, digits=3, without=(), stamp=str, start=START):
    folder.mkdir(parents=True, exist_ok=True)
    for quantity, values in record.quantities.items():
        if quantity not in without:
            title, header, size, unit = _FILES[quantity]
            lines = [f'"Time",{header}']
            for time_s, row in zip(record.time_s, values / size, strict=True):
                cells = (
                    np.format_float_positional(float(f"{x:.{digits}g}"), trim="-") for x in row
                )
                moment = stamp(start + timedelta(seconds=float(time_s)))
                lines.append(",".join([moment, *(cell + unit for cell in cells)]))
            path = folder / f"{title}-data-as-joinbyfield-2031-03-20 12_00_00.csv"
            path.write_bytes("\r\n".join(lines).encode("utf-8-sig"))
    return folder
