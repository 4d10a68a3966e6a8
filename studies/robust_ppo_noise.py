"""The robust trajectory paper's Table 6: PPO's transfers under more process noise.

    python studies/robust_ppo_noise.py runs/robust_ppo

A network sees the ensemble's covariance and changes its law with it, so each scale is a test of its
own. A direct design is one fixed law, and robust_transfer_noise.csv has its sweep.
"""

import sys
from collections.abc import Iterator

import pandas as pd

import spacectl
from studies import tables
from studies.selection import rows

NOISE_SCALES = (0, 1, 15, 29.7, 48.9, 60)
FIGURES = ["feasible", "delta_v_p95_kmps", "capture_rate", "covariance_ratio", "cap_ratio"]


def measure(output: str) -> Iterator[pd.DataFrame]:
    runs = spacectl.load_results(output)
    folders = dict(zip(runs["run_id"], runs.attrs["folders"], strict=True))
    chosen = rows(runs, {"task": "earth_mars", "randomization": "gaussian", "algorithm": "ppo"})
    for run in chosen.itertuples():
        for scale in NOISE_SCALES:
            noise = f"task.noise={{position_scale:{scale},velocity_scale:{scale},sweep:[1]}}"
            found = spacectl.evaluate(folders[run.run_id], noise, "episodes=1")
            origin = {"source": run.run_id, "label": run.label, "seed": run.seed}
            yield pd.DataFrame({**origin, "noise_scale": scale, **found[FIGURES]})


if __name__ == "__main__":
    tables.write(tables.stamped(pd.concat(measure(sys.argv[1]))), "robust_ppo_noise", digits=6)
