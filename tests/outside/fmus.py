"""Builds the FMUs that the tests and the benchmark use, and a task around one."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy
from fmpy.fmi2 import FMU2Slave
from fmpy.fmi3 import FMU3Slave

HERE = Path(__file__).parent
SOURCE = HERE / "slew.c"
# Name, causality and further attributes, in the order of their value references.
_REALS = (
    ("torque", "input", 'start="0" unit="N.m" min="-0.05" max="0.05"'),
    ("angle", "output", 'start="0" unit="rad"'),
    ("rate", "output", 'start="0" unit="rad/s" nominal="0.1"'),
    ("inertia", "parameter", 'start="10" unit="kg.m2"'),
    ("disturbance", "parameter", 'start="0" unit="N.m"'),
    ("impulse", "local", ""),
    ("fault", "parameter", 'start="0"'),
)
_KINDS = {"output": 'initial="exact"', "parameter": 'variability="fixed"'}


def description(version, flags=""):
    variables = []
    for reference, (name, causality, attributes) in enumerate(_REALS):
        head = f'name="{name}" valueReference="{reference}" causality="{causality}" '
        head += _KINDS.get(causality, "")
        variables.append(
            f"<ScalarVariable {head}><Real {attributes}/></ScalarVariable>"
            if version == 2
            else f"<Float64 {head} {attributes}/>"
        )
    counter = 'name="solver.steps" valueReference="7" variability="discrete"'
    variables += (
        [f"<ScalarVariable {counter}><Integer/></ScalarVariable>"]
        if version == 2
        else [
            f"<Int32 {counter}/>",
            '<Float64 name="state" valueReference="8" initial="exact" start="0 0">'
            '<Dimension start="2"/></Float64>',
        ]
    )
    token = "guid" if version == 2 else "instantiationToken"
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="{version}.0" modelName="slew" {token}="slew">
  <CoSimulation modelIdentifier="slew" {flags}/>
  <DefaultExperiment startTime="0" stopTime="120" stepSize="1"/>
  <ModelVariables>{"".join(variables)}</ModelVariables>
  <ModelStructure/>
</fmiModelDescription>"""


def c_fmu(folder, version=2, macros=(), flags=""):
    """FMPy wants every function of the standard, so those that slew.c lacks return an error."""
    folder.mkdir(parents=True, exist_ok=True)
    functions = dir(FMU2Slave if version == 2 else FMU3Slave)
    missing = {f for f in functions if f.startswith(f"fmi{version}")}
    missing -= set(re.findall(r"fmi\d\w+", SOURCE.read_text()))
    stubs = "".join(f"int {name}(void) {{ return 3; }}\n" for name in sorted(missing))
    (folder / "slew.c").write_text(SOURCE.read_text() + stubs)
    options = [f"-D{macro}" for macro in (f"FMI={version}", *macros)]
    compiler = ["cc", "-shared", "-fPIC", "-O1", "-fno-builtin-malloc", *options]
    subprocess.run([*compiler, "slew.c", "-o", "slew.so"], cwd=folder, check=True)
    platform = fmpy.platform if version == 2 else fmpy.platform_tuple
    with zipfile.ZipFile(folder / "slew.fmu", "w") as archive:
        archive.writestr("modelDescription.xml", description(version, flags))
        archive.write(folder / "slew.so", f"binaries/{platform}/slew{fmpy.sharedLibraryExtension}")
    return folder / "slew.fmu"


def python_fmu(folder):
    """The same model, exported by another tool than our own hand."""
    command = ["-m", "pythonfmu", "build", "-f", HERE / "slew_model.py", "-d", folder]
    subprocess.run([sys.executable, *command], check=True)
    return folder / "Slew.fmu"


def slew_task(folder, fmu):
    """A config folder with task=slew: the scaffold's slew, with `fmu` as its plant."""
    (folder / "task").mkdir(parents=True)
    (folder / "slew.fmu").write_bytes(fmu.read_bytes())
    (folder / "slew.py").write_text((HERE / "slew_task.py").read_text())
    (folder / "task" / "slew.yaml").write_text((HERE / "slew_task.yaml").read_text())
    return folder
