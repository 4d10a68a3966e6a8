"""Print results/choice_details.csv: `python studies/choice_details.py OUTPUT...`."""

import sys

import pandas as pd

from spacectl.store.run_folder import find_runs
from studies import tables

if __name__ == "__main__":
    rows = []
    for run in find_runs(*sys.argv[1:]):
        if run.record()["status"] != "finished":
            continue
        usage = run.table("controls").set_index("control_over_limit")["share_of_commands"]
        training = (run.metrics() or [{}])[-1].get("train/success_rate")
        rows.append((run.run_id, usage[0.0], training))
    table = pd.DataFrame(rows, columns=["run_id", "zero_thrust_share", "training_success_rate"])
    tables.stamped(table).sort_values("run_id").to_csv(sys.stdout, index=False)
