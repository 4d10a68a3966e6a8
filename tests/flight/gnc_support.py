"""Users' laws for the tests of gnc.c, and ways to build and call that file."""

import subprocess
import textwrap
from itertools import count

from spacectl.config.compose import Composer

STRICT = ["gcc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror"]
SANITIZED = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
_LAW = """import math
from math import atan

import numpy as np
from numpy import zeros

from spacectl.physics.compiled import kernel
from spacectl.tasks import Law

{functions}

class Mine(Law):
    gain_names = ("kp", "kd")

    def __init__(self, config, task):
        super().__init__(config, task)
        self.memory, self.count, self.table = np.zeros((task.n, 3)), 0, np.array([0.3, 0.1, 0.7])

    def reset(self, rows):
        self.memory[rows] = 0.0

    def command(self, gains):
        x, v = np.hsplit(self.task.measured() * [0.01, 0.01, 0.01, 5, 5, 5], 2)
        kp, kd = gains.T[:, :, None]
        memory = self.memory
{command}

    def advance(self, gains):
        self.memory[:] = 0.9 * self.memory + self.task.measured()[:, 3:]
{advance}
"""
_numbers = count()


def write_law(folder, command, functions="", advance=""):
    """A docking law with a new name. Returns the overrides that choose it."""
    name = f"mine_{next(_numbers)}"
    bodies = {
        key: textwrap.indent(textwrap.dedent(text).strip("\n"), " " * 8)
        for key, text in (("command", command), ("advance", advance))
    }
    (folder / "baseline").mkdir(exist_ok=True)
    (folder / f"{name}.py").write_text(_LAW.format(functions=textwrap.dedent(functions), **bodies))
    (folder / f"baseline/{name}.yaml").write_text(f"file: {name}.py\ngains: {{kp: 0.3, kd: 0.5}}\n")
    return "task=docking", f"baseline={name}", "task.max_steps=12"


def law_config(folder, *parts, **named):
    overrides = write_law(folder, *parts, **named)
    return Composer([str(folder)]).compose([*overrides, "controller=baseline"])


def run_c(folder, body, *flags):
    """Build `body` as the main function of the export in `folder`, and return what it prints."""
    includes = "".join(f"#include <{name}.h>\n" for name in ("assert", "math", "stdio", "string"))
    (folder / "main.c").write_text(
        f'{includes}#include "gnc.h"\nint main(void) {{{body}return 0;}}\n'
    )
    subprocess.run(
        [*STRICT, *flags, "main.c", "gnc.c", "-lm", "-o", "main"], cwd=folder, check=True
    )
    environment = {"ASAN_OPTIONS": "detect_leaks=0"}
    return subprocess.check_output(["./main"], cwd=folder, text=True, env=environment)
