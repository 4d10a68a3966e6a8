"""Default tuning of each task's default and best law: `python studies/tuning.py`.

It writes tuning.csv, with the task of `spacectl new-task` as `scaffold`.
The CPU time includes validation and the test.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from spacectl.config.compose import Composer
from spacectl.orchestration.in_process import train_in_process
from spacectl.tasks.outside.own.scaffold import write_task
from studies import tables

TABLE = tables.path_of("tuning")
LAWS = ("default", "best")


def measure(task: str, law: str, folder: Path) -> dict[str, Any]:
    words = f"task={task} baseline={law} controller=tuned tracker=none".split()
    words.append(f"output={folder / task / law}")
    (run,) = train_in_process(*words, composer=Composer([str(folder / "config")]))
    record, curve = run.record(), pd.DataFrame(run.metrics())
    validated = curve.dropna(subset="validation/return").set_index("steps")
    start, kept = validated.loc[0], validated.loc[record["policy_steps"]]
    return {
        "task": task,
        "baseline": law,
        "seed": record["settings"]["seed"],
        "steps": record["steps"],
        "generations": int(curve["generation"].max()),
        "cpu_seconds": record["cpu_seconds"],
        "start_validation_return": start["validation/return"],
        "validation_return": kept["validation/return"],
        "start_validation_success_rate": start["validation/success_rate"],
        "validation_success_rate": kept["validation/success_rate"],
        "return": record["summary"]["return"],
        "success_rate": record["summary"]["success_rate"],
        "gains": json.dumps(record["gains"]),
        **tables.stamp(),
    }


def every_law(composer: Composer) -> Iterator[tuple[str, str]]:
    for task in composer.groups["task"]:
        default, best = (composer.compose([f"task={task}", f"baseline={law}"]) for law in LAWS)
        if default.has_law:
            yield task, "default"
        if best.baseline != default.baseline:
            yield task, "best"


def main(chosen: list[str]) -> None:
    """Given words such as docking:default, it measures only those again."""
    stored = tables.read(TABLE).to_dict("records") if chosen and TABLE.exists() else []
    rows = {(row["task"], row["baseline"]): row for row in stored}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_task("scaffold", folder / "config")
        pairs = [tuple(word.split(":")) for word in chosen]
        for task, law in pairs or every_law(Composer([str(folder / "config")])):
            rows[task, law] = measure(task, law, folder)
            table = pd.DataFrame([rows[key] for key in sorted(rows)])
            table.to_csv(TABLE, index=False, float_format="%.6g")


if __name__ == "__main__":
    main(sys.argv[1:])
