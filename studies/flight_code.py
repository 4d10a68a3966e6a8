"""Write results/flight_code.csv: each controller's export, flown beside Python and emulated.

python studies/flight_code.py [NAME]...   # by default all, which takes about ten CPU minutes
"""

import re
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import spacectl
from spacectl.assessment.sources import open_sources
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.orchestration.in_process import train_in_process
from spacectl.tasks.outside.own.scaffold import write_task
from studies import tables

CASES = 1000
HARD = "randomization=envelope", "avionics=realistic"
TASKS = (
    *("docking", "inspection", "cubesat", "smallsat"),
    *("mars_landing", "mars_radar", "asteroid_landing", "reentry"),
)
POLICIES = sorted(path.name for path in (tables.RESULTS / "policies").glob("*_robust"))
PID, HYBRID = "tutorial PID", "smallsat hybrid"
SOURCES = {
    **{name: (name,) for name in ("docking", *POLICIES)},
    **{f"{task} law": ("baseline", f"task={task}", "baseline=best", *HARD) for task in TASKS},
}


def source_of(name: str, work: Path) -> tuple[str, ...]:
    if name == HYBRID:  # with navigation=mekf, which is the task's own choice
        words = "task=smallsat", "controller=residual", "baseline=best", *HARD, "steps=200000"
        last = "evaluation.select=last", "evaluation.law_as_floor=false"  # a network that acts
        train_in_process(
            *words, *last, "evaluation.episodes=20", "tracker=none", f"output={work}/runs"
        )
        return (str(work / "runs"),)
    if name == PID:
        write_task("probe", work)
        tutorial = (tables.ROOT / "docs/tutorial.md").read_text()
        for file, text in re.findall(r"# probe/(\S*pid\.\w+)\n(.*?)```", tutorial, re.DOTALL):
            (work / file).parent.mkdir(exist_ok=True)
            (work / file).write_text(text)
        return "baseline", "task=probe", "baseline=pid", *HARD
    return SOURCES[name]


def flown(source: tuple[str, ...], work: Path) -> tuple[pd.Series, float]:
    """Each case's success, and the least CPU time of up to five flights."""
    times_s: list[float] = []
    for count in (8, *[CASES] * 5):  # the first compiles
        (one,) = open_sources(source[:1], [*source[1:], f"episodes={count}"], [str(work)])
        started = time.process_time()
        result = evaluate_cases(one.config, one.policy, "test")
        times_s += [time.process_time() - started] * (count == CASES)
        if sum(times_s) > 2:
            break
    return result.tables["episodes"]["success"], min(times_s)


def measure(name: str, work: Path) -> dict[str, object]:
    source, folder = source_of(name, work), work / "flight"
    row: dict[str, object] = {"controller": name}
    for core in ("m4", "m7"):
        options = {"output": folder, "target": f"cortex-{core}", "config_dirs": [str(work)]}
        found = spacectl.export(*source, **options).iloc[0]
        row |= dict(found[["whole", "largest_difference"]])
        for key in ("target_difference", "target_flash_bytes", "stack_bytes", "instructions_max"):
            row[f"{core}_{key.removeprefix('target_')}"] = found[key]
    (python, python_s), (c, c_s) = flown(source, work), flown((str(folder),), work)
    return row | {
        "cases": CASES,
        "python_successes": python.sum(),
        "c_successes": c.sum(),
        "differing_cases": (python != c).sum(),
        "speed_ratio": python_s / c_s,
    }


def main() -> None:
    for name in sys.argv[1:] or [*SOURCES, PID, HYBRID]:
        with tempfile.TemporaryDirectory() as work:
            row = tables.stamped(pd.DataFrame([measure(name, Path(work))]))
        tables.replace_rows(row, "flight_code", "controller", digits=7)
        print(row.to_string(index=False, header=False), flush=True)


if __name__ == "__main__":
    main()
