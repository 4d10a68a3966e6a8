"""Write results/metric_tuned.csv: `python studies/metric_tuned.py`.

The landers' laws against their shipped hybrids in fuel, on the same fresh cases. The asteroid's law
is first tuned for fuel, with one seed.
"""

import tempfile

import pandas as pd

import spacectl
from spacectl.orchestration.in_process import train_in_process
from studies import tables

TEST = ("episodes=2000", "seed=31")
LAW = ("controller=baseline", "baseline=best")
TUNING = (
    *("task=asteroid_landing", "baseline=best", "controller=tuned", "tracker=none"),
    *("randomization=envelope", "avionics=realistic", "evaluation.validation_episodes=500"),
    *("controller.objective=fuel_kg", "controller.min_success=0.998", "steps=20000000"),
)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (tuned,) = train_in_process(*TUNING, f"output={folder}")
        sides = {
            "mars_law": ("mars_engine_failure_robust", *LAW),
            "mars_hybrid": ("mars_engine_failure_robust",),
            "asteroid_law": (tuned.path,),
            "asteroid_hybrid": ("asteroid_robust",),
        }
        rows = [spacectl.evaluate(*words, *TEST).assign(label=k) for k, words in sides.items()]
    table = pd.concat(rows)[["label", "run_id", "success_rate", "fuel_kg", "return", "fingerprint"]]
    tables.write(tables.stamped(table.assign(cases=2000)), "metric_tuned", digits=6)


if __name__ == "__main__":
    main()
