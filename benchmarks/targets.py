"""What `make bench` runs: the measurements that have a target, and whether each is met.

Start-up comes first. It is wall time, and needs idle cores for two minutes.
"""

import argparse
import logging
import tempfile
from pathlib import Path

import es_speed
import off_policy_speed
import pandas as pd
import release
import sweep_speed
import train_speed

from spacectl.assessment.results import load_results
from spacectl.cli.options import print_table
from spacectl.orchestration.in_process import train_in_process

RESULTS = release.ROOT / "results"
SEEDS_TABLE = RESULTS / "docking_against_release.csv"
TRAINING_S, OFF_POLICY_S = 6, 2.5  # CPU time for each contender
# Modules of learning/ that only hold features which version 0.1.0 lacks.
NEW_FEATURES = ("es", "tuner", "acting", "objective_loop", "imitation", "fine_tuning", "lagrangian")


def five_seeds(output: Path) -> pd.DataFrame:
    """Beside the release's stored runs, which the same command made in its checkout."""
    runs = train_in_process("task=docking", "seed=range(5)", "tracker=none", f"output={output}")
    stored = pd.read_csv(SEEDS_TABLE)
    present = load_results(output).assign(version="present", commit_role="ran")
    present = present.set_index("run_id").join(
        pd.DataFrame(
            {
                "cases": run.config().evaluation.episodes,
                "commit": " ".join(run.record()["commits"]),
                "overrides": f"task=docking seed={run.config().seed}",
                "run_id": run.run_id,
            }
            for run in runs
        ).set_index("run_id")
    )
    present = present.reset_index().sort_values("seed").reindex(columns=stored.columns)
    return pd.concat([present, stored[stored["version"] != "present"]])


def lines(checkout: Path, without: tuple[str, ...] = ()) -> int:
    files = (checkout / "spacectl" / "learning").rglob("*.py")
    counted = (file for file in files if not {file.stem, file.parent.name} & set(without))
    return sum(len(file.read_text().splitlines()) for file in counted)


def judged(figures: dict[str, float], seeds: pd.DataFrame) -> pd.DataFrame:
    def over(own: str, other: str) -> float:
        return figures[own] / figures[other]

    returns, old_lines = seeds.groupby("version")["return"].mean(), lines(release.checkout())
    at_least = {
        "ppo_over_limit": (over("spacectl", "limit"), 0.68),
        "ppo_over_release": (over("spacectl", "release"), 1.25),
        "return_over_release": (returns["present"] / returns["0.1.0"], 1),
        "gru_over_release": (over("spacectl_gru", "release_gru"), 1.5),
        **{
            f"{name}_{width}_over_sb3": (over(f"spacectl_{name}_{width}", f"sb3_{name}_{width}"), n)
            for width, n in ((64, 3), (256, 2))
            for name in ("sac", "td3")
        },
        **es_speed.ratios(figures),
    }
    at_most = {
        "start_up_over_release": (over("first_step_s", "release_first_step_s"), 0.6),
        "lines_over_release": (lines(release.ROOT) / old_lines, 1.1),
        "lines_without_new_features": (lines(release.ROOT, NEW_FEATURES) / old_lines, 1.1),
    }
    rows = [(name, x, f">={limit}", x >= limit) for name, (x, limit) in at_least.items()]
    rows += [(name, x, f"<={limit}", x <= limit) for name, (x, limit) in at_most.items()]
    return pd.DataFrame(rows, columns=["ratio", "value", "target", "met"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", action="store_true", help="write the tables in results/")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)  # RLlib's notes on its API
    tables, figures = {}, {}

    def report(file: Path, table: pd.DataFrame) -> None:
        tables[file] = table.round(5)
        print_table(table.iloc[:, :7], "table")
        print(flush=True)

    def keep(name: str, columns: tuple[str, str], measured: dict[str, float]) -> None:
        figures.update(measured)
        report(RESULTS / f"benchmarks/{name}.csv", pd.DataFrame(measured.items(), columns=columns))

    with tempfile.TemporaryDirectory() as root:
        keep("start_up", ("figure", "value"), sweep_speed.start_up(Path(root)))
        keep(
            "es_speed", es_speed.COLUMNS, es_speed.on_two_processes() | es_speed.beside_evaluator()
        )
        keep("train_speed", train_speed.COLUMNS, train_speed.figures(TRAINING_S, recurrent=True))
        keep("off_policy_speed", off_policy_speed.COLUMNS, off_policy_speed.figures(OFF_POLICY_S))
        report(SEEDS_TABLE, seeds := five_seeds(Path(root, "seeds")))
    report(RESULTS / "benchmarks/targets.csv", judged(figures, seeds))
    for file, table in tables.items() if arguments.record else ():
        table.to_csv(file, index=False)


if __name__ == "__main__":
    main()
