"""The stability margins that a run folder keeps."""

import pandas as pd

from spacectl.assessment.kept_table import KeptTable
from spacectl.store.run_folder import RunFolder

STABILITY = KeptTable("stability", "stability", ("loop", "at_s"))


def stored_stability(run: RunFolder) -> pd.DataFrame:
    """All of a run's rows. `stale` says why one no longer speaks of the run, and is else None.

    `stable` is True, False, or missing where the loop is not linear; `note` then says why.
    A margin is NaN where there is none, and infinite where nothing limits it.
    """
    return STABILITY.read(run)
