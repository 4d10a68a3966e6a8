"""What `make bench` runs: the measurements that have a target, and whether each is met.

Start-up comes first. It is wall time, and needs idle cores for two minutes. So does the last
part, `es`.
"""

import argparse
import logging
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

import basilisk_speed
import es_speed
import loop_speed
import numpy as np
import pandas as pd
import release
import sweep_speed
import verify_scale

from spacectl.assessment.results import load_results
from spacectl.cli.options import print_table
from spacectl.orchestration.in_process import train_in_process

RESULTS = release.ROOT / "results"
SEEDS_TABLE = RESULTS / "docking_against_release.csv"
TARGETS_TABLE = RESULTS / "benchmarks/targets.csv"
TRAINING_S, OFF_POLICY_S, LOOP_S = 6, 2.5, 3  # CPU time for each contender
LANDINGS = 1_000_000
# Modules of learning/ that only hold features which version 0.1.0 lacks.
NEW_FEATURES = ("es", "tuner", "acting", "objective_loop", "imitation", "fine_tuning", "lagrangian")

# Takes a table, and the file that `--record` writes it to.
Report = Callable[[Path, pd.DataFrame], None]
# By name: a ratio, and its target.
Ratios = Mapping[str, tuple[float, float]]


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


def judged(at_least: Ratios, at_most: Ratios) -> pd.DataFrame:
    rows = [(name, x, f">={limit}", x >= limit) for name, (x, limit) in at_least.items()]
    rows += [(name, x, f"<={limit}", x <= limit) for name, (x, limit) in at_most.items()]
    return pd.DataFrame(rows, columns=["ratio", "value", "target", "met"])


def kept(
    report: Report, name: str, columns: tuple[str, str], measured: Mapping[str, float]
) -> dict[str, float]:
    report(RESULTS / f"benchmarks/{name}.csv", pd.DataFrame(measured.items(), columns=columns))
    return dict(measured)


def learners(report: Report) -> pd.DataFrame:
    """Beside version 0.1.0 and Stable-Baselines3, which no other part needs."""
    import off_policy_speed
    import train_speed

    with tempfile.TemporaryDirectory() as root:
        figures = kept(report, "start_up", ("figure", "value"), sweep_speed.start_up(Path(root)))
        training = train_speed.figures(TRAINING_S, recurrent=True)
        figures |= kept(report, "train_speed", train_speed.COLUMNS, training)
        off_policy = off_policy_speed.figures(OFF_POLICY_S)
        figures |= kept(report, "off_policy_speed", off_policy_speed.COLUMNS, off_policy)
        report(SEEDS_TABLE, seeds := five_seeds(Path(root, "seeds")))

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
    return judged(at_least, at_most)


def loop(report: Report) -> pd.DataFrame:
    """Beside version 0.2.0, as geometric means."""
    table = pd.concat([loop_speed.evaluation(LOOP_S), loop_speed.training(LOOP_S)])
    report(RESULTS / "benchmarks/loop_speed.csv", table)
    kept(report, "basilisk_speed", basilisk_speed.COLUMNS, basilisk_speed.figures(LOOP_S))
    means = np.exp(np.log(table["ratio"]).groupby(table["work"]).mean())
    targets = {"evaluate": 2, "hybrid_ppo": 1.4, "plain_ppo": 1}
    return judged({f"{work}_over_0_2": (means[work], x) for work, x in targets.items()}, {})


def verify(report: Report) -> pd.DataFrame:
    report(RESULTS / "benchmarks/verify_scale.csv", table := verify_scale.beside_release(LANDINGS))
    tenth, new, old = table.itertuples()
    at_most = {
        "verify_cpu_over_0_2": (new.cpu_s / old.cpu_s, 0.5),
        "verify_memory_over_a_tenth": (new.peak_mb / tenth.peak_mb, 1.25),
    }
    return judged({}, at_most)


def es(report: Report) -> pd.DataFrame:
    measured = es_speed.beside_evaluator() | es_speed.on_two_processes()
    return judged(es_speed.ratios(kept(report, "es_speed", es_speed.COLUMNS, measured)), {})


def main() -> None:
    parts = {part.__name__: part for part in (learners, loop, verify, es)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", action="store_true", help="write the tables in results/")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)  # RLlib's notes on its API
    tables = {}

    def report(file: Path, table: pd.DataFrame) -> None:
        tables[file] = table.round(5)
        print_table(table.iloc[:, :7], "table")
        print(flush=True)

    targets = pd.concat([parts[name](report) for name in arguments.only])
    report(TARGETS_TABLE, targets)
    earlier = pd.read_csv(TARGETS_TABLE)  # the parts that did not run keep their rows
    tables[TARGETS_TABLE] = pd.concat(
        [earlier[~earlier["ratio"].isin(targets["ratio"])], tables[TARGETS_TABLE]]
    )
    for file, table in tables.items() if arguments.record else ():
        table.to_csv(file, index=False)


if __name__ == "__main__":
    main()
