"""The dispersed satellite with realistic avionics, under its law in Python and in C."""

from pathlib import Path
from typing import cast

import measure
import numpy as np

from spacectl.config.compose import Composer
from spacectl.control.architectures.controllers import Classical
from spacectl.control.loop import ControlLoop

EXAMPLE = Path(__file__).parents[1] / "examples" / "smallsat"
WORDS = "task=smallsat", "controller=baseline", "randomization=envelope", "avionics=realistic"
ROWS = 1024


def works(language: str, law: str) -> dict[str, measure.Work]:
    loop = ControlLoop(Composer([str(EXAMPLE)]).compose([*WORDS, f"baseline={law}"]), ROWS, "test")
    loop.start(seed=0)
    controller, no_action = cast(Classical, loop.controller), np.empty((ROWS, 0))

    def whole() -> int:
        if (ended := loop.step(no_action)).size:
            loop.restart(ended)
        return ROWS

    def law_alone() -> int:
        return len(controller.baseline.command(controller.gains))

    return {f"loop_{language}": whole, f"law_{language}": law_alone}


def main() -> None:
    arguments = measure.parser(__doc__, seconds=4).parse_args()
    every = works("python", "best") | works("c", "profiled_pid")
    figures = measure.rates(every, arguments.seconds)
    measure.show(figures, ("work", "steps_per_cpu_second"), arguments.format)


if __name__ == "__main__":
    main()
