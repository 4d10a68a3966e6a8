"""Verify shipped policies, and the best classical law on each one's cases, into verification.csv.

python studies/verification.py [POLICY...]

With names, only those policies' rows are replaced. `--only policy` or `--only law` does one side.
"""

import argparse

import pandas as pd

import spacectl
from spacectl.assessment.conditions import tested_on
from spacectl.assessment.sources import open_sources
from spacectl.config.resolve import run_id, settings
from studies import tables

TABLE = tables.path_of("verification")
SIDES = {"policy": (), "law": ("controller=baseline", "baseline=best")}


def main() -> None:
    shipped = sorted(folder.name for folder in (tables.RESULTS / "policies").iterdir())
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policies", nargs="*", default=shipped)
    parser.add_argument("--only", choices=SIDES)
    arguments = parser.parse_args()
    table = tables.read(TABLE) if TABLE.exists() else pd.DataFrame(columns=["source", "side"])
    done: dict[str, pd.DataFrame] = {}
    for name in arguments.policies:
        for side in [arguments.only] if arguments.only else SIDES:
            config = open_sources([name], SIDES[side])[0].config
            test = tested_on(settings(config))
            # Policies that were tested alike share one law's verification.
            if (key := run_id(config)) not in done:
                done[key] = spacectl.verify(name, *SIDES[side]).drop(columns="run_id")
            rows = tables.stamped(done[key]).assign(source=name)
            rows.insert(1, "side", side)
            rows["law"] = config.baseline.name if side == "law" else None
            rows["dispersions"], rows["avionics"] = test["randomization"], test["avionics.name"]
            kept = table[(table["source"] != name) | (table["side"] != side)]
            table = pd.concat([kept, rows]) if len(kept) else rows
            table = table.sort_values(["source", "side"], ascending=[True, False], kind="stable")
            table.to_csv(TABLE, index=False, float_format="%.6g", lineterminator="\n")
            print(name, side, *rows["verdict"], sep="\t", flush=True)


if __name__ == "__main__":
    main()
