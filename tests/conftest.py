import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from spacectl.cli import main
from spacectl.orchestration.in_process import train_in_process
from tests.helpers import TINY

# Should a test start Ray by accident, it fails instead of reaching for the network.
os.environ["RAY_ENABLE_AUTO_CONNECT"] = "0"
for library in ("OMP", "OPENBLAS"):
    os.environ[f"{library}_NUM_THREADS"] = "1"

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")

# What a CI machine may lack. Any other skip there means that a test has silently stopped running.
EXPECTED_SKIPS = ("SPACECTL_REFERENCE_DIR is not set", "needs the right to mount a file system")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_unexpected_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_unexpected_skip((yield))


def _fail_unexpected_skip(report):
    if report.skipped and os.environ.get("SPACECTL_STRICT_SKIPS"):
        reason = str(report.longrepr)
        if not any(expected in reason for expected in EXPECTED_SKIPS):
            report.outcome, report.longrepr = "failed", f"Unexpected skip: {reason}"
    return report


@pytest.fixture(scope="session")
def reference():
    """The folder of outside reference data."""
    folder = os.environ.get("SPACECTL_REFERENCE_DIR")
    if not folder:
        pytest.skip("SPACECTL_REFERENCE_DIR is not set")
    return Path(folder)


@pytest.fixture
def cli(capsys):
    """Runs a command in this process; returns its exit code, stdout and stderr."""

    def run(*words):
        capsys.readouterr()
        code = main([str(word) for word in words])
        return code, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def small_sweep(tmp_path_factory):
    """A finished output folder: the docking baseline and two barely trained seeds. Read only."""
    output = tmp_path_factory.mktemp("sweep")
    train_in_process(*TINY, "controller=baseline,rl", "seed=0,1", f"output={output}")
    return output


@pytest.fixture(scope="session")
def wheel_environment(tmp_path_factory):
    """Environment variables under which Python imports spacectl from a freshly built wheel."""
    site = tmp_path_factory.mktemp("site")
    root = Path(__file__).parents[1]
    install = ["install", "--quiet", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([sys.executable, "-m", "pip", *install, "--target", site, root], check=True)
    return os.environ | {"PYTHONPATH": str(site)}
