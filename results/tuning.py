"""Default tuning on every task with a law, and on the scaffold: `python results/tuning.py`.

It writes tuning.csv. The CPU time includes validation and the test.
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from spacectl.config.compose import Composer
from spacectl.orchestration.in_process import train_in_process
from spacectl.tasks.own.scaffold import write_task

TABLE = Path(__file__).with_suffix(".csv")


def measure(task: str, folder: Path) -> dict[str, Any]:
    words = f"task={task}", "controller=tuned", "tracker=none", f"output={folder / task}"
    (run,) = train_in_process(*words, composer=Composer([str(folder / "config")]))
    record, curve = run.record(), pd.DataFrame(run.metrics())
    validated = curve.dropna(subset="validation/return").set_index("steps")
    start, kept = validated.loc[0], validated.loc[record["policy_steps"]]
    return {
        "task": task,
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
    }


def main(tasks: list[str]) -> None:
    """Given some tasks, it measures only those again."""
    table = pd.read_csv(TABLE) if tasks and TABLE.exists() else pd.DataFrame({"task": []})
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_task("scaffold", folder / "config")
        composer = Composer([str(folder / "config")])
        every = composer.groups["task"]
        for task in tasks or [t for t in every if composer.compose([f"task={t}"]).has_law]:
            rows = [*table[table["task"] != task].to_dict("records"), measure(task, folder)]
            table = pd.DataFrame(rows).sort_values("task")
            table.to_csv(TABLE, index=False, float_format="%.6g")


if __name__ == "__main__":
    main(sys.argv[1:])
