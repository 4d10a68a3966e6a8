"""What spacectl adds to stepping an FMU with FMPy alone. Run it from the repository's root.

Both sides simulate whole episodes of the tests' C slew under the same commands, resets included.
spacectl's side is its whole control loop with the task's reward, and the CPU time of its workers
counts. One solver step is the cheapest FMU there can be, and so the hardest case.
"""

import shutil
import tempfile
from pathlib import Path

import fmpy
import measure
import numpy as np
import pandas as pd

from spacectl.cli.options import print_table
from spacectl.config.compose import Composer
from spacectl.control.loop import ControlLoop
from spacectl.support import cpu_time
from tests.outside.fmus import c_fmu, slew_task

STEPS = 120
ACTIONS = np.random.default_rng(0).uniform(-1, 1, STEPS)
# The FMU's solver steps in one control step, the episodes side by side, and the hosting.
CASES = (
    (1, 256, "reset"),
    (1, 64, "reset"),
    (30_000, 64, "reset"),
    (30_000, 16, "reset"),
    (30_000, 16, "own_process"),
)


def bare(fmu: Path) -> measure.Work:
    folder = fmpy.extract(fmu, fmu.with_suffix(""))
    instance = fmpy.instantiate_fmu(folder, fmpy.read_model_description(folder, validate=False))
    torques_nm = (0.05 * ACTIONS).tolist()

    def work() -> int:
        instance.reset()
        instance.setupExperiment(startTime=0.0)
        instance.setReal([1, 3, 4], [0.5, 10.0, 0.0])
        instance.enterInitializationMode()
        instance.exitInitializationMode()
        for step, torque_nm in enumerate(torques_nm):
            instance.setReal([0], [torque_nm])
            instance.doStep(float(step), 1.0)
            instance.getReal([1, 2, 5])
        return STEPS

    return work


def ours(fmu: Path, rows: int, hosting: str) -> measure.Work:
    composer = Composer([str(slew_task(fmu.parent / "conf", fmu))])
    loop = ControlLoop(
        composer.compose(["task=slew", f"task.fmu.hosting={hosting}"]), rows, "train"
    )
    loop.start(seed=0)
    actions = np.tile(ACTIONS[:, None, None], (1, rows, 1))

    def work() -> int:
        for action in actions:
            if (ended := loop.step(action)).size:
                loop.restart(ended)
        return STEPS * rows

    return work


def main() -> None:
    arguments = measure.parser(__doc__, seconds=2).parse_args()
    measure.cpu_seconds = cpu_time.seconds
    folder, table = Path(tempfile.mkdtemp()), []
    for i, (solver_steps, rows, hosting) in enumerate(CASES):
        fmu = c_fmu(folder / str(i), 2, [f"SOLVER_STEPS={solver_steps}"])
        works = {"fmpy": bare(fmu), "spacectl": ours(fmu, rows, hosting)}
        rates = measure.rates(works, arguments.seconds, rounds=3)
        table.append(
            {"solver_steps": solver_steps, "episodes_at_once": rows, "hosting": hosting}
            | {f"{name}_us_per_step": round(1e6 / rate, 2) for name, rate in rates.items()}
            | {"added_percent": round(100 * (rates["fmpy"] / rates["spacectl"] - 1))}
        )
    shutil.rmtree(folder)
    print_table(pd.DataFrame(table), arguments.format)


if __name__ == "__main__":
    main()
