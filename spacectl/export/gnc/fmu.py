"""gnc.fmu: the same C as an FMI 2 co-simulation FMU, with its sources and this host's binary."""

import io
import subprocess
import sys
import uuid
import zipfile
from pathlib import Path
from string import Template
from xml.etree import ElementTree

from spacectl.assessment.exports import PARAMETER_FILE
from spacectl.errors import UserError
from spacectl.export.gnc.replay import written
from spacectl.export.gnc.sources import FlightCode
from spacectl.export.origin import Origin
from spacectl.tasks.outside.c_code.compiler import host_compiler

_WRAPPER = "gnc_fmu.c"
_BINARY = "darwin64/gnc.dylib" if sys.platform == "darwin" else "linux64/gnc.so"


def fmu(code: FlightCode, origin: Origin) -> bytes:
    guid = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, f'{origin.fingerprint} {code.code_id}')}}}"
    template = Template(Path(__file__).with_name("fmu.c.in").read_text())
    wrapper = template.substitute(guid=guid, period_s=repr(code.interface.period_s)).encode()
    with written(code) as folder:
        (folder / _WRAPPER).write_bytes(wrapper)
        command = [
            *host_compiler(), "-O2", "-fPIC", "-shared", "-ffp-contract=off", "-fvisibility=hidden",
            *(f"-I{each}" for each in code.include_folders),
            *code.sources, _WRAPPER, "-lm", "-o", "binary",
        ]  # fmt: skip
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        if done.returncode:
            raise UserError(f"The FMU does not compile:\n{done.stderr[:2000]}")
        binary = (folder / "binary").read_bytes()
    sources = {name: data for name, data in code.files.items() if name != PARAMETER_FILE}
    members = {
        "modelDescription.xml": _description(code, guid, origin),
        f"binaries/{_BINARY}": binary,
        **{
            f"sources/{k}": origin.stamped(k, v) for k, v in (sources | {_WRAPPER: wrapper}).items()
        },
    }
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        for name, data in members.items():  # without a date, so that equal exports are equal
            zipped.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def _description(code: FlightCode, guid: str, origin: Origin) -> bytes:
    interface, add = code.interface, ElementTree.SubElement
    root = ElementTree.Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName="gnc",
        guid=guid,
        description=f"From {origin.name}, {origin.fingerprint}",
        generationTool="spacectl",
    )
    abilities = {
        "canHandleVariableCommunicationStepSize": "true",
        "canNotUseMemoryManagementFunctions": "true",
    }
    files = add(add(root, "CoSimulation", abilities, modelIdentifier="gnc"), "SourceFiles")
    for name in (*code.sources, _WRAPPER):
        add(files, "File", name=name)
    add(root, "DefaultExperiment", startTime="0", stepSize=repr(interface.period_s))
    variables, outputs = add(root, "ModelVariables"), add(add(root, "ModelStructure"), "Outputs")

    def variable(name: str, reference: int, causality: str, kind: str, start: float) -> None:
        how = {"variability": "tunable" if causality == "parameter" else "discrete"}
        how |= {"initial": "exact"} if causality != "input" else {}
        one = add(variables, "ScalarVariable", how, name=name, causality=causality)
        one.set("valueReference", str(reference))
        add(one, kind, start=repr(start))
        if causality == "output":
            add(outputs, "Unknown", index=str(len(variables)), dependencies="")

    roles = dict.fromkeys(("measured", "guidance", "handover"), "input")
    for array, causality in (roles | {"command": "output", "gains": "parameter"}).items():
        for name in interface.names(array):
            start = interface.gains[name] if array == "gains" else 0.0
            variable(f"{array}.{name}", len(variables), causality, "Real", start)
    variable("status", 0, "output", "Integer", 0)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "UTF-8", xml_declaration=True))
