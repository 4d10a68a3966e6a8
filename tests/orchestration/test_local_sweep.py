"""The real command, with Hydra, Ray, Tune and W&B."""

import io
import ipaddress
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import spacectl
from tests.helpers import TINY

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]


def test_a_local_sweep_finishes_and_speaks_on_loopback_only(tmp_path, small_sweep):
    if not shutil.which("strace"):
        pytest.skip("strace is not installed")
    home = tmp_path / "home"
    home.mkdir()
    trace = ["strace", "-f", "--seccomp-bpf", "-e", "connect,bind,sendto", "-o", tmp_path / "calls"]
    sweep = [
        *TINY,
        "tracker=wandb",
        "controller=baseline,rl",
        "seed=0,1",
        f"output={tmp_path / 'runs'}",
    ]
    done = subprocess.run(
        [*trace, sys.executable, "-m", "spacectl", "train", "-m", *sweep, "--format", "csv"],
        env=os.environ | {"HOME": str(home)},
        capture_output=True,
        text=True,
        check=True,
    )
    table = pd.read_csv(io.StringIO(done.stdout))
    assert list(table["return"]) == list(spacectl.load_results(small_sweep)["return"])
    assert len(list(tmp_path.glob("runs/wandb/offline-run-*/*.wandb"))) == 3 + 1  # and a summary
    assert "INFO" not in done.stderr
    assert not [path for path in home.iterdir() if "ray" in path.name]

    calls = (tmp_path / "calls").read_text()
    assert "htons(53)" not in calls, "a name was looked up"
    contacts = "\n".join(line for line in calls.splitlines() if "bind(" not in line)
    found = re.findall(r'inet_addr\("([^"]+)"|AF_INET6, "([^"]+)"', contacts)
    addresses = {ipaddress.ip_address((v4 or v6).removeprefix("::ffff:")) for v4, v6 in found}
    assert addresses
    assert all(address.is_loopback for address in addresses), addresses


def test_the_wheel_trains_from_python_outside_the_checkout(tmp_path, wheel_environment):
    script = (
        "import spacectl; "
        f"print(spacectl.__file__, spacectl.train(*{TINY!r})['status'].item(), "
        "spacectl.evaluate('docking', 'episodes=5')['success_rate'].item())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=wheel_environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    file, status, success_rate = done.stdout.split()
    assert not Path(file).is_relative_to(ROOT)
    assert (status, success_rate) == ("finished", "1.0")
