"""Write results/smallsat.csv: the satellite's best law on test cases, with realistic avionics."""

import pandas as pd

from spacectl.config.compose import compose
from spacectl.evaluation.rollouts import evaluate_cases
from studies import tables

CASES = 2000
LAW = "task=smallsat", "controller=baseline", "baseline=best", "avionics=realistic"
STUDIES = {
    "envelope": ("randomization=envelope",),
    "ten-minute hold": ("randomization=envelope", "task.max_steps=6900"),
    "ood": ("randomization=ood",),
}


def main() -> None:
    rows = []
    for name, overrides in STUDIES.items():
        config = compose(*LAW, *overrides, f"evaluation.episodes={CASES}")
        result = evaluate_cases(config, None, "test")
        cases = result.tables["episodes"]
        rows.append(
            {"study": name, "cases": CASES, "steps": 0, **result.summary}
            | {"wheel_failures": (cases["failed_wheel"] > 0).sum()}
            | {"ape_max_deg": cases["ape_deg"].max(), "settling_max_s": cases["settling_s"].max()}
        )
    tables.write(tables.stamped(pd.DataFrame(rows)), "smallsat", digits=6)


if __name__ == "__main__":
    main()
