"""gnc.c as its users meet it: the export, the C's contract, and its folder as a SOURCE."""

import json
import re
import shutil
import subprocess

import fmpy
import fmpy.validation
import numpy as np
import pytest

import spacectl
from spacectl.config.compose import compose
from spacectl.control.architectures.supervisor import Detector
from spacectl.errors import UserError
from spacectl.export.gnc import target
from spacectl.export.gnc.replay import replay, written
from spacectl.export.gnc.sources import DEVIATIONS, flight_code
from tests.flight.gnc_support import SANITIZED, STRICT, run_c, write_law
from tests.flight.test_export import networks, outputs_for
from tests.flight.test_whole_controller import policy_for
from tests.test_docs import ROOT, blocks

EXAMPLES = ROOT / "examples"
DOCKING = "baseline", "task=docking", "task.max_steps=60"
slow = pytest.mark.slow


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flight")
    spacectl.export(*DOCKING, "safety=filter", output=folder, fmu=True)
    return folder


@pytest.fixture
def flight(exported, tmp_path):
    return shutil.copytree(exported, tmp_path / "flight")


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_the_c_flies_as_python_does_and_keeps_the_safety_figures(flight):
    both = (*DOCKING, "safety=filter"), (flight,)
    words = "episodes=20", "randomization=ood", "avionics=realistic"
    python, c = (spacectl.evaluate(*source, *words).iloc[0] for source in both)
    for name in ("return", "delta_v_mps", "intervention_rate", "kind"):
        assert c[name] == python[name]
    plants, controllers, cases = zip(
        *(row["fingerprint"].split("/") for row in (python, c)), strict=True
    )
    assert (len({*plants}), len({*controllers}), len({*cases})) == (1, 2, 1)


def test_the_c_that_is_found_is_flown_and_fingerprinted(flight, cli):
    before = spacectl.evaluate(flight, "episodes=8").iloc[0]
    edit(flight / "gnc.c", "*output = result;", "result.command[0] = 0.0; *output = result;")
    _, out, err = cli("evaluate", flight, "episodes=8", "--format", "json")
    (after,) = json.loads(out)
    assert after["return"] != before["return"]
    assert after["fingerprint"] != before["fingerprint"]
    assert "gnc.c has changed" in err
    assert "runs its author's code" in err
    edit(flight / "gnc.c", "result.command[0] = 0.0;", "not C")
    assert "gnc.c does not compile" in cli("evaluate", flight)[2]


@pytest.mark.parametrize(
    ("override", "words"),
    [("baseline.gains.speed_fraction=0.1", "compiled into"), ("task.dt_s=2", "period_s")],
)
def test_an_override_that_the_c_would_ignore_is_refused(override, words, flight):
    with pytest.raises(UserError, match=words):
        spacectl.evaluate(flight, override)


def test_a_law_without_c_gives_the_former_files_and_no_source(flight, tmp_path, cli):
    (flight / "mine.txt").write_text("kept")
    words = write_law(tmp_path, "return np.sort(x)")
    code, out, err = cli(
        "export", "baseline", *words, "-cd", tmp_path, "-o", flight, "--format", "json"
    )
    assert (code, json.loads(out)[0]["whole"]) == (0, False)
    assert re.search(r"mine_\d+\.py, line \d+: np.sort has no C", err)
    assert {file.name for file in flight.iterdir()} == {"export.json", "mine.txt"}
    assert "has no gnc.c to fly" in cli("verify", flight)[2]


def test_without_a_compiler_the_code_is_said_to_be_unchecked(tmp_path, cli, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    assert "unchecked" in cli("export", *DOCKING, "-o", tmp_path)[2]
    assert json.loads((tmp_path / "export.json").read_text())["largest_difference"] is None
    assert cli("export", *DOCKING, "-o", tmp_path, "--precision", "single")[0] == 2
    monkeypatch.setattr(target.shutil, "which", lambda tool: None)
    assert "apt install" in cli("export", *DOCKING, "-o", tmp_path, "--target", "cortex-m4")[2]


def test_a_refused_step_changes_nothing_and_parameters_load_under_their_checksum(flight, tmp_path):
    spacectl.export(*DOCKING, output=(folder := tmp_path / "plain"))
    spacectl.export(*DOCKING, "baseline.gains.speed_fraction=0.25", output=tmp_path / "slower")
    body = """
        static gnc_state_t state, before;
        static gnc_output_t output, first;
        static uint8_t bytes[4096];
        gnc_parameters_t own = gnc_default_parameters;
        gnc_input_t input = {{100.0, 0.0, 0.0, 0.0, 0.0, 0.0}};
        assert(gnc_step(&state, &own, &input, &output) == GNC_NOT_READY);
        gnc_reset(&state);
        assert(gnc_step(&state, &own, &input, &output) == GNC_OK);
        before = state, first = output;
        input.measured[GNC_MEASURED_VY_MPS] = NAN;
        assert(gnc_step(&state, &own, &input, &output) == GNC_BAD_INPUT);
        input.measured[GNC_MEASURED_VY_MPS] = 0.0, own.gains[0] = NAN;
        assert(gnc_step(&state, &own, &input, &output) == GNC_BAD_RESULT);
        assert(!memcmp(&state, &before, sizeof state) && !memcmp(&output, &first, sizeof output));
        size_t size = fread(bytes, 1, sizeof bytes, fopen("../flight/gnc_parameters.bin", "rb"));
        assert(gnc_load(&own, bytes, size) == GNC_OTHER_CODE);
        size = fread(bytes, 1, sizeof bytes, fopen("../slower/gnc_parameters.bin", "rb"));
        for (size_t i = 0; i < size; i++) {
            bytes[i] ^= 4;
            assert(gnc_load(&own, bytes, size) == GNC_BAD_CHECKSUM);
            bytes[i] ^= 4;
            assert(gnc_load(&own, bytes, i) == GNC_BAD_CHECKSUM);
        }
        assert(isnan(own.gains[0]) && gnc_load(&own, bytes, size) == GNC_OK);
        assert(gnc_step(&state, &own, &input, &output) == GNC_OK);
        printf("%g", own.gains[GNC_GAIN_SPEED_FRACTION]);
    """
    assert run_c(folder, body) == "0.25"
    shutil.copy(tmp_path / "slower/gnc_parameters.bin", folder)
    with pytest.raises(UserError, match="has been replaced"):
        spacectl.evaluate(folder)


def test_the_manuals_example_compiles(flight):
    example = blocks(ROOT / "docs/guides/export.md", "c")[0]
    (flight / "example.c").write_text(example)
    subprocess.run([*STRICT, "-fsyntax-only", "example.c"], cwd=flight, check=True)


def test_the_fmu_is_valid_and_commands_what_the_c_does(flight):
    assert fmpy.validation.validate_fmu(str(flight / "gnc.fmu")) == []
    starts = {"measured.x_m": 100.0, "measured.vx_mps": -0.3, "gains.velocity_gain_per_s": 0.02}
    result = fmpy.simulate_fmu(
        str(flight / "gnc.fmu"), stop_time=2.0, output_interval=0.5, start_values=starts
    )
    body = """
        gnc_state_t state;
        gnc_output_t output;
        gnc_parameters_t own = gnc_default_parameters;
        gnc_input_t input = {{100.0, 0.0, 0.0, -0.3, 0.0, 0.0}};
        own.gains[GNC_GAIN_VELOCITY_GAIN_PER_S] = 0.02;
        gnc_reset(&state);
        assert(gnc_step(&state, &own, &input, &output) == GNC_OK);
        printf("%.17g", output.command[GNC_COMMAND_FX_N]);
    """
    assert result["command.fx_N"][-1] == float(run_c(flight, body)) != 0
    assert not result["status"].any()


@slow
@pytest.mark.parametrize(
    ("overrides", "shape"),
    [
        ("task=docking controller=rl actions=discrete safety=filter", "mlp"),
        ("task=docking controller=residual baseline=best", "mrq"),
        ("task=cubesat controller=rl baseline=best safety=cage", "nested"),
        ("task=smallsat controller=gain_scheduling", "split"),
    ],
)
def test_supervised_networks_of_every_shape_equal_python(overrides, shape):
    words = (
        "controller.supervisor.enabled=true",
        "controller.command_history=2",
        "task.max_steps=80",
    )
    config = compose(*overrides.split(), *words, "controller.supervisor.resume_steps=2")
    policy = policy_for(config)
    outputs = outputs_for(policy.actions)
    policy.layers = networks(np.random.default_rng(0), len(policy.normaliser.mean), outputs)[shape]
    mean, std = policy.normaliser.mean, policy.normaliser.std
    seen = mean + std * np.random.default_rng(0).uniform(-1.3, 1.3, (999, len(mean)))
    policy.extras["detector"] = vars(Detector.fit(seen))
    code = flight_code(config, policy)
    assert "handovers" in code.interface.report
    assert replay(config, policy, code).largest_difference < 1e-4
    with written(code) as folder:
        subprocess.run([*STRICT, "-fsyntax-only", "gnc.c"], cwd=folder, check=True)


@slow
@pytest.mark.parametrize(
    "source",
    [
        *(f"{name}_robust" for name in ("asteroid", "cubesat", "inspection", "mars_radar")),
        "reentry_robust task.max_steps=300",
        "baseline task=docking baseline=best safety=filter",
        "baseline task=inspection baseline=free_ellipse",
        "baseline task=cubesat baseline=slew_and_hold",
        "baseline task=mars_landing baseline=sinking_gate",
        "baseline task=asteroid_landing baseline=shaped_drift",
    ],
)
def test_shipped_controllers_are_whole_and_survive_any_input(source, tmp_path):
    row = spacectl.export(*source.split(), output=tmp_path).iloc[0]
    assert row["whole"]
    assert row["largest_difference"] < 1e-5
    body = """
        static gnc_state_t state;
        static gnc_output_t output;
        static gnc_parameters_t own;
        static uint8_t bytes[1 << 20];
        union { gnc_input_t named; double all[sizeof(gnc_input_t) / 8]; } input;
        const double sizes[] = {1.0, 30.0, 0.0, 1e-300, 1e12, 1e300, INFINITY};
        uint32_t draw = 1, accepted = 0;
        size_t size = fread(bytes, 1, sizeof bytes, fopen("gnc_parameters.bin", "rb"));
        assert(gnc_load(&own, bytes, size) == GNC_OK);
        assert(!memcmp(&own, &gnc_default_parameters, sizeof own));
        for (size_t step = 0; step < 700; step++) {
            if (step % 20 == 0) gnc_reset(&state);
            for (size_t i = 0; i < sizeof input / 8; i++) {
                draw = draw * 1664525u + 1013904223u;
                input.all[i] = (draw / 2147483648.0 - 1.0) * sizes[(draw >> 9) % 5 ? 0 : step % 7];
            }
            accepted += gnc_step(&state, &own, &input.named, &output) == GNC_OK;
            for (int i = 0; i < GNC_COMMAND_COUNT; i++) assert(isfinite(output.command[i]));
        }
        printf("%u", accepted);
    """
    assert 100 < int(run_c(tmp_path, body, *SANITIZED)) < 700


@slow
@pytest.mark.parametrize(
    "overrides",
    [
        "task=smallsat navigation=mekf",
        "task=mars_landing baseline=gated controller.observes=[measurements,law]",
    ],
)
def test_a_hybrid_that_observes_estimates_is_exported_in_every_form(overrides, tmp_path):
    config = compose(*overrides.split(), "controller=residual")
    policy_for(config, "mlp").save(tmp_path / "policy")
    assert spacectl.export(tmp_path / "policy", output=tmp_path / "flight")["whole"][0]
    sources = [file.name for file in (tmp_path / "flight").glob("policy*.c")]
    build = ["gcc", "-DPOLICY_SELF_TEST_MAIN", *sources, "-lm", "-o", "self_test"]
    for command in (build, ["./self_test"]):
        subprocess.run(command, cwd=tmp_path / "flight", check=True)


@slow
def test_a_users_c_is_included_as_it_is_and_has_pythons_margins(tmp_path):
    law = "baseline", "task=my_sat", "baseline=profiled_pid", "task.max_steps=900"
    folders = [str(EXAMPLES / "smallsat")]
    table = spacectl.export(*law, output=tmp_path, config_dirs=folders, target="cortex-m7")
    assert table["whole"][0]
    assert (tmp_path / "own/vectors.h").read_bytes() == (
        EXAMPLES / "smallsat/vectors.h"
    ).read_bytes()
    python = spacectl.stability(*law, "episodes=2", config_dirs=folders)
    c = spacectl.stability(tmp_path, "episodes=2")
    assert c["stable"].all()
    assert np.allclose(c["phase_margin_deg"], python["phase_margin_deg"], atol=0.01)
    before = spacectl.evaluate(tmp_path, "episodes=2")["fingerprint"][0]
    edit(tmp_path / "own/vectors.h", "static", "/* edited */ static")
    assert spacectl.evaluate(tmp_path, "episodes=2")["fingerprint"][0] != before
    spacectl.export(*DOCKING, output=tmp_path)
    assert not (tmp_path / "own").exists()


@slow
def test_the_docking_network_fits_its_budget_on_the_m4(tmp_path):
    row = spacectl.export("docking", output=tmp_path, target="cortex-m4").iloc[0]
    assert 2 * row["multiply_adds"] < row["instructions_max"] <= 25_000
    assert row["weights_bytes"] < row["target_flash_bytes"] < 32_000
    assert 2 * 64 * 4 < row["stack_bytes"] < 2000


@slow
def test_a_target_that_computes_otherwise_is_refused(tmp_path, cli):
    assert (
        cli("new-baseline", "mine", "--task", "docking", "--language", "c", "-o", tmp_path)[0] == 0
    )
    (file,) = tmp_path.rglob("mine.c")
    start, _, end = file.read_text().rpartition("}")
    file.write_text(f"{start}command[0] = 0.01 * (double)sizeof(long);}}{end}")
    words = "baseline=mine", "-cd", file.parent, "-o", tmp_path / "out", "--target", "cortex-m4"
    assert "differs from the host's" in cli("export", *DOCKING, *words)[2]
    assert not (tmp_path / "out").exists()


@slow
def test_single_precision_is_judged_in_closed_loop(tmp_path):
    spacectl.export("docking_robust", output=tmp_path, precision="single")
    strict = [*STRICT, "-Wdouble-promotion", "-O2", "-c", "gnc.c"]
    subprocess.run(strict, cwd=tmp_path, check=True)
    before = (tmp_path / "gnc.c").read_bytes()
    with pytest.raises(UserError, match="Single precision breaks"):
        spacectl.export(
            "baseline", "task=mars_radar", "baseline=best", output=tmp_path, precision="single"
        )
    assert (tmp_path / "gnc.c").read_bytes() == before


@slow
def test_every_misra_finding_has_a_recorded_deviation(flight):
    command = ["cppcheck", "-q", "--enable=style", "--addon=misra", "--std=c99", "--template={id}"]
    done = subprocess.run([*command, "gnc.c"], cwd=flight, capture_output=True, text=True)
    rules = set(re.findall(r"misra-c2012-(\S+)", done.stderr))
    assert rules
    assert rules <= DEVIATIONS.keys()
    assert all(f"Rule {rule}:" in (flight / "gnc.c").read_text() for rule in rules)
