import subprocess
import sys

import pytest

import spacectl
from spacectl.config.compose import Composer
from spacectl.config.resolve import run_id
from spacectl.orchestration.in_process import train_in_process


@pytest.fixture
def probe(tmp_path, cli):
    folder = tmp_path / "probe"
    assert cli("new-task", "probe", "-o", folder)[0] == 0
    return folder


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def composed(folder):
    return Composer([str(folder)]).compose(["task=probe"])


def test_the_scaffold_is_short_sound_and_never_overwritten(probe, cli):
    assert len((probe / "probe.py").read_text().splitlines()) < 100
    assert cli("check-task", probe)[0] == 0
    code, _, err = cli("new-task", "probe", "-o", probe)
    assert (code, "exists already" in err) == (2, True)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("self.reward[:, 0] =", "self.reward = self.angle_rad[:, None] *", "self.reward has shape"),
        ("np.sqrt(1.0 + error_deg)", "np.sqrt(1.0 - error_deg)", "reward is NaN"),
        (
            "uniform_rows(self.rng, rows, 1, -largest, largest)[:, 0]",
            "np.random.rand()",
            "One seed",
        ),
        ("self.rate_radps[rows] =", "self.rate_radps[:] =", "other rows"),
        ('self.parameter("inertia_kgm2")', "10.0", "inertia_kgm2 has no effect"),
        ("self.start_on_board(rows)", "self.observation[rows] = 0", "self.sense(rows)"),
        ("self.step_on_board()", "self.observation[:] = self.true_measurements()", "self.sense()"),
        ("self.task.measured()", "self.task.true_measurements()", "reads the true state"),
        ("kd * rate_radps)[:, None]", "kd * rate_radps)", "(rows, controls)"),
        ("controls[:, 0]", "controls[:, 3]", "probe.py, line 48: IndexError"),
    ],
)
def test_check_task_finds_the_usual_mistakes(old, new, words, probe, cli):
    edit(probe / "probe.py", old, new)
    code, out, err = cli("check-task", probe)
    assert code != 0
    assert words in out + err


@pytest.mark.parametrize("dynamics", ["mars_nominal", "engine_failure"])
def test_check_task_sees_the_effect_of_a_probability(dynamics, cli):
    code, out, _ = cli("check-task", "mars_landing", f"dynamics={dynamics}", "task.time_limit_s=4")
    assert code == 0, out


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_yaml_saved_on_windows_gives_the_same_run(encoding, probe):
    clean, file = composed(probe), probe / "task" / "probe.yaml"
    file.write_bytes((file.read_text() + "# 60\xb0\n").replace("\n", "\r\n").encode(encoding))
    assert composed(probe) == clean


def test_changed_code_is_a_new_run_and_moved_code_is_not(probe):
    before = run_id(composed(probe))
    moved = probe.rename(probe.with_name("elsewhere"))
    assert run_id(composed(moved)) == before
    edit(moved / "probe.py", "0.1 * effort", "0.2 * effort")
    assert run_id(composed(moved)) != before


def test_it_learns_and_its_policy_is_scored_wherever_the_code_is(probe, tmp_path):
    overrides = (
        "task=probe",
        "steps=3e5",
        "tracker=none",
        "algorithm.num_envs=64",
        "evaluation.episodes=50",
    )
    (run,) = train_in_process(
        *overrides, f"output={tmp_path}/runs", composer=Composer([str(probe)])
    )
    score = run.record()["summary"]["return"]
    assert score > 50  # without torque it is about 27
    moved = probe.rename(tmp_path / "elsewhere")
    with pytest.raises(spacectl.UserError, match="--config-dir"):
        spacectl.evaluate(run.path)
    assert spacectl.evaluate(run.path, config_dirs=[moved])["return"].item() == score


@pytest.mark.slow
def test_the_whole_path_works_from_the_installed_wheel(tmp_path, wheel_environment):
    def command(line):
        words = [sys.executable, "-m", "spacectl", *line.split()]
        done = subprocess.run(
            words, cwd=tmp_path, env=wheel_environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    command("new-task probe")
    command("check-task probe")
    table = command(
        "train -m --config-dir probe task=probe controller=baseline,residual,gain_scheduling "
        "randomization=envelope scheduler=ducb steps=4e4 output=runs --format csv"
    )
    assert table.count("finished") == 3
    (run,) = tmp_path.glob("runs/probe-residual-*")
    assert "final_error_deg" in command(f"evaluate {run} randomization=ood episodes=10")
    command("report runs")
    assert "Pointing error" in (tmp_path / "runs" / "report.html").read_text()
    command(f"export {run} -o flight")
    assert list(tmp_path.glob("flight/*.c"))
