"""The margins that a run folder keeps."""

import pandas as pd

from spacectl.assessment.kept_table import KeptTable, of_simulation
from spacectl.store.run_folder import RunFolder

__all__ = ["MARGINS", "of_simulation", "stored_margins"]

MARGINS = KeptTable("margins", "other_margins", ("parameter",))


def stored_margins(run: RunFolder) -> pd.DataFrame:
    """All of a run's rows. `stale` says why one no longer speaks of the run, and is else None."""
    return MARGINS.read(run)
