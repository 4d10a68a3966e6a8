"""The shipped CubeSat policy's test cases by the size of their Z gyro bias, as a table here.

spacectl evaluate cubesat episodes=100000 -o cases.parquet
python studies/cubesat_gyro_bias.py cases.parquet
"""

import sys

import pandas as pd

from studies import tables

cases = pd.read_parquet(sys.argv[1]).assign(failed=lambda table: table["success"] == 0)
bias_dps = (cases["start_gyro_bias_z_dps"].abs() // 0.05 * 0.05).rename("bias_from_dps")
binned = cases.groupby(bias_dps).agg(
    cases=("failed", "size"), failures=("failed", "sum"), error_deg=("final_error_deg", "mean")
)
tables.write(tables.stamped(binned.reset_index()), "cubesat_gyro_bias", digits=3)
