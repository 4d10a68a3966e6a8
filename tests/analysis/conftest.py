import shutil

import numpy as np
import pandas as pd
import pytest

from spacectl.store.run_folder import RunFolder, find_runs

CASES = 40


@pytest.fixture
def add_run(small_sweep, tmp_path):
    """Stores a docking run with made-up scores in `tmp_path / "runs"`. Without a seed, a law."""
    law, learned, _ = find_runs(small_sweep)

    def add(name, score, seed=None, success=1.0, settings=None, **changes):
        source = law if seed is None else learned
        run = RunFolder(shutil.copytree(source.path, tmp_path / "runs" / name))
        record = run.record()
        returns = score + np.sin(np.arange(CASES)) + 0.01 * np.cos(score * np.arange(CASES))
        cases = pd.DataFrame({"episode": range(CASES), "return": returns}).assign(
            success=1.0 * (np.arange(CASES) < success * CASES),
            episode_steps=100,
            delta_v_mps=20 - returns,
        )
        cases.to_csv(run.path / "tables" / "episodes.csv", index=False)
        summary = cases.drop(columns="episode").rename(columns={"success": "success_rate"}).mean()
        own = {"evaluation.episodes": CASES} | ({} if seed is None else {"seed": seed})
        settings = record["settings"] | own | (settings or {})
        run.update(**{"summary": summary.to_dict(), "settings": settings} | changes)
        return run

    return add
