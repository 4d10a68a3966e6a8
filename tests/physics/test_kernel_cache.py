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
