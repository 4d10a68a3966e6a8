"""The margins that a run folder keeps."""

import pandas as pd

from spacectl.assessment.kept_table import KeptTable, of_simulation
from spacectl.fingerprint.conditions import TRAINED
from spacectl.fingerprint.corrections import corrections_for
from spacectl.store.run_folder import RunFolder

__all__ = ["MARGINS", "of_simulation", "stored_margins"]

MARGINS = KeptTable("margins", "other_margins", ("parameter",))


def stored_margins(run: RunFolder) -> pd.DataFrame:
    """All of a run's rows. `stale` says why one no longer speaks of the run, and is else None."""
    table = MARGINS.read(run)
    for row in table.index[table["fingerprint"].isna()] if len(table) else ():
        # Release 0.2 saved it, and a correction may apply just because this parameter was moved.
        moved = {f"{TRAINED}{table['parameter'][row]}": 1.0}
        if (names := corrections_for(run.record()["settings"] | moved)) and not table["stale"][row]:
            table.loc[row, "stale"] = f"spacectl has been corrected ({', '.join(names)})"
    return table
