"""What a task sets in an FMU takes effect, or is refused."""

import re
import subprocess
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi2 import FMU2Slave
from fmpy.fmi3 import FMU3Slave

import spacectl
from spacectl.cli import main
from spacectl.config.compose import Composer
from spacectl.control.loop import ControlLoop
from spacectl.errors import UserError
from spacectl.evaluation.rollouts import evaluate_cases

pytestmark = pytest.mark.slow

SOURCE = Path(__file__).with_name("wheel.c").read_text()
HABITS = ("SHARED", "OPEN", "FIXED_STEP", "GUESS")
PARAMETER = 'causality="parameter" variability="fixed"'
MODES = """<TypeDefinitions><EnumerationType name="Mode"><Item name="a" value="1"/>
<Item name="b" value="2"/><Item name="c" value="5"/></EnumerationType></TypeDefinitions>"""


def description(version, habit, limit, aliases, more, flags):
    rows = [
        ("torque", 'causality="input"', 'start="0"', "motor.tau"),
        ("rate", 'causality="output"', "", ""),
        ("inertia", PARAMETER, 'start="2"', "rotor.J"),
        ("limit", PARAMETER, f'start="{limit}"', ""),
        ("w", f'initial="{"approx" if habit == "GUESS" else "exact"}"', 'start="1"', ""),
    ]
    for reference, (name, kind, start, alias) in reversed(list(enumerate(rows))):
        head, names = f'valueReference="{reference}" {kind}', [alias] * bool(aliases and alias)
        if version == 3:
            inner = "".join(f'<Alias name="{each}"/>' for each in names)
            more = f'<Float64 name="{name}" {head} {start}>{inner}</Float64>{more}'
        else:
            for each in [*names, name]:
                more = (
                    f'<ScalarVariable name="{each}" {head}><Real {start}/></ScalarVariable>{more}'
                )
    token = "guid" if version == 2 else "instantiationToken"
    return f"""<fmiModelDescription fmiVersion="{version}.0" modelName="wheel" {token}="1">
<CoSimulation modelIdentifier="wheel" {flags}/>{MODES * (version == 3)}
<DefaultExperiment startTime="0" stopTime="20" stepSize="0.2"/>
<ModelVariables>{more}</ModelVariables><ModelStructure/></fmiModelDescription>"""


@pytest.fixture
def scaffold(tmp_path):
    """Builds the flywheel and gives the folder of its task, as `new-task` writes it."""

    def build(version=2, habit="", limit="5", aliases=False, more="", flags="", start="{}"):
        defined = set(re.findall(r"fmi\d\w+", SOURCE))
        defined |= {f"fmi{version}{name}" for name in re.findall(r"BOTH\((\w+)", SOURCE)}
        wanted = dir(FMU2Slave if version == 2 else FMU3Slave)
        missing = {name for name in wanted if name.startswith(f"fmi{version}")} - defined
        code = SOURCE + "".join(f"int {name}(void) {{ return 3; }}\n" for name in missing)
        macros = [f"-D{each}={int(each == habit)}" for each in HABITS]
        command = ["cc", "-shared", "-fPIC", *macros, "-xc", "-", "-o", tmp_path / "w.so", "-lm"]
        subprocess.run(command, input=code.encode(), check=True)
        platform = fmpy.platform if version == 2 else fmpy.platform_tuple
        with zipfile.ZipFile(fmu := tmp_path / "w.fmu", "w") as archive:
            xml = description(version, habit, limit, aliases, more, flags)
            archive.writestr("modelDescription.xml", xml)
            library = f"binaries/{platform}/wheel{fmpy.sharedLibraryExtension}"
            archive.write(tmp_path / "w.so", library)
        folder = tmp_path / "wheel"
        assert main(["new-task", "wheel", "--fmu", str(fmu), "-o", str(folder)]) == 0
        file = folder / "wheel.py"
        file.write_text(file.read_text().replace("return {}", f"return {start}"))
        return folder

    return build


def config_of(folder, *overrides):
    return Composer([str(folder)]).compose(["task=wheel", "controller=baseline", *overrides])


def final_rates(folder, *overrides, **context):
    config = config_of(folder, "evaluation.episodes=2", *overrides)
    fixed = {name: np.array(values, float) for name, values in context.items()}
    table = evaluate_cases(config, None, "test", fixed_context=fixed).tables["episodes"]
    return table["final_rate"].where(table["diverged"] == 0).tolist()


def exact(inertia):
    """After 100 steps of 0.2 s under the placeholder law, torque = -rate."""
    return pytest.approx((1 - 0.2 / inertia) ** 100, rel=1e-4)


@pytest.mark.parametrize("version", [2, 3])
def test_the_names_of_one_variable_are_one_parameter_or_control(scaffold, version):
    folder = scaffold(version, aliases=True)
    fmu = config_of(folder).task.fmu
    assert (list(fmu.inputs), list(fmu.parameters)) == (["torque"], ["inertia", "limit"])
    assert final_rates(folder, inertia=[2, 8]) == [exact(2), exact(8)]
    heavy = "task=wheel", "episodes=50", "randomization.parameters.inertia=[5,8]"
    assert spacectl.verify("baseline", *heavy, config_dirs=[folder]).failures[0] == 50
    with pytest.raises(UserError, match=r"inertia and task\.fmu\.parameters\.j are one variable"):
        final_rates(folder, "task.fmu.parameters.j={variable:rotor.J,nominal:2}")


def test_a_start_does_not_silently_replace_a_draw(scaffold):
    folder = scaffold(3, aliases=True, start='{"rotor.J": 4.0}')
    assert final_rates(folder) == [exact(4)] * 2
    with pytest.raises(UserError, match="varying that would have no effect"):
        final_rates(folder, inertia=[2, 8])


@pytest.mark.parametrize("limit", ["1E+60", "INF"])
def test_an_open_limiter_stays_open(scaffold, limit):
    assert final_rates(scaffold(habit="OPEN", limit=limit)) == [exact(2)] * 2  # 2.656e-5


def test_a_start_that_initialisation_discards_is_refused(scaffold):
    folder = scaffold(habit="GUESS", start='{"w": 30.0}')
    assert '{"w": uniform' not in (folder / "wheel.py").read_text()
    with pytest.raises(UserError, match="w was set to 30, but is 1 after initialisation"):
        final_rates(folder)


def test_instances_that_share_parameters_get_a_process_each(scaffold):
    folder = scaffold(habit="SHARED")
    assert final_rates(folder, inertia=[2, 8]) == [exact(2), exact(8)]
    without_context = ("~task.fmu.parameters.inertia", "~task.fmu.parameters.limit")
    for overrides in ((), without_context):
        assert ControlLoop(config_of(folder, *overrides), 2, "test").task.hosting == "own_process"


def test_after_a_fatal_status_the_others_fly_again_in_a_new_process(scaffold):
    first, fatal, last = final_rates(scaffold(), inertia=[2, 13, 8])
    assert (first, np.isnan(fatal), last) == (exact(2), True, exact(8))


@pytest.mark.parametrize(("version", "flags"), [(2, ""), (3, 'fixedInternalStepSize="0.2"')])
def test_a_step_under_the_fmus_own_is_refused(scaffold, version, flags):
    folder = scaffold(version, "FIXED_STEP", flags=flags)
    assert final_rates(folder) == [exact(2)] * 2
    for override in ("task.fmu.dt_s=0.1", "task.fmu.substeps=2"):
        with pytest.raises(UserError, match=r"only in steps of 0\.2 s"):
            final_rates(folder, override)


@pytest.mark.parametrize(
    ("kind", "limits", "wrong"),
    [("UInt8", (0, 2), "low=-1"), ('Enumeration declaredType="Mode"', (1, 2), "high=5")],
)
def test_whole_inputs_keep_to_their_values_and_structure_is_refused(scaffold, kind, limits, wrong):
    folder = scaffold(
        3,
        more=f'<{kind} name="mode" valueReference="5" causality="input" start="1"/><UInt64 '
        'name="size" valueReference="6" causality="structuralParameter" variability="fixed" '
        'start="3"/>',
    )
    mode = config_of(folder).task.fmu.inputs["mode"]
    assert (mode.low, mode.high) == limits
    assert np.isfinite(final_rates(folder)).all()
    with pytest.raises(UserError, match="mode takes"):
        final_rates(folder, f"task.fmu.inputs.mode.{wrong}")
    with pytest.raises(UserError, match="structural parameter"):
        final_rates(folder, "task.fmu.parameters.size={variable:size,nominal:4}")


@pytest.mark.parametrize(
    "options", [{"habit": "OPEN", "limit": "1E+60"}, {"version": 3, "aliases": True}]
)
def test_an_untouched_scaffold_passes_check_task(scaffold, options):
    assert main(["check-task", "task=wheel", "--config-dir", str(scaffold(**options))]) == 0
