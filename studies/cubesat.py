"""Print results/cubesat.csv: `python studies/cubesat.py RUN_FOLDER...`.

It flies each of the runs through each of the CASES.
"""

import sys

import pandas as pd

import spacectl
from studies import tables

BOTH = ("innocube", "innocube_flight")
PAPER_SLEW = ("task.start.attitude=[-0.5,-0.5,-0.5,-0.5]", "randomization=none")
# In orbit, all but an experiment's first slew found the wheels powered on.
POWERED = "dynamics.wheel_faults.dead_time_s=[0,0]"
CASES = {
    "random": (BOTH, ["randomization=envelope"]),
    "tumbling": (BOTH, ["randomization=envelope", "task.start.rate_dps=5"]),
    "120_degrees": (("rigid_body", *BOTH), PAPER_SLEW),
    "120_degrees_powered": (["innocube_flight"], [*PAPER_SLEW, POWERED]),
}
# Whatever a run trained on, its tests start at rest unless the case says otherwise.
COMMON = ("task.start.rate_dps=0", "episodes=1000")
FROM_RUN = ["run_id", "label", "controller", "seed", "steps", "cpu_seconds"]
METRICS = ["success_rate", "settling_s", "steady_error_deg", "final_error_deg"]
METRICS += ["final_true_error_deg", "cage_trip_rate"]

if __name__ == "__main__":
    rows = []
    for folder in sys.argv[1:]:
        run = spacectl.load_results(folder).iloc[0].reindex(FROM_RUN).to_dict()
        for case, (models, overrides) in CASES.items():
            for dynamics in models:
                test = spacectl.evaluate(folder, f"dynamics={dynamics}", *COMMON, *overrides)
                rows.append({**run, "case": case, "dynamics": dynamics, **test.iloc[0][METRICS]})
    tables.stamped(pd.DataFrame(rows)).to_csv(sys.stdout, index=False)
