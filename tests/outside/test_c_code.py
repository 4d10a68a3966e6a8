"""Laws and navigation in C."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import spacectl
from spacectl.config.compose import Composer
from spacectl.config.resolve import run_id
from spacectl.control.loop import ControlLoop
from spacectl.errors import UserError, collecting_warnings
from spacectl.evaluation.batch import Batch, Cases
from spacectl.evaluation.runner import run_cases
from spacectl.evaluation.task_checks import check_task
from spacectl.fingerprint.fingerprint import Fingerprint
from spacectl.orchestration.in_process import train_in_process
from tests.helpers import fly

EXAMPLES = Path(__file__).parents[2] / "examples"
DISPERSED = "task=smallsat", "randomization=envelope", "avionics=realistic"
CODE = """#include <stdlib.h>
size_t law_state_size(void) { return sizeof(double); }
void law_reset(void *state, const double *gains, const double *measured) {}
void law_step(void *state, const double *gains, const double *measured, const double *sent,
              double *command) {
    for (int i = 0; i < 3; i++) command[i] = -gains[0] * measured[i] - 5 * measured[3 + i];
    BODY
}
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))


def docking_law(body, yaml=""):
    Path("my laws/baseline").mkdir(parents=True, exist_ok=True)
    Path("my laws/mine.c").write_text(CODE.replace("BODY", body))
    Path("my laws/baseline/mine.yaml").write_text(f"file: mine.c\ngains: {{k: 0.01}}\n{yaml}")
    overrides = "task=docking", "task.max_steps=20", "controller=baseline", "baseline=mine"
    return Composer(["my laws"]).compose(overrides)


def figures(config, count=4):
    return run_cases(config, None, Cases("test", np.arange(count)))


@pytest.mark.slow
@pytest.mark.parametrize("controller", ["baseline", "residual", "gain_scheduling"])
def test_the_c_law_and_its_python_twin_fly_alike(controller):
    seen = []
    for law in ("best", "profiled_pid"):
        words = *DISPERSED, f"controller={controller}", f"baseline={law}", "task.max_steps=500"
        loop = ControlLoop(Composer([str(EXAMPLES / "smallsat")]).compose(words), 4, "test")
        loop.start(0)
        action = np.random.default_rng(0).uniform(-0.1, 0.1, (4, len(loop.actions.names)))
        fly(loop, 600, action)  # into a second episode
        seen.append(loop.task.truth)
    np.testing.assert_allclose(*seen, rtol=0, atol=1e-10)


def test_the_example_in_c_follows_the_task_s_step():
    words = "task=smallsat", "baseline=profiled_pid", "task.dt_s=0.2"
    assert Composer([str(EXAMPLES / "smallsat")]).compose(words).baseline.constants["DT_S"] == 0.2


@pytest.mark.slow
def test_both_adapters_fly_the_law_inside_them():
    composer, words = (
        Composer([str(EXAMPLES / "adapters")]),
        ["task=smallsat", "controller=baseline"],
    )
    errors = [
        figures(composer.compose([*words, f"baseline={name}"]), 2).figures["final_error_deg"]
        for name in ("flight_code", "simulink")
    ]
    assert (errors[0] < 0.1).all()
    np.testing.assert_allclose(*errors, rtol=1e-3)


@pytest.mark.parametrize("file", ["flight/pointing.c", "flight/pointing.h", "flight_adapter.c"])
def test_an_edit_to_any_file_changes_the_fingerprint_and_the_build(file):
    shutil.copytree(EXAMPLES / "adapters", "own")
    config = Composer(["own"]).compose(
        ["task=smallsat", "controller=baseline", "baseline=flight_code"]
    )
    before = Fingerprint.of(config)
    ControlLoop(config, 1, "test")
    Path("own", file).write_text("#error edited\n" + Path("own", file).read_text())
    assert Fingerprint.of(config).controller != before.controller
    assert Fingerprint.of(config).plant == before.plant
    with pytest.raises(UserError, match=f"{file}:1:.*edited"):
        ControlLoop(config, 1, "test")


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("command[0] = unknown;", r"mine.c:7:.*unknown"),
        ("double missing(void); command[0] = missing();", r"(?s)missing.*`sources`"),
        ('\n#define NAME "hidden.h"\n#include NAME\n', "hides it from the fingerprint"),
    ],
)
def test_code_that_cannot_be_built_is_refused_with_its_cause(body, words):
    config = docking_law(body)
    Path("my laws/hidden.h").touch()
    with pytest.raises(UserError, match=words):
        figures(config)


def test_a_hidden_table_is_covered_once_it_is_listed_under_sources():
    config = docking_law('\n#define NAME "table.inc"\n#include NAME\n', "sources: [table.inc]")
    seen = []
    for force_n in (0.01, 0.02):
        Path("my laws/table.inc").write_text(f"command[0] = {force_n};")
        loop = ControlLoop(config, 1, "test")
        loop.start(0)
        fly(loop, 1)
        assert loop.applied_controls[0, 0] == pytest.approx(force_n)
        seen.append(Fingerprint.of(config).controller)
    assert seen[0] != seen[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("*(volatile int *)0 = 1", "SIGSEGV"),
        ("abort()", "SIGABRT"),
        ("exit(1)", "called exit"),
        ("command[3] = 1", "`command`, whose length is 3"),
        ("command[0] = gains[1]", "`gains`, whose length is 1"),
        ("((double *)state)[1] = 1", "end of `state`"),
    ],
)
def test_a_crash_fails_its_cases_alone_and_names_the_law(fault, words):
    sound = run_cases(docking_law(""), None, Cases("test", np.arange(8)), starts=True)
    flown = figures(docking_law(f"if (!sent[0] && measured[0] > 0) {fault};"), 8)
    hit = sound.starts["start_x_m"] > 0
    assert 0 < hit.sum() < 8
    np.testing.assert_array_equal(flown.figures["diverged"], hit)
    np.testing.assert_array_equal(flown.figures["return"][~hit], sound.figures["return"][~hit])
    assert "baseline=mine" in flown.divergence()
    assert words in flown.divergence()


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("static const double k[] = {1, 2}; command[0] *= k[measured[0] > 0];", "ok"),
        ("static long calls; if (++calls > 1e9) command[0] = 0;", "static or global calls"),
        ("*(void **)state = state;", "pointer into its own"),
    ],
)
def test_check_task_finds_state_that_is_not_the_episode_s(body, words):
    outcome = check_task(docking_law(body))["baseline"]
    assert outcome == "ok" if words == "ok" else words in outcome


def test_a_batch_under_a_c_law_can_shrink():
    config, cases = (
        docking_law("command[0] += 1e-4 * ++*(double *)state;"),
        Cases("test", np.arange(8)),
    )
    batch = Batch(config, None, cases)
    fly(batch.loop, 5)
    whole, batch.running[:3] = batch.loop, False
    assert batch.shrink()
    np.testing.assert_array_equal(fly(batch.loop, 5), fly(whole, 5)[:, 3:])


def test_a_navigation_in_c_feeds_a_law_in_c_in_its_own_order():
    docking_law("")
    Path("my laws/navigation").mkdir()
    Path("my laws/navigation/swap.yaml").write_text(
        "file: swap.c\ngains: {k: 2.0}\nconstants: {COUNT: 6}\nestimates: [a, b, c, d, e, f, x_m]"
    )
    Path("my laws/swap.c").write_text(
        """size_t navigation_state_size(void) { return sizeof(double); }
        void navigation_reset(void *s, const double *g, const double *m) { *(double *)s = m[0]; }
        void navigation_step(void *s, const double *g, const double *m, const double *sent,
                             double *estimate) {
            for (int i = 0; i < COUNT; i++) estimate[i] = m[i] * 1e-3 * g[0];
            estimate[COUNT] = *(double *)s;
        }"""
    )
    words = "task=docking", "controller=baseline", "baseline=mine", "navigation=swap"
    loop = ControlLoop(Composer(["my laws"]).compose(words), 3, "test")
    loop.start(0)
    start = loop.task.state.copy()
    fly(loop, 1)
    assert loop.applied_controls == pytest.approx(-2e-3 * (0.01 * start[:, :3] + 5 * start[:, 3:]))
    assert loop.task.measured() == pytest.approx(np.c_[start[:, 0], loop.task.state[:, 1:]])
    assert check_task(loop.config)["navigation"] == "ok"
    short = Composer(["my laws"]).compose([*words, "navigation.constants.COUNT=5"])
    assert "writes no number to x_m" in check_task(short)["navigation"]


@pytest.mark.slow
def test_the_scaffold_in_c_is_checked_and_tuned_on_an_own_task(cli):
    assert cli("new-task", "probe")[0] == 0
    assert cli("new-baseline", "mine", "--task", "probe", "--language", "c")[0] == 0
    code, out, _ = cli("check-task", "probe", "baseline=mine")
    assert code == 0, out
    words = "task=probe", "baseline=mine", "controller=baseline,tuned", "steps=300000"
    plain, tuned = train_in_process(
        *words,
        "tracker=none",
        "evaluation.episodes=20",
        "output=runs",
        composer=Composer(["probe"]),
    )
    returns = [spacectl.evaluate(run.path)["return"][0] for run in (plain, tuned)]
    assert returns[1] > 2 * returns[0]


def test_gains_in_another_order_are_another_law():
    docking_law("")
    seen = []
    for gains in ("{k: 0.01, spare: 1}", "{spare: 1, k: 0.01}"):
        Path("my laws/baseline/mine.yaml").write_text(f"file: mine.c\ngains: {gains}")
        words = "task=docking", "controller=baseline", "baseline=mine"
        config = Composer(["my laws"]).compose(words)
        seen += [run_id(config), Fingerprint.of(config).controller]
    assert len(set(seen)) == 4


@pytest.mark.parametrize(
    "word", ["baseline.gains.kk=1", "baseline.gains={kk:1}", "~baseline.gains.k"]
)
def test_a_gain_that_the_c_would_not_read_is_refused(word):
    config = docking_law("")
    with pytest.raises(UserError, match=r"is not a gain|by position"):
        Composer(["my laws"]).recompose(config, [word])


@pytest.mark.slow
def test_a_stored_constant_that_no_longer_follows_the_task_is_named():
    words = "task=smallsat", "controller=baseline", "baseline=profiled_pid", "tracker=none"
    composer, heard = Composer([str(EXAMPLES / "smallsat")]), []
    (run,) = train_in_process(*words, "evaluation.episodes=2", "output=runs", composer=composer)
    with collecting_warnings(heard.append):
        spacectl.evaluate(run.path, "task.dt_s=0.2")
    assert any("DT_S stays at 0.1, as task.dt_s was" in text for text in heard)
