"""Write basilisk.csv: the CubeSat's controllers on our plant and on Basilisk's, case by case alike.

Run it where Basilisk is installed: `.venv-basilisk/bin/python studies/basilisk.py`.
"""

import time

import pandas as pd

from spacectl.assessment.sources import open_sources
from spacectl.evaluation.rollouts import evaluate_cases
from studies import tables

EPISODES = 200
CONTROLLERS = {
    "policy": ("cubesat", []),
    "best law": ("baseline", ["task=cubesat", "baseline=best"]),
}
_ON = "dynamics.basilisk.enabled=true"
PLANTS = {
    "spacectl": [],
    "basilisk": [_ON],
    # InnoCube's friction is not published. At 500 rpm this is 1% of a wheel's largest torque.
    "basilisk with friction": [
        _ON,
        "dynamics.basilisk.gravity_gradient=true",
        "dynamics.basilisk.wheel_coulomb_friction_nm=1e-5",
        "dynamics.basilisk.wheel_viscous_friction_nms=2e-7",
    ],
}


def main() -> None:
    rows = []
    for controller, (name, chosen) in CONTROLLERS.items():
        cases = {}
        for plant, overrides in PLANTS.items():
            words = [*chosen, "randomization=none", f"episodes={EPISODES}", *overrides]
            (source,) = open_sources([name], words)
            started = time.process_time()
            result = evaluate_cases(source.config, source.policy, "test")
            cases[plant] = result.tables["episodes"]
            apart = (cases[plant] - cases["spacectl"]).abs()
            rows.append(
                {"controller": controller, "plant": plant, "cases": EPISODES, "steps": 0}
                | {"cpu_seconds": time.process_time() - started}
                | result.summary
                | {
                    "cases_with_other_outcome": (apart["success"] > 0).sum(),
                    "cases_with_other_settling": (apart["settling_s"] > 0).sum(),
                    "settling_difference_max_s": apart["settling_s"].max(),
                    "final_error_difference_max_deg": apart["final_true_error_deg"].max(),
                }
            )
    tables.write(tables.stamped(pd.DataFrame(rows)), "basilisk", digits=6)


if __name__ == "__main__":
    main()
