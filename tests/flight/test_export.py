import ctypes
import json
import re
import shutil
import subprocess
import zlib

import numpy as np
import onnxruntime
import pytest

from spacectl.config.compose import compose
from spacectl.config.resolve import from_plain, to_plain
from spacectl.control import network
from spacectl.control.actions import ActionMap
from spacectl.control.loop import ControlLoop
from spacectl.control.policy import Normaliser, Policy
from spacectl.errors import UserError
from spacectl.export.export import CODE_BYTES, STACK_BYTES, export
from spacectl.export.weight_file import HEADER_WORDS, weight_file
from spacectl.support.resources import packaged

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")

GCC = ["gcc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wvla", "-Werror"]
OK, BAD_FORMAT, BAD_CHECKSUM, WRONG_INTERFACE, TOO_LARGE, NOT_LOADED = range(6)
BAD_OBSERVATION, OVERFLOW = 6, 7
SHIPPED = sorted(file.parent.name for file in packaged("results/policies").glob("*/policy.json"))


def outputs_for(actions):
    return sum(actions.choices) or len(actions.names)


def networks(rng, n, outputs):
    def values(*shape):
        return rng.normal(0, max(shape[-1], 1) ** -0.5, shape).astype(np.float32)

    def dense(inputs, size):
        return network.dense(values(size, inputs), values(size))

    def gru(inputs, size):
        weights = {"input_weight": values(3 * size, inputs), "input_bias": values(3 * size)}
        weights |= {"memory_weight": values(3 * size, size), "memory_bias": values(3 * size)}
        return {"kind": "gru", **weights}

    def parallel(*branches):
        return {"kind": "parallel", "branches": list(branches)}

    def select(*indices):
        return {"kind": "select", "indices": list(indices)}

    tanh, relu, silu, elu = ({"kind": kind} for kind in ("tanh", "relu", "silu", "elu"))
    l1_norm = {"kind": "l1_norm", "epsilon": 1e-8}
    norm = {"kind": "layer_norm", "weight": 1 + values(48), "bias": values(48), "epsilon": 1e-2}
    encoder = [dense(n, 256), elu, dense(256, 256), l1_norm]
    return {
        "mlp": [dense(n, 64), tanh, dense(64, 64), tanh, dense(64, outputs)],
        "gru": [dense(n, 20), tanh, gru(20, 32), gru(32, 9), dense(9, outputs)],
        "split": [
            parallel(
                [select(3, 0, 1, -1), dense(4, 32), silu, dense(32, outputs - 1)],
                [dense(n, 16), silu, dense(16, 1)],
            )
        ],
        "disabled": [parallel([dense(n, outputs - 1)], [select(), dense(0, 1)])],
        "td7": [parallel([dense(n, 256), l1_norm], encoder), dense(512, outputs), tanh],
        "mrq": [dense(n, 48), norm, relu, dense(48, outputs), {**l1_norm, "epsilon": 0.7}],
        "nested": [
            parallel([], [gru(n, 5), parallel([gru(5, 3), relu], [elu])], [gru(n, 4)]),
            dense(n + 12, outputs),
        ],
    }


def random_policy(shape, *overrides, seed=0):
    config = compose("task=docking", "task.max_steps=60", *overrides)
    loop = ControlLoop(config, 64, "train")
    loop.start(0)
    spread = loop.observation.std(axis=0) + np.float32(0.1)
    names = list(loop.controller.observation_names)
    layers = networks(np.random.default_rng(seed), len(names), outputs_for(loop.actions))[shape]
    normaliser = Normaliser(loop.observation.mean(axis=0), spread, limit=1.5)
    return Policy(layers, normaliser, loop.actions, names, to_plain(config))


class CPolicy:
    def __init__(self, folder):
        build = [*GCC, "-O2", "-shared", "-fPIC", "policy.c", "-lm", "-o", "policy.so"]
        subprocess.run(build, cwd=folder, check=True)
        self.library = ctypes.CDLL(str(folder / "policy.so"))
        self.outputs = len(json.loads((folder / "export.json").read_text())["outputs"])
        self.state = ctypes.create_string_buffer(1 << 20)

    def load(self, data):
        # One byte in, so that the file is misaligned.
        buffer = ctypes.create_string_buffer(b"\0" + data)
        status = self.library.policy_load(
            self.state, ctypes.byref(buffer, 1), ctypes.c_size_t(len(data))
        )
        if status == OK:
            self.in_use = buffer
        return status

    def step(self, observation):
        output = np.full(self.outputs, np.nan, np.float32)
        observation = np.array(observation, np.float32)
        return self.library.policy_step(self.state, observation.ctypes, output.ctypes), output

    def control(self, observation):
        status, output = self.step(observation)
        assert status == OK
        return output

    def reset(self):
        self.library.policy_reset(self.state)


class OnnxPolicy:
    def __init__(self, folder):
        settings = onnxruntime.SessionOptions()
        settings.intra_op_num_threads = 1
        self.session = onnxruntime.InferenceSession(folder / "policy.onnx", settings)
        self.reset()

    def control(self, observation):
        output, *memory = self.session.run(None, {"observation": observation[None], **self.memory})
        self.memory = dict(zip(self.memory, memory, strict=True))
        return output[0]

    def reset(self):
        inputs = self.session.get_inputs()[1:]
        self.memory = {x.name: np.zeros((1, x.shape[1]), np.float32) for x in inputs}


def worst_error(policy, exported, episodes=2, max_steps=1000):
    """The export flies; Python follows with a memory of its own. In half ranges of the outputs."""
    loop, actions, errors = ControlLoop(from_plain(policy.config), 1, "test"), policy.actions, []
    loop.start(0)
    for _ in range(episodes):
        policy.reset()
        exported.reset()
        for _ in range(max_steps):
            output = exported.control(loop.observation[0])
            errors.append((output - policy.control(loop.observation[0])) / actions.half_range)
            action = (output - actions.centre) / actions.half_range
            if actions.discrete:
                axes = zip(actions.levels, action, strict=True)
                action = np.array([np.abs(levels - unit).argmin() for levels, unit in axes])
            if loop.step(action[None]).size:
                break
        loop.restart(np.arange(1))
    return np.abs(errors).max()


@pytest.fixture(scope="module")
def docking_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    export(random_policy("mlp"), folder)
    return folder


@pytest.fixture(scope="module")
def compiled_once(docking_folder):
    return CPolicy(docking_folder)


@pytest.mark.parametrize("actions", ["continuous", "discrete"])
@pytest.mark.parametrize("shape", ["mlp", "gru", "split", "disabled", "td7", "mrq", "nested"])
def test_onnx_and_swapped_weights_match_python(shape, actions, compiled_once, tmp_path):
    policy = random_policy(shape, f"actions={actions}", seed=1)
    export(policy, tmp_path)
    assert compiled_once.load((tmp_path / "policy.bin").read_bytes()) == OK
    assert worst_error(policy, compiled_once) < 1e-5
    assert worst_error(policy, OnnxPolicy(tmp_path)) < 1e-5


def test_the_comparison_notices_other_weights(compiled_once):
    assert compiled_once.load(weight_file(random_policy("gru", seed=2)).data) == OK
    assert worst_error(random_policy("gru", seed=3), compiled_once) > 0.1


def test_those_networks_hold_every_kind_of_layer():
    kinds = re.findall(r"'kind': '(\w+)'", str(networks(np.random.default_rng(0), 6, 3)))
    assert set(kinds) == {*network._STATELESS, "gru", "parallel"}


@pytest.mark.slow
@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_policies_match_python(name, tmp_path):
    policy = Policy.load(name)
    export(policy, tmp_path)
    compiled = CPolicy(tmp_path)
    assert compiled.load((tmp_path / "policy.bin").read_bytes()) == OK
    assert worst_error(policy, compiled) < 1e-5
    assert worst_error(policy, OnnxPolicy(tmp_path)) < 1e-5


@pytest.mark.parametrize("levels", [None, [[-1, 0.25], [0], [-1, -0.5, 0, 1]]])
def test_uneven_ranges_odd_names_and_the_example_program(levels, tmp_path):
    actions = ActionMap(["a b", "a-b", "*/ é"], [2, -8, 0], [4, 1, 1e-3], levels)
    rng = np.random.default_rng(0)
    layers = networks(rng, 4, outputs_for(actions))["gru"]
    config = {"safety": {"name": "*/ odd ??/\n"}}
    policy = Policy(layers, Normaliser.identity(4), actions, list("wxyz"), config)
    export(policy, tmp_path)
    sources = ["example.c", "policy.c", "policy_weights.c"]
    subprocess.run([*GCC, *sources, "-lm", "-o", "example"], cwd=tmp_path, check=True)
    observations = rng.normal(0, 5, (30, 4)).astype(np.float32)
    expected = np.array([policy.control(row) for row in observations])
    text = "".join(", ".join(map(str, row)) + "\n" for row in observations)
    onnx = OnnxPolicy(tmp_path)
    results = [[onnx.control(row) for row in observations]]
    for file in ([], [tmp_path / "policy.bin"]):
        printed = subprocess.check_output([tmp_path / "example", *file], input=text, text=True)
        results.append(np.loadtxt(printed.splitlines()))
    assert np.abs((results - expected) / actions.half_range).max() < 1e-5


def resealed(data, word, value):
    words = np.frombuffer(data[:-4], "<u4").copy()
    words[word] = value
    return words.tobytes() + zlib.crc32(words).to_bytes(4, "little")


def test_bad_uploads_are_refused_and_the_old_policy_flies_on(compiled_once):
    policy = random_policy("mlp")
    good = weight_file(policy).data
    assert compiled_once.load(good) == OK
    for place in np.linspace(4, len(good) - 1, 40).astype(int):
        flipped = bytearray(good)
        flipped[place] ^= 1 << place % 8
        assert compiled_once.load(bytes(flipped)) == BAD_CHECKSUM
    assert compiled_once.load(good[:-4]) == compiled_once.load(good[:-1]) == BAD_CHECKSUM
    assert compiled_once.load(b"") == compiled_once.load(b"x" * 400) == BAD_FORMAT
    assert compiled_once.load(resealed(good, 1, 2)) == BAD_FORMAT
    assert compiled_once.load(resealed(good, 3, 10**6)) == TOO_LARGE
    for word in range(4, HEADER_WORDS + 7 * 6):  # seven instructions of six words
        assert compiled_once.load(resealed(good, word, 2**32 - 1)) == BAD_FORMAT
    reordered = random_policy("mlp")
    reordered.observation_names.reverse()
    assert compiled_once.load(weight_file(reordered).data) == WRONG_INTERFACE
    assert worst_error(policy, compiled_once) < 1e-5


def test_a_step_never_gives_nan(docking_folder, tmp_path):
    compiled, policy = (
        CPolicy(shutil.copytree(docking_folder, tmp_path / "c")),
        random_policy("gru"),
    )
    good = np.ones(len(policy.observation_names), np.float32)
    assert compiled.step(good)[0] == NOT_LOADED
    compiled.load(weight_file(policy).data)
    for bad in (np.nan, np.inf):
        assert compiled.step(good * bad)[0] == BAD_OBSERVATION
        assert compiled.control(good) == pytest.approx(policy.control(good), abs=1e-5)
    policy.layers[0]["weight"][:] = 3e38
    compiled.load(weight_file(policy).data)
    assert compiled.step(1e6 * good)[0] == OVERFLOW
    policy.layers[0]["weight"][:] = np.nan
    with pytest.raises(UserError, match="NaN"):
        export(policy, tmp_path / "nan")
    assert not (tmp_path / "nan").exists()


def test_the_c_code_has_no_heap_and_stays_within_the_printed_sizes(docking_folder):
    def output(*command):
        return subprocess.check_output(command, cwd=docking_folder, text=True)

    (docking_folder / "one.c").write_text('#include "policy.h"\npolicy_t one = {0};\n')
    flags = ["-Os", "-fstack-usage", "-fno-stack-protector", "-fno-asynchronous-unwind-tables"]
    output(*GCC, *flags, "-c", "policy.c", "one.c", "policy_weights.c")
    needs = set(output("nm", "-u", "policy.o").split()) - {"U"}
    assert needs <= {"tanhf", "expm1f", "sqrtf", "fabsf", "memset"}
    table = output("size", "policy.o", "one.o", "policy_weights.o").splitlines()[1:]
    code, state, weights = (np.array(line.split()[:3], int) for line in table)
    frames = (docking_folder / "policy.su").read_text().splitlines()
    stack = sum(int(line.split("\t")[1]) for line in frames)
    cost = json.loads((docking_folder / "export.json").read_text())["cost"]
    assert code[1:].sum() == 0
    assert stack <= STACK_BYTES
    assert 0 <= cost["flash_bytes"] - code[0] - weights[0] < CODE_BYTES / 2
    assert 0 <= cost["ram_bytes"] - state.sum() - stack < STACK_BYTES


def test_the_command_prints_sizes_and_warns_past_the_ram(cli, tmp_path):
    small = random_policy("mlp")
    small.extras["warm_start"] = {}  # only training uses it, so it needs no warning
    small.save(tmp_path / "small")
    code, out, err = cli("export", tmp_path / "small", "-o", tmp_path / "out", "--format", "json")
    (row,) = json.loads(out)
    assert (code, "warning" in err) == (0, False)
    assert row["weights_bytes"] == (tmp_path / "out/policy.bin").stat().st_size
    inputs = len(small.observation_names)
    assert row["multiply_adds"] == 64 * (inputs + 64 + 3)
    random_policy("td7").save(tmp_path / "large")
    code, _, err = cli("export", tmp_path / "large", "-o", tmp_path / "out")
    assert (code, "do not fit in 256 kB" in err) == (0, True)


@pytest.mark.parametrize("controller", ["residual", "gain_scheduling"])
def test_the_files_of_a_hybrids_network_say_what_they_lack(controller, cli, tmp_path):
    policy = random_policy("mlp", f"controller={controller}")
    policy.extras["detector"] = {"mean": np.zeros(3)}
    policy.save(tmp_path)
    assert "gnc.c" in cli("export", tmp_path, "-o", tmp_path)[2]
    metadata = OnnxPolicy(tmp_path).session.get_modelmeta().custom_metadata_map
    files = [(tmp_path / name).read_text() for name in ("policy_interface.h", "export.json")]
    for text in (metadata["not_included"], *files):
        assert "baseline law is not included" in text
        assert "detector is not included" in text


def test_a_safety_cage_is_said_to_be_left_out(tmp_path):
    policy = random_policy("mlp")
    policy.config["safety"]["name"] = "cage"
    (note,) = export(policy, tmp_path)["not_included"]
    assert "safety=cage, which is not included" in note


def test_other_files_are_not_overwritten(tmp_path):
    (tmp_path / "policy.c").write_text("mine")
    with pytest.raises(UserError, match="not part of an earlier export"):
        export(random_policy("mlp"), tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
