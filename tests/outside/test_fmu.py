"""FMUs as tasks, against the NumPy task of `spacectl new-task`."""

import sys
import zipfile

import numpy as np
import pandas as pd
import psutil
import pytest

import spacectl
from spacectl.config.compose import Composer
from spacectl.config.resolve import run_id
from spacectl.control.loop import ControlLoop
from spacectl.errors import UserError
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.evaluation.task_checks import check_task
from spacectl.orchestration.in_process import train_in_process
from spacectl.tasks.outside.fmu.model import read_model
from spacectl.tasks.outside.own.scaffold import write_task
from tests.helpers import fly
from tests.outside.fmus import c_fmu, description, python_fmu, slew_task

pytestmark = pytest.mark.slow

CASES = ("controller=baseline", "randomization=envelope", "evaluation.episodes=6")
CRASHES, REPORTS_ERROR, HANGS, GIVES_NAN, ENDS_ITSELF = range(1, 6)


def task_around(fmu):
    return Composer([str(slew_task(fmu.parent / "conf", fmu))])


def cases(composer, *overrides, task="slew", **context):
    config = composer.compose([f"task={task}", *CASES, *overrides])
    fixed = {name: np.array(values, float) for name, values in context.items()}
    return evaluate_cases(config, None, "test", fixed_context=fixed).tables["episodes"]


def assert_same(table, reference):
    pd.testing.assert_frame_equal(table[reference.columns], reference, rtol=0, atol=1e-6)


@pytest.fixture(scope="module")
def numpy_task(tmp_path_factory):
    folder = tmp_path_factory.mktemp("numpy")
    write_task("probe", folder)
    return Composer([str(folder)])


@pytest.fixture(scope="module")
def reference(numpy_task):
    return cases(numpy_task, task="probe")


@pytest.fixture(scope="module")
def fmu_tasks(tmp_path_factory):
    return {v: task_around(c_fmu(tmp_path_factory.mktemp("fmu"), v)) for v in (2, 3)}


@pytest.mark.parametrize("version", [2, 3])
def test_a_c_fmu_matches_the_numpy_task(fmu_tasks, reference, version):
    assert reference["success"].all()
    assert_same(cases(fmu_tasks[version]), reference)


def test_an_fmu_from_pythonfmu_matches_the_numpy_task(tmp_path, reference):
    assert_same(cases(task_around(python_fmu(tmp_path))), reference)


def test_delays_and_noise_act_as_on_the_numpy_task(fmu_tasks, numpy_task, reference):
    avionics = {"sensor_delay_s": [0.7] * 6, "sensor_noise_scale": [3] * 6, "command_gain": [2] * 6}
    expected = cases(numpy_task, task="probe", **avionics)
    assert not np.allclose(expected["return"], reference["return"])
    assert_same(cases(fmu_tasks[2], **avionics), expected)


def test_processes_and_substeps_change_no_result(fmu_tasks, reference):
    assert_same(cases(fmu_tasks[3], "launcher.cpus_per_run=2", "task.fmu.substeps=4"), reference)


def test_array_elements_and_integers_are_variables(fmu_tasks):
    overrides = "task.fmu.truth.second='state[2]'", "task.fmu.truth.steps=solver.steps"
    start = "task.fmu.parameters.spin={variable:'state[2]',nominal:0.25}"
    config = fmu_tasks[3].compose(["task=slew", start, *overrides])
    loop = ControlLoop(config, 2, "test")
    loop.start(0)
    fly(loop, 3)
    for name, expected in (("second", 0.25), ("rate_radps", 0.25), ("steps", 3)):
        assert loop.task.value(name).tolist() == [expected] * 2
    assert len(set(loop.task.value("angle_rad"))) == 2


@pytest.mark.parametrize(
    ("macros", "flags", "hosting"),
    [
        ((), "", "reset"),
        (("REFUSE_RESET",), "", "reset"),
        (("CRASH_ON_RESET",), "", "new_instance"),
        (("GLOBAL_STATE",), 'canBeInstantiatedOnlyOncePerProcess="true"', "own_process"),
        (("GLOBAL_STATE",), "", "own_process"),
        (("GLOBAL_STATE", "STALE_GLOBALS"), "", "new_process"),
    ],
)
def test_badly_behaved_fmus_give_the_same_episodes(tmp_path, numpy_task, macros, flags, hosting):
    composer = task_around(c_fmu(tmp_path, 2, macros, flags))
    configs = (
        composer.compose(["task=slew", "task.fmu.max_steps=4"]),
        numpy_task.compose(["task=probe", "task.constants.max_steps=4"]),
    )
    loops = [ControlLoop(config, 3, "train") for config in configs]
    for loop in loops:
        loop.start(0)
    assert loops[0].task.hosting == hosting
    torque = np.array([[1.0], [-0.5], [0.2]])
    np.testing.assert_allclose(*(fly(loop, 10, torque) for loop in loops), atol=1e-6)


def test_a_crash_on_reset_in_mid_run_falls_back_to_new_instances(tmp_path):
    composer = task_around(c_fmu(tmp_path, 2, ["CRASH_ON_RESET"]))
    flights = []
    for hosting in ("reset", "new_instance"):
        config = composer.compose(["task=slew", f"task.fmu.hosting={hosting}"])
        loop = ControlLoop(config, 3, "train")
        loop.start(0)
        for row in range(3):
            fly(loop, 2, np.ones((3, 1)))
            loop.restart(np.array([row]))
        flights.append(fly(loop, 3))
        assert loop.task.pool.crashes == (hosting == "reset")
    np.testing.assert_array_equal(*flights)


def test_a_leaking_process_is_replaced(tmp_path, monkeypatch, reference):
    monkeypatch.setattr("spacectl.tasks.outside.hosting.pool.LEAK_MB", 20.0)
    monkeypatch.setattr("spacectl.tasks.outside.hosting.pool._CALLS_BETWEEN_WEIGHINGS", 20)
    composer = task_around(c_fmu(tmp_path, 2, ["LEAK=200000"]))
    loop = ControlLoop(composer.compose(["task=slew", "task.fmu.max_steps=30"]), 2, "train")
    loop.start(0)
    sizes_mb = []
    for _ in range(50):  # 400 MB leak in all
        fly(loop, 20)
        sizes_mb += [worker.memory_mb() for worker in loop.task.pool._workers.values()]
    assert max(sizes_mb) < 2 * min(sizes_mb) + 40 < 300


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (CRASHES, "its process crashed (Segmentation fault"),
        (REPORTS_ERROR, "DoStep returned Error (no convergence at t = 2)"),
        (GIVES_NAN, "rate became NaN"),
    ],
)
def test_a_failure_costs_only_its_own_case(
    fmu_tasks, reference, monkeypatch, capsys, version, fault, reason
):
    monkeypatch.setattr("spacectl.tasks.outside.fmu.task._first_failures", {})
    monkeypatch.setattr("spacectl.tasks.outside.fmu.task.warn", print)
    table = cases(fmu_tasks[version], fault=[0, fault, 0, 0, fault, 0])
    assert table["diverged"].tolist() == [0, 1, 0, 0, 1, 0]
    assert table.loc[[1, 4], ["success", "episode_steps"]].to_numpy().tolist() == [[0, 3]] * 2
    assert_same(table.drop([1, 4]), reference.drop([1, 4]))
    assert reason in capsys.readouterr().out


def test_a_hanging_fmu_is_a_failed_case(fmu_tasks, reference):
    table = cases(fmu_tasks[2], "task.fmu.timeout_s=2", fault=[0, HANGS, 0, 0, 0, 0])
    assert table["diverged"].tolist() == [0, 1, 0, 0, 0, 0]
    assert_same(table.drop(1), reference.drop(1))


def test_failing_early_earns_no_more_than_going_on(fmu_tasks):
    returns = [
        cases(fmu_tasks[2], "task.constants.step_cost=2", fault=[fault] * 6)["return"]
        for fault in (REPORTS_ERROR, 0)
    ]
    assert (returns[0] < returns[1]).all()


@pytest.mark.parametrize("version", [2, 3])
def test_an_fmu_may_end_an_episode(fmu_tasks, version):
    table = cases(fmu_tasks[version], fault=[ENDS_ITSELF, 0])
    assert table[["episode_steps", "diverged"]].to_numpy().tolist() == [[3, 0], [120, 0]]


def test_an_fmu_that_cannot_start_fails_its_cases_and_then_its_training(fmu_tasks):
    assert cases(fmu_tasks[2], inertia_kgm2=[-1, -1])["diverged"].all()
    config = fmu_tasks[2].compose(["task=slew", "randomization.parameters.inertia_kgm2=-1"])
    loop = ControlLoop(config, 8, "train")
    loop.start(0)
    with pytest.raises(UserError, match=r"in a row.*ExitInitializationMode returned Error"):
        fly(loop, 10)


def test_checkpoints_and_the_other_checks_hold(fmu_tasks):
    config = fmu_tasks[2].compose(
        ["task=slew", "task.fmu.max_steps=10", "~task.fmu.parameters.fault"]
    )
    assert set(check_task(config).values()) == {"ok"}


def test_no_worker_outlives_its_evaluation(fmu_tasks):
    before = set(psutil.Process().children(recursive=True))
    cases(fmu_tasks[2], "launcher.cpus_per_run=2")
    new = set(psutil.Process().children(recursive=True)) - before
    assert {process.ppid() for process in new} <= {psutil.Process().pid}  # the fork server


@pytest.mark.parametrize("version", [2, 3])
def test_new_task_writes_a_task_that_runs_at_once(tmp_path, cli, version):
    fmu, folder = c_fmu(tmp_path / "build", version), tmp_path / "my task"
    code, out, _ = cli("new-task", "wheel", "--fmu", fmu, "-o", folder)
    assert code == 0
    assert "trust" in out
    fmu.unlink()
    words = "task=wheel", "episodes=2", "task.fmu.parameters.disturbance_Nm.nominal=1e-4"
    table = spacectl.evaluate("baseline", *words, "randomization=envelope", config_dirs=[folder])
    # The disturbance holds this angle against the placeholder law's gain of 0.05 N m/rad.
    assert table["final_angle_rad"].item() == pytest.approx(1e-4 / 0.05, rel=0.1)
    assert table["success_rate"].item() == 1


def test_another_fmu_is_another_run(tmp_path):
    composer = task_around(c_fmu(tmp_path, 2))
    before = run_id(composer.compose(["task=slew"]))
    with zipfile.ZipFile(tmp_path / "conf" / "slew.fmu", "a") as archive:
        archive.writestr("resources/table.csv", "1")
    assert run_id(composer.compose(["task=slew"])) != before


@pytest.mark.parametrize(
    ("change", "members", "words"),
    [
        (("", ""), ["binaries/win64/slew.dll"], "only for Windows .win64.*Export it again on"),
        (("", ""), ["binaries/win64/slew.dll", "sources/slew.c"], "fmpy compile"),
        (("CoSimulation", "ModelExchange"), [], "not a co-simulation FMU"),
        (("<ModelVariables>", "<"), [], "is not an FMU"),
    ],
)
def test_an_fmu_that_cannot_run_here_says_why(tmp_path, change, members, words):
    with zipfile.ZipFile(tmp_path / "a.fmu", "w") as archive:
        archive.writestr("modelDescription.xml", description(2).replace(*change))
        for member in members:
            archive.writestr(member, "")
    with pytest.raises(UserError, match=words):
        read_model(tmp_path / "a.fmu")


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("task.fmu.outputs.angle_rad.variable=angel", "Did you mean 'angle'"),
        ("task.fmu.inputs.torque_Nm.variable=rate", "not an input"),
        ("task.fmu.parameters.fault.variable=impulse", "cannot be set"),
        ("task.fmu.file=gone.fmu", "no FMU at"),
    ],
)
def test_a_wrong_setting_is_named(fmu_tasks, override, words):
    with pytest.raises(UserError, match=words):
        cases(fmu_tasks[2], override)


def test_without_fmpy_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "fmpy", None)
    (tmp_path / "a.fmu").touch()
    with pytest.raises(UserError, match="pip install fmpy"):
        read_model(tmp_path / "a.fmu")


def test_a_study_of_an_fmu_agrees_with_one_of_the_numpy_task(fmu_tasks, numpy_task, tmp_path):
    """Training, tuning, margins and verify."""
    words = (
        "tracker=none",
        "steps=30000",
        "evaluation.episodes=20",
        "evaluation.validation_episodes=8",
    )
    learning = "algorithm.num_envs=32", "algorithm.rollout_steps=32", "algorithm.minibatch_size=256"
    found = {}
    for task, composer in (("slew", fmu_tasks[3]), ("probe", numpy_task)):
        output, folders = tmp_path / task, {"config_dirs": composer.config_dirs}
        sweep = f"task={task}", "controller=baseline,tuned,rl", f"output={output}"
        runs = train_in_process(*sweep, *words, *learning, composer=composer)
        law = next(run.path for run in runs if "-tuned-" in run.run_id)
        found[task] = (
            spacectl.load_results(output).set_index("controller")["return"],
            spacectl.margins(law, parameters=["command_delay_s", "inertia_kgm2"], **folders),
            spacectl.verify(
                law, "randomization=envelope", require="success", probability=0.9, **folders
            ),
        )
    (returns, margins, verdicts), expected = found["slew"], found["probe"]
    assert returns["tuned"] >= returns["baseline"]
    assert returns.to_dict() == pytest.approx(expected[0].to_dict(), rel=1e-3)
    assert margins["high"].notna().all()
    pd.testing.assert_frame_equal(margins[["low", "high"]], expected[1][["low", "high"]])
    columns = ["cases", "failures", "verdict"]
    pd.testing.assert_frame_equal(verdicts[columns], expected[2][columns])


def test_a_command_of_nan_fails_its_episode_whatever_the_fmu_makes_of_it(fmu_tasks, monkeypatch):
    loop = ControlLoop(fmu_tasks[2].compose(["task=slew"]), 2, "test")
    loop.start(0)
    step = loop.task.pool.step
    monkeypatch.setattr(loop.task.pool, "step", lambda rows, u: step(rows, np.fmin(u, 0.1)))
    loop.task.step(np.array([[np.nan], [0.1]]))
    assert loop.task.diverged.tolist() == [True, False]
    loop.task.close()
