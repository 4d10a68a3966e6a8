"""A table that a run folder keeps. Rows are replaced only by those of the same simulation."""

from dataclasses import dataclass

import pandas as pd

from spacectl.assessment.results import check_inside, stored_controller
from spacectl.assessment.sources import Source
from spacectl.errors import warn
from spacectl.fingerprint.fingerprint import Fingerprint
from spacectl.store.run_folder import COMPLETE, RunFolder
from spacectl.support.files import write_text


@dataclass(frozen=True)
class KeptTable:
    # The names in `tables/` for rows under the run's own test conditions, and under any others.
    own: str
    others: str
    # The columns that tell one simulation's rows apart. The first holds names.
    keys: tuple[str, ...]

    def keep(self, source: Source, rows: pd.DataFrame) -> None:
        run = source.own_run
        if run is None:
            if source.run:
                warn(
                    f"{source.run.run_id} does not keep these margins, which are not of what it "
                    "ran."
                )
            return
        record, now = run.record_if_readable(), source.fingerprint
        made = run.fingerprint(record) if record.get("status") in COMPLETE else None
        if made is None or made.controller not in (None, now.controller):
            warn(f"{run.run_id} trains on after this policy, so it does not keep these margins.")
            return
        as_tested = (made.plant, made.dispersions) == (now.plant, now.dispersions)
        name, rows = self.own if as_tested else self.others, rows.assign(source=run.run_id)
        earlier = self._read(run, name)
        if len(earlier):
            same = earlier["fingerprint"].map(_simulation) == _simulation(now)
            same |= earlier["fingerprint"].isna()  # from release 0.2
            same &= self._keys(earlier).isin(self._keys(rows))
            rows = pd.concat([earlier[~same], rows]) if not same.all() else rows
        path = run.path / "tables" / f"{name}.csv"
        try:
            write_text(path, rows.to_csv(index=False, float_format="%.9g", lineterminator="\n"))
        except OSError as error:
            warn(
                f"{path} cannot be written, so the report will lack the margins: {error.strerror}."
            )

    def read(self, run: RunFolder) -> pd.DataFrame:
        """All of a run's rows. `stale` says why one no longer speaks of the run, or is None."""
        names = dict.fromkeys((self.own, self.others))
        tables = [table for name in names if len(table := self._read(run, name, strict=True))]
        if not tables:
            return pd.DataFrame()
        table = pd.concat(tables, ignore_index=True)
        retested, present = "fingerprint" in run.record(), stored_controller(run)

        def why(fingerprint: object) -> str | None:
            # Release 0.2 saved none, and a run that has one was continued after that.
            saved = isinstance(fingerprint, str)
            same = str(fingerprint).split("/")[1] == present if saved else not retested
            return None if same else "the run has trained on, or got other gains or weights"

        return table.assign(stale=pd.Series(map(why, table["fingerprint"]), dtype=object))

    def _keys(self, table: pd.DataFrame) -> pd.Series:
        """As the file writes them, so that a time equals itself once it has been read back."""
        rows = table[list(self.keys)].itertuples(index=False)
        keys = [" ".join([row[0], *(f"{number:.9g}" for number in row[1:])]) for row in rows]
        return pd.Series(keys, table.index)

    def _read(self, run: RunFolder, name: str, strict: bool = False) -> pd.DataFrame:
        if not (run.path / "tables" / f"{name}.csv").exists():
            return pd.DataFrame()
        try:
            check_inside(run, f"tables/{name}.csv")
            table = run.table(name)
            table = table.astype({self.keys[0]: str} | dict.fromkeys(self.keys[1:], float))
        except (OSError, ValueError, KeyError):
            if strict:
                raise
            return pd.DataFrame()
        return table.reindex(columns=list(dict.fromkeys([*table, "conditions", "fingerprint"])))


def of_simulation(table: pd.DataFrame, fingerprint: Fingerprint) -> pd.DataFrame:
    """The rows of just this plant, controller and dispersions."""
    if table.empty:
        return table
    return table[table["fingerprint"].map(_simulation) == _simulation(str(fingerprint))]


def _simulation(fingerprint: object) -> str:
    """Without the number of cases."""
    return str(fingerprint).partition("-")[0]
