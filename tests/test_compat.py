"""Each patch to a library still does its job. One of these fails when an upgrade moves a name."""

import inspect
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

from spacectl.config import hydra_compat
from spacectl.config.compose import Composer
from spacectl.errors import UserError
from spacectl.learning import rllib_compat
from spacectl.orchestration import ray_compat
from spacectl.orchestration.tune import node, ray_start
from tests.helpers import TINY, trainer


def test_ray_starts_the_two_processes_through_the_patched_methods():
    from ray._private.node import Node

    with ray_compat.without_dashboard_or_autoscaler():
        for name in ("start_api_server", "start_monitor"):
            assert f"self.{name}(" in inspect.getsource(Node.start_head_processes)
            assert not inspect.isfunction(getattr(Node, name))
    assert inspect.isfunction(Node.start_monitor)


def test_an_algorithm_starts_no_ray_and_leaves_no_results_folder(tmp_path, monkeypatch):
    import ray
    from ray.tune.trainable import trainable

    monkeypatch.setattr(trainable, "DEFAULT_STORAGE_PATH", str(tmp_path))
    monkeypatch.setenv("HOME", str(tmp_path))
    built = trainer(*TINY)
    assert not ray.is_initialized()
    assert not built.logdir.startswith(str(tmp_path))
    assert not list(tmp_path.rglob("Ppo*"))


def test_outside_ray_a_node_is_on_loopback():
    import ray

    with rllib_compat.without_starting_ray():
        assert (ray.util.get_node_ip_address(), ray.put("weights")) == ("127.0.0.1", "weights")


def test_hydra_runs_the_given_command_line_as_a_sweep_and_raises_its_errors():
    def refuse(plan):
        raise UserError(f"{len(plan.runs)} runs")

    Composer()
    before = list(sys.argv)
    with pytest.raises(UserError, match="3 runs"):
        hydra_compat.run_app(refuse, ["spacectl", "seed=0,1,2", "--multirun"])
    assert sys.argv == before


def test_hydra_reads_a_users_folder_in_any_encoding(tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment" / "mine.yaml").write_text("# @package _global_\r\nseed: 7", "utf-16")
    assert Composer([str(tmp_path)]).compose(["experiment=mine"]).seed == 7


def test_cached_files_are_not_changed_by_the_compositions_before():
    used = Composer()
    used.compose(["task=mars_landing", "dynamics=mass_variation", "budget=paper"])
    used.compose(["task=mars_radar"])
    plain = ["task=mars_landing", "controller=baseline"]
    assert used.compose(plain) == Composer().compose(plain)


def test_a_trial_asks_for_no_environment_of_its_own():
    from ray.tune.execution.class_cache import _ActorClassCache

    def environment():
        return _ActorClassCache().get(type("Trial", (), {}))._default_options["runtime_env"]

    assert any(environment().values())
    with ray_compat.trials_on_plain_workers():
        assert not any(environment().values())


@pytest.mark.slow
def test_rllib_imports_without_smart_open_and_leaves_it_importable():
    program = (
        "import sys; from spacectl.orchestration.ray_compat import without_offline_storage\n"
        "with without_offline_storage(): import ray.rllib.algorithms\n"
        "assert 'smart_open' not in sys.modules; import smart_open"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_only_the_raylet_gets_its_flags(monkeypatch):
    from ray._private import services

    flag = "--num_prestart_python_workers="
    assert flag in inspect.getsource(services.start_raylet)
    monkeypatch.setattr(services, "start_ray_process", lambda command, kind: command)
    with ray_compat.raylet_flags(num_prestart_python_workers=3):
        assert services.start_ray_process([f"{flag}64"], "raylet")[-1] == f"{flag}3"
        assert services.start_ray_process(["gcs"], "gcs_server") == ["gcs"]


def printed_by_a_driver(program):
    with node.private_home() as home:
        command, environment = [sys.executable, "-c", program], node.ray_environment(Path(home))
        return subprocess.check_output(command, env=environment, text=True, timeout=200)


@pytest.mark.slow
def test_ray_runs_without_its_dashboard_agent_and_still_makes_runtime_environments():
    program = """
import os, pathlib, psutil, ray
from spacectl.orchestration.tune.ray_start import running_ray
with running_ray("embedded", pathlib.Path(os.environ["HOME"]), 1):
    read = ray.remote(runtime_env={"env_vars": {"WORD": "there"}})(lambda: os.environ["WORD"])
    print(ray.get(read.remote(), timeout=90))
    print([process.cmdline()[:3] for process in psutil.Process().children(recursive=True)])
    ray.shutdown()
"""
    printed = printed_by_a_driver(program)
    assert "there" in printed
    assert "RuntimeEnvAgent" in printed
    assert "DashboardAgent" not in printed
    assert "agent.py" not in printed


@pytest.mark.slow
def test_in_a_slurm_job_every_process_of_ray_outlives_sigterm():
    program = """
import os, pathlib, psutil, ray
from spacectl.orchestration.tune import node, ray_start
node.outlive_sigterm()
with ray_start.running_ray("embedded", pathlib.Path(os.environ["HOME"]), 1):
    answer = ray.remote(lambda: 42)
    ray.get(answer.remote(), timeout=90)
    processes = psutil.Process().children(recursive=True)
    for process in processes:
        process.terminate()
    ended, _ = psutil.wait_procs(processes, timeout=2)
    print("ended:", ended, flush=True)
    if not ended:
        print("answer:", ray.get(answer.remote(), timeout=90), flush=True)
os._exit(0)
"""
    printed = printed_by_a_driver(program)
    assert "ended: []" in printed
    assert "answer: 42" in printed


@pytest.mark.slow
def test_seeding_an_algorithm_does_not_import_torchs_compiler():
    program = (
        "import sys, torch; from tests.helpers import TINY, trainer; trainer(*TINY)\n"
        "assert torch.are_deterministic_algorithms_enabled() or torch.version.cuda\n"
        "assert 'torch._inductor' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_planning_a_sweep_does_not_import_pandas():
    program = "import sys, spacectl.learning.objective_loop; assert 'pandas' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_a_start_that_times_out_is_tried_again(monkeypatch):
    from ray._private.node import Node

    assert "timed out during startup" in inspect.getsource(Node.__init__)
    start = mock.Mock(side_effect=[Exception("The current node timed out during startup."), "up"])
    monkeypatch.setattr("ray.init", start)
    monkeypatch.setattr(ray_start.node, "kill_descendants", lambda pid: None)
    assert ray_start._start_local(address="local") == "up"


def test_outside_ray_a_gpu_is_chosen_without_starting_it(monkeypatch):
    from ray.rllib.algorithms.algorithm_config import AlgorithmConfig
    from ray.rllib.utils.framework import get_device

    config = AlgorithmConfig()
    monkeypatch.setattr("ray.is_initialized", lambda: False)
    monkeypatch.setattr("ray.init", lambda *_, **__: pytest.fail("Ray was started"))
    monkeypatch.setattr("torch.cuda.device_count", lambda: 1)
    with rllib_compat.without_starting_ray(), monkeypatch.context() as inner:
        inner.setattr("torch.device", lambda index: f"cuda:{index}")
        assert get_device(config, 1) == "cuda:0"


@pytest.mark.slow
def test_appo_updates_in_the_calling_thread_so_that_its_errors_are_raised(monkeypatch):
    from tests.helpers import trainer

    appo = trainer("algorithm=rllib_appo", "algorithm.num_envs=4")
    monkeypatch.setattr(appo.learner, "compute_gradients", lambda *_, **__: 1 / 0)
    assert not appo.learner._learner_thread.is_alive()
    with pytest.raises(ZeroDivisionError):
        appo.advance(1000)
    appo.close()
