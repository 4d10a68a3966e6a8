"""Ordinary input is not refused, and a refusal names its remedy."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest

from spacectl.config.compose import compose
from spacectl.errors import UserError
from spacectl.evaluation.rollouts import evaluate_cases
from tests.evidence.probe import QUICK, TUNED, edit, train


def test_check_task_passes_a_gymnasium_environment(cli):
    code, out, _ = cli("check-task", "gym")
    assert code == 0, out


def test_check_task_passes_measurements_without_noise(probe, cli):
    for noise in (", noise=1e-3", ", noise=1e-4"):
        edit(probe / "probe.py", noise, "")
    edit(probe / "task/probe.yaml", "    sensor_noise_scale: {uniform: [0.0, 1.5]}\n", "")
    assert cli("check-task", "probe")[0] == 0


def test_check_task_passes_a_parameter_that_acts_with_another_and_goes_on_to_the_law(probe, cli):
    edit(probe / "probe.py", '"disturbance_nm": 0.0}', '"disturbance_nm": 0.0, "arm": 1.0}')
    code, out, _ = cli("check-task", "probe")
    assert (code, "arm has no effect" in out, "baseline: ok" in out) == (1, True, True)
    scaled = 'self.parameter("disturbance_nm") * self.parameter("arm")'
    edit(probe / "probe.py", 'self.parameter("disturbance_nm")', scaled)
    assert cli("check-task", "probe")[0] == 0


def test_a_key_goes_to_the_swept_choices_that_have_it(probe):
    runs = train(*TUNED, "controller=baseline,tuned", "controller.objective=impulse_Nms")
    objectives = [run.record()["settings"].get("controller.objective") for run in runs]
    assert objectives == [None, "impulse_Nms"]
    with pytest.raises(UserError, match="objectiv"):
        train("controller=baseline,tuned", "controller.objectiv=impulse_Nms")


def test_a_task_without_directions_is_tuned_for_a_cost_and_says_so(probe):
    edit(probe / "probe.py", "higher_is_better = ()", "pass")
    (run,) = train(*TUNED, "controller.objective=impulse_Nms")
    assert any("taken for a cost" in text for text in run.record()["warnings"])


def test_a_misspelt_requirement_is_answered_from_all_columns(cli):
    code, _, err = cli("verify", "docking", "--require=deltav_mps<=5", "episodes=5")
    assert (code, "Did you mean 'delta_v_mps'?" in err) == (2, True)


def test_a_narrow_table_keeps_what_was_swept(capsys, monkeypatch):
    import spacectl
    from spacectl.cli.options import print_runs
    from spacectl.orchestration.in_process import train_in_process
    from tests.helpers import TINY

    monkeypatch.setenv("COLUMNS", "100")
    words = ["task=inspection", "randomization=envelope", "scheduler=round_robin,uniform"]
    train_in_process(*TINY, *words, "steps=256", "controller=gain_scheduling", "label=study")
    print_runs(spacectl.load_results("runs"), "table", brief=True)
    assert "round_robin" in capsys.readouterr().out


@pytest.mark.parametrize("key", ["num_envs", "rollout_steps"])
def test_an_impossible_batch_is_refused_at_once(key):
    with pytest.raises(UserError, match=key):
        compose(f"algorithm.{key}=1e9")


def test_reset_takes_a_context():
    env = gymnasium.make("spacectl/Docking-v0")
    speeds = []
    for mass_kg in (12.0, 24.0):
        env.reset(seed=0, options={"context": {"mass_kg": mass_kg}})
        speeds.append(env.unwrapped.loop.task.parameter("mass_kg")[0])
    assert speeds == [12, 24]
    with pytest.raises(UserError, match="Did you mean 'mass_kg'"):
        env.reset(options={"context": {"mas_kg": 3}})


def test_a_file_in_a_group_that_takes_no_code_is_refused_in_words(cli):
    Path("mine/safety").mkdir(parents=True)
    Path("mine/safety/mine.yaml").write_text("file: mine.py\n")
    code, _, err = cli("train", "--config-dir=mine", "safety=mine", "--dry-run")
    assert (code, "mine.yaml" in err) == (2, True)


def test_a_cases_plot_shows_a_small_miss_of_its_limit(probe):
    from spacectl.analysis.case_figure import case_figure

    from spacectl.config.compose import Composer

    words = ["task=probe", "controller=baseline", "task.constants.tolerance_deg=0.05"]
    config = Composer([probe]).compose(words)
    result = evaluate_cases(config, None, "test", True, cases=np.array([1]), replay=True)
    figure = case_figure(result.tables["trajectories"], result.plots, config, ["case 1"])
    figure.draw_without_rendering()
    axes = figure.axes[0]
    zero, limit = axes.transData.transform([(0, 0), (0, 0.05)])[:, 1]
    assert limit - zero > 0.05 * axes.bbox.height


def test_a_verification_says_that_declared_sensor_errors_are_off(probe, cli):
    words = "verify", *QUICK, "--config-dir", probe, "baseline", "task=probe"
    said = "errors are switched off"
    assert said in cli(*words)[2]
    assert said not in cli(*words, "avionics=realistic")[2]
