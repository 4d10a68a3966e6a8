"""The exported controller, fed in physical units, against the simulator's own control loop."""

import ctypes
import json
import runpy
import subprocess

import numpy as np
import onnxruntime
import pytest

from spacectl.config.compose import Composer, compose
from spacectl.config.resolve import to_plain
from spacectl.control.loop import ControlLoop
from spacectl.control.policy import Normaliser, Policy
from spacectl.errors import UserError, warn
from spacectl.export.export import export
from tests.flight.test_export import BAD_OBSERVATION, GCC, networks, outputs_for

SELF_TEST = ["policy.c", "policy_weights.c", "policy_controller.c", "policy_self_test.c"]


def policy_for(config, shape="gru"):
    loop = ControlLoop(config, 16, "train")
    loop.start(0)
    names, seen = list(loop.controller.observation_names), loop.observation
    layers = networks(np.random.default_rng(0), len(names), outputs_for(loop.actions))[shape]
    layers[-1]["bias"][:] = 0  # an output that rests at its limit would hide errors
    normaliser = Normaliser(seen.mean(axis=0), seen.std(axis=0) + np.float32(0.3))
    return Policy(layers, normaliser, loop.actions, names, to_plain(config))


@pytest.fixture(scope="module")
def slew(tmp_path_factory):
    """Composes the scaffold's task, with a weaker actuator in one direction."""
    from spacectl.tasks.outside.own.scaffold import write_task

    folder = tmp_path_factory.mktemp("own")
    write_task("slew", folder)
    text = (folder / "slew.py").read_text()
    assert '-c["torque_limit_nm"]' in text
    (folder / "slew.py").write_text(text.replace('-c["torque_limit_nm"]', "-0.02"))
    composer = Composer([str(folder)])
    return lambda *overrides: composer.compose(["task=slew", *overrides])


def build(folder, *flags):
    command = [*GCC, "-O1", "-DPOLICY_SELF_TEST_MAIN", *flags, *SELF_TEST, "-lm", "-o", "built"]
    subprocess.run(command, cwd=folder, check=True)
    return folder / "built"


class CController:
    def __init__(self, folder, outputs):
        self.library = ctypes.CDLL(str(build(folder, "-shared", "-fPIC")))
        self.state, self.outputs = ctypes.create_string_buffer(1 << 16), outputs
        self.weights = (folder / "policy.bin").read_bytes()
        size = ctypes.c_size_t(len(self.weights))
        assert self.library.policy_controller_load(self.state, self.weights, size) == 0

    def step(self, inputs):
        output = np.zeros(self.outputs, np.float32)
        pointers = [None if x is None else x.ctypes for x in inputs]
        return self.library.policy_controller_step(self.state, *pointers, output.ctypes), output


def _past(interface, loop):
    return {"last_command": np.float32(loop.applied_controls)} if interface["last_command"] else {}


@pytest.mark.parametrize(
    "overrides",
    [
        "task=docking controller=residual controller.command_history=3",
        "task=docking controller=rl actions=discrete",
        pytest.param("task=docking baseline=best controller=residual", marks=pytest.mark.slow),
        "controller=residual controller.command_history=2",
        "controller=gain_scheduling controller.command_history=1 baseline.gains.kp_nm_per_rad=2",
    ],
)
def test_c_and_onnx_give_what_the_loop_commands(overrides, slew, tmp_path, capsys):
    config = (compose if "task=" in overrides else slew)(*overrides.split())
    policy = policy_for(config)
    interface = export(policy, tmp_path)["controller"]
    compiled = CController(tmp_path, len(interface["outputs"]))
    session = onnxruntime.InferenceSession(tmp_path / "controller.onnx")
    loop = ControlLoop(config, 1, "test")
    task, law = loop.task, getattr(loop.controller, "baseline", None)
    for seed in (1, 2):
        loop.start(seed)
        policy.reset()
        compiled.library.policy_controller_reset(compiled.state)
        memory = np.zeros((1, session.get_inputs()[-1].shape[1]), np.float32)
        for _ in range(25):
            feed = {"observation": task.observation.copy()}
            if interface["baseline_command"]:
                feed["baseline_command"] = np.float32(law.command(loop.controller.gains))
                # A law may keep to the limits by itself, so a command past them is tried too.
                beyond = np.float32([[2 * control.high + 1 for control in task.controls]])
                at_limit = np.float32([[control.high for control in task.controls]])
                inputs = [
                    feed | _past(interface, loop) | {"memory": memory, "baseline_command": x}
                    for x in (beyond, at_limit)
                ]
                np.testing.assert_array_equal(*(session.run(None, each)[0] for each in inputs))
            feed |= _past(interface, loop)
            status, from_c = compiled.step(
                map(feed.get, ["observation", "baseline_command", "last_command"])
            )
            (from_onnx,), memory = session.run(None, feed | {"memory": memory})
            action = policy.act(loop.observation)
            loop.step(action)
            expected = loop.applied_controls[0]
            if interface["gives"] == "gains":
                expected = [2, 7] * 10 ** (loop.actions.values(action)[0] / 20)
            assert status == 0
            np.testing.assert_allclose([from_c, from_onnx], [expected] * 2, 1e-4, 2e-6)
    assert compiled.step([None] * 3)[0] == BAD_OBSERVATION

    assert compiled.library.main() == 0
    with pytest.raises(SystemExit) as finished:
        runpy.run_path(str(tmp_path / "onnx_self_test.py"))
    assert not finished.value.code
    assert capsys.readouterr().out.count("passed") == 2


def test_names_tell_their_units_and_the_manifest_holds_period_limits_and_gains(slew, tmp_path):
    export(policy_for(slew("controller=residual", "baseline.gains.kd_nms_per_rad=9")), tmp_path)
    manifest = json.loads((tmp_path / "export.json").read_text())
    metadata = onnxruntime.InferenceSession(tmp_path / "policy.onnx").get_modelmeta()
    assert manifest["observations"] == ["angle_rad", "rate_radps", "baseline_torque_Nm_share"]
    assert json.loads(metadata.custom_metadata_map["observations"]) == manifest["observations"]
    assert (manifest["period_s"], manifest["limits"]) == (1, {"torque_Nm": [-0.02, 0.05]})
    assert manifest["gains"] == {"kp_nm_per_rad": 1, "kd_nms_per_rad": 9}
    # Code that was written with the former name still compiles, and means the same input.
    (tmp_path / "old.c").write_text(
        '#include "policy.h"\n'
        "char a[POLICY_IN_BASELINE_TORQUE_NM == POLICY_IN_BASELINE_TORQUE_NM_SHARE ? 1 : -1];\n"
    )
    subprocess.run([*GCC, "-fsyntax-only", "old.c"], cwd=tmp_path, check=True)


@pytest.mark.slow
def test_gains_that_scale_a_schedule_are_called_factors_and_the_schedule_is_given(tmp_path):
    manifest = export(Policy.load("reentry_residual"), tmp_path)
    schedule = manifest["baseline"]["schedule"]
    assert (manifest["gains"]["kp_alpha_factor"], manifest["period_s"]) == pytest.approx(
        (1, 1 / 14)
    )
    assert len(schedule["qbar_kp_alpha"]) == manifest["baseline"]["settings"]["design_points"]
    assert subprocess.run([build(tmp_path)], capture_output=True).returncode == 0


@pytest.mark.parametrize(
    ("file", "right", "wrong", "flags", "report"),
    [
        ("policy.c", "tanhf(x[i])", "1.01f * tanhf(x[i])", [], "policy: FAILED at vector"),
        (
            "policy_controller.c",
            "limited(baseline_command[i], i) +",
            "baseline_command[i] +",
            [],
            "controller: FAILED",
        ),
        ("policy.c", "", "", ["-ffast-math"], "a NaN was accepted"),
    ],
)
@pytest.mark.slow
def test_the_self_test_can_fail(file, right, wrong, flags, report, slew, tmp_path):
    export(policy_for(slew("controller=residual")), tmp_path)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(right, wrong))
    result = subprocess.run([build(tmp_path, *flags)], capture_output=True, text=True)
    assert (result.returncode, report in result.stdout) == (1, True)


def test_without_its_task_the_network_is_still_exported_and_nothing_stale_stays(
    slew, cli, tmp_path
):
    warn.cache_clear()
    config, out = slew("controller=residual"), tmp_path / "out"
    policy = policy_for(config)
    export(policy, out)
    policy.config["task"]["file"] = "/moved/slew.py"
    policy.save(tmp_path / "policy")
    code, _, err = cli("export", tmp_path / "policy", "-o", out)
    assert (code, "Only the network" in err, "--config-dir" in err) == (0, True, True)
    assert not list(out.glob("*controller*"))
    assert "baseline_torque_Nm_share" in (out / "export.json").read_text()
    folder = config.task.file.removesuffix("slew.py")
    cli("export", tmp_path / "policy", "-o", out, "--config-dir", folder)
    assert (out / "controller.onnx").exists()


@pytest.mark.slow
def test_a_gymnasium_policy_claims_no_period(tmp_path):
    manifest = export(policy_for(compose("task=gym", "task.id=Pendulum-v1")), tmp_path)
    assert (manifest["period_s"], manifest["limits"]) == (None, {"action_0": [-2, 2]})


def test_a_file_of_the_users_in_an_older_export_is_kept(slew, tmp_path):
    (tmp_path / "export.json").write_text("{}")
    (tmp_path / "controller.onnx").write_text("mine")
    with pytest.raises(UserError, match="not part of an earlier export"):
        export(policy_for(slew()), tmp_path)


def test_a_tuned_law_exports_its_gains(slew, cli, tmp_path):
    config = slew("controller=tuned", "baseline.gains.kp_nm_per_rad=3")
    loop = ControlLoop(config, 1, "test")
    names = list(loop.controller.observation_names)
    Policy([], Normaliser.identity(2), loop.actions, names, to_plain(config)).save(tmp_path)
    assert cli("export", tmp_path, "-o", tmp_path / "out")[0] == 0
    gains = json.loads((tmp_path / "out/export.json").read_text())["gains"]
    assert gains == {"kp_nm_per_rad": 3, "kd_nms_per_rad": 7}
