import subprocess
import sys

import pytest

import spacectl
from tests.orchestration.support import family, living, wait_for

pytestmark = pytest.mark.slow


def test_a_job_on_ray_that_is_killed_resumes_to_the_result_of_one_process(tmp_path, capsys):
    words = ["baseline", "task=mars_landing", "episodes=17000"]
    command = [sys.executable, "-m", "spacectl", "verify", *words, "launcher.max_concurrent=2"]
    with subprocess.Popen([*command, "-o", tmp_path / "killed"]) as job:
        wait_for(lambda: any(tmp_path.rglob("*.parquet")) or job.poll() is not None)
        processes = family(job)
        job.kill()
    wait_for(lambda: not living(processes))
    assert "Ray has started" in (tmp_path / "killed/work/logs/ray.log").read_text()
    assert not (tmp_path / "killed/verdicts.csv").exists()

    words.append("launcher.max_concurrent=1")
    resumed = spacectl.verify(*words, output=tmp_path / "killed")
    assert "Resuming with" in capsys.readouterr().err
    assert resumed.equals(spacectl.verify(*words, output=tmp_path / "whole"))
    killed, whole = (tmp_path / name / "cases/baseline.csv" for name in ("killed", "whole"))
    assert killed.read_bytes() == whole.read_bytes()
