"""An upgrade must never leave the old physics in numba's disk cache."""

import os
import subprocess
import sys

HEAD = "from spacectl.physics.compiled import inlined, kernel\n"
FILES = {
    "constants": "MASS_KG = 2.0\n",
    "helper": HEAD + "@inlined\ndef drag(x):\n    return 0.0 * x\n",
    "inner": HEAD + "from helper import drag\n"
    "@kernel\ndef force(x):\n    return 4.0 * x - drag(x)\n",
    "outer": HEAD + "import constants as c\nfrom inner import force\n"
    "@kernel\ndef acceleration(x):\n    return force(x) / c.MASS_KG\n",
}
PROGRAM = "from outer import acceleration as a; print(a(1.0), sum(a.stats.cache_hits.values()))"


def test_a_change_to_anything_that_a_kernel_uses_recompiles_it(tmp_path):
    def run(name="outer", old="", new=""):
        file = tmp_path / f"{name}.py"
        file.write_text(file.read_text().replace(old, new))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    for name, text in FILES.items():
        (tmp_path / f"{name}.py").write_text(text)
    assert run() == ["2.0", "0"]
    assert run() == ["2.0", "1"]
    assert run("inner", "4.0", "6.0") == ["3.0", "0"]
    assert run("helper", "0.0", "1.0") == ["2.5", "0"]
    assert run("constants", "2.0", "5.0") == ["1.0", "0"]


COUNTING = """
import time
from spacectl.support import compiling
from spacectl.support import cpu_time
from outer import acceleration
notices = []
with compiling.announcing(lambda: notices.append(1)):
    began = time.process_time(), cpu_time.seconds()
    acceleration(1.0)
counted = (cpu_time.seconds() - began[1]) / (time.process_time() - began[0])
print(sum(acceleration.stats.cache_misses.values()), bool(notices), counted < 0.5)
"""


def test_of_two_processes_one_compiles_and_says_so_and_neither_counts_it(tmp_path):
    for name, text in FILES.items():
        (tmp_path / f"{name}.py").write_text(text)
    command = [sys.executable, "-B", "-c", COUNTING]
    pair = [
        subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) for _ in "ab"
    ]
    loaded, compiled = sorted(process.communicate()[0].split() for process in pair)
    assert (loaded[0], loaded[2]) == ("0", "True")
    assert compiled == ["1", "True", "True"]


def test_a_kernel_rounds_alike_whoever_calls_it_first(tmp_path):
    """Its first compilation is cached for every caller, in other tasks and later processes too."""
    (tmp_path / "shared.py").write_text(
        "from spacectl.physics.compiled import kernel, vector_kernel\n"
        "@kernel\ndef lost(x, y):\n    return (x + y) - y\n"
        "@vector_kernel\ndef reordering(x, y):\n    return lost(x, y)\n"
    )
    program = "from shared import *; reordering(1.0, 1e17); print(lost(1.0, 1e17))"
    # In the written order the 1 is lost. Reordered, it would be kept.
    assert subprocess.check_output([sys.executable, "-B", "-c", program], cwd=tmp_path) == b"0.0\n"
