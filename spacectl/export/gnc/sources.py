"""Put gnc.c, gnc.h and gnc_parameters.bin together."""

import re
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from spacectl.assessment.exports import PARAMETER_FILE
from spacectl.config.schema import RunConfig
from spacectl.control.policy import Policy
from spacectl.export.gnc.interface import ARRAYS, Interface
from spacectl.export.gnc.network import add_network
from spacectl.export.gnc.stages import Stages, trace
from spacectl.export.gnc.user_c import FOLDER, user_files
from spacectl.export.translate.text import comment, laid_out, words_of
from spacectl.export.translate.unit import Section, Unit
from spacectl.export.translate.values import Kind
from spacectl.readers.c_files import SOURCE_SUFFIXES

# From MISRA C:2012, as far as cppcheck finds them. gnc.c records each with its reason.
DEVIATIONS = {
    "2.2": "The Python's statements are all kept, even one that changes nothing.",
    "2.4": "The enumerations only name indices, and so have no tag or type.",
    "2.5": "gnc.h defines macros for its callers.",
    "8.7": "The functions of gnc.h are for other files.",
    "8.9": "Constant tables stand together, before the functions.",
    "9.3": "{0} zeroes a whole array or struct, and a struct is copied whole.",
    "10.8": "A result is rounded to float, or made real, just where Python does that.",
    "12.1": "Where only operators of one precedence meet, no parentheses are added.",
    "15.4": "A loop has as many breaks as its Python has.",
    "15.5": "A function returns early where its Python does.",
    "21.15": "memcpy turns the words of a parameter file into numbers.",
}
_INPUTS = ("measured", "guidance", "handover")
_OUTPUTS = ("command", "controls", "observation", "network")
_ABOUT = {
    "measured": "The sensors' readings. One without a new sample repeats its last.",
    "guidance": "What guidance asks for.",
    "handover": "How things stand when control begins. Only the first step uses it.",
    "gains": "The classical law's gains.",
    "command": "For the actuators.",
    "controls": "As they left the safety stage, before the allocation.",
    "observation": "For telemetry: what the network read.",
    "network": "For telemetry: what the network gave, before any limit, scaling or choice.",
    "report": "What gnc_report gives.",
}
_DECLARED = {
    "state": "gnc_state_t *state",
    "parameters": "const gnc_parameters_t *parameters",
    "input": "const gnc_input_t *input",
    "output": "gnc_output_t *output",
    "report": "gnc_real report[]",
}
# The fixed part of gnc.c has these, so no translated function may.
_OWN_NAMES = ("read_input", "word_at", "checksum", "start", "sense", "control", "count_up")
_FINITE = """
static bool are_finite{suffix}(const {type} values[], int32_t count)
{{
    {type} zero = {zero};
    for (int32_t i = 0; i < count; i++) {{
        zero += values[i] * {zero}; /* only NaN or infinity changes it */
    }}
    return isnan(zero) == 0;
}}
"""


@dataclass(frozen=True)
class FlightCode:
    interface: Interface
    files: dict[str, bytes]
    # Beside the export's own folder, those that a user's C includes from.
    include_folders: list[str]
    code_id: int
    single: bool

    @property
    def sources(self) -> list[str]:
        """The files to compile."""
        return [name for name in self.files if re.fullmatch(r"gnc\w*\.c", name)]

    def to_compile(self) -> list[str]:
        """For spacectl's own build, which includes from the folder of each file given."""
        own = (name for name in self.files if name.startswith(f"{FOLDER}/"))
        return [*self.sources, *(name for name in own if name.endswith(SOURCE_SUFFIXES[1:]))]

    def to_plain(self) -> dict[str, Any]:
        return {
            "precision": "single" if self.single else "double",
            "code_id": f"0x{self.code_id:08X}",
            "interface": self.interface.to_plain(),
            "compiled": self.to_compile(),
            "include_folders": self.include_folders,
        }


def flight_code(config: RunConfig, policy: Policy | None, single: bool = False) -> FlightCode:
    """Raises Untranslatable."""
    unit = Unit(single)
    unit.definitions |= dict.fromkeys(_OWN_NAMES, (Section.FUNCTIONS, ""))
    weights = add_network(unit, policy) if policy and policy.actions.names else np.empty(0, "f4")
    stages = trace(config, policy, unit)
    interface = stages.interface
    own, folders = user_files(stages.user_c)
    code, header = _code(unit, stages, len(weights)), _header(unit, stages, len(weights))
    # Comments name lines and files, which may move.
    bare = re.sub(r"/\*.*?\*/|\s", "", code + header, flags=re.DOTALL).encode()
    code_id = zlib.crc32(bare + b"".join(own.values()))
    gains = np.array(list(interface.gains.values()), "<f8")
    body = (
        b"GNCP" + code_id.to_bytes(4, "little") + gains.tobytes() + weights.astype("<f4").tobytes()
    )
    files = {
        "gnc.c": f"{code}\n{_defaults(unit, interface, weights)}\n".encode(),
        "gnc.h": header.replace("$code_id", f"0x{code_id:08X}u").encode(),
        PARAMETER_FILE: body + zlib.crc32(body).to_bytes(4, "little"),
    }
    return FlightCode(interface, files | own, folders, code_id, single)


def _template(name: str) -> Template:
    return Template(Path(__file__).with_name(name).read_text())


def _count(array: str) -> str:
    return f"GNC_{ARRAYS[array][1].removeprefix('GNC_')}_COUNT"


def _header(unit: Unit, stages: Stages, weights: int) -> str:
    interface, indices = stages.interface, []
    for array in ARRAYS:
        members = [
            f"{name}, /* {each.low:.6g} to {each.high:.6g} */"
            if hasattr(each, "low")
            else f"{name},"
            for name, each in zip(interface.indices(array), getattr(interface, array), strict=True)
        ]
        count = f"#define {_count(array)} {len(members)}"
        indices += [comment(_ABOUT[array]), count, "enum {", *members, "};", ""] if members else []

    def arrays(names: Iterable[str]) -> list[str]:
        return [f"gnc_real {name}[{_count(name)}];" for name in names if getattr(interface, name)]

    def struct(about: str, name: str, members: Sequence[str]) -> list[str]:
        return [comment(about), "typedef struct {", *members, f"}} {name};", ""]

    state = [
        f"{x.buffer.kind.c_type} {x.name}[{x.buffer.size}]; {comment(x.origin[:60])}"
        for x in sorted(stages.fields, key=lambda x: -x.buffer.kind)
    ]
    parameters = [*arrays(["gains"]), *[f"float weights[{weights}];"] * bool(weights)]
    structs = [
        *struct(
            "What the controller reads. Each name ends in its unit.", "gnc_input_t", arrays(_INPUTS)
        ),
        *struct("What it gives.", "gnc_output_t", arrays(_OUTPUTS)),
        *struct("What gnc_load can replace.", "gnc_parameters_t", parameters or ["uint8_t none;"]),
        *struct("What it remembers.", "gnc_state_t", [*state, "uint32_t ready;"]),
    ]
    report = [
        "",
        comment("The safety logic's figures for the manoeuvre so far, given the latest input."),
        f"{_report_signature()};",
        "",
    ]
    return _template("gnc.h.in").safe_substitute(
        real="float" if unit.single else "double",
        period=unit.literal(interface.period_s, Kind.REAL).text,
        indices=laid_out(indices[:-1]),
        structs=laid_out(structs[:-1]),
        report_declaration=laid_out(report) if interface.report else "",
    )


def _report_signature() -> str:
    given = ", ".join(_DECLARED[name] for name in ("state", "parameters", "input", "report"))
    return f"void gnc_report(const {given})"


def _function(start: str, parameters: Sequence[str], lines: Sequence[str]) -> str:
    used = words_of("\n".join(lines))
    unused = [f"(void){name};" for name in parameters if name not in used]
    signature = f"{start}({', '.join(_DECLARED[name] for name in parameters)})"
    return laid_out([signature, "{", *unused, *lines, "}"])


def _code(unit: Unit, stages: Stages, weights: int) -> str:
    interface, bodies = stages.interface, stages.bodies
    reading = ("state", "parameters", "input")
    parts = {
        "start": _function("static void start", reading, bodies["start"]),
        "sense": _function("static void sense", reading, bodies["sense"]),
        "control": _function("static void control", (*reading, "output"), bodies["control"]),
        "allocate": _function("void gnc_allocate", (*reading, "output"), bodies["allocate"]),
        "reset": "\n\n".join([_reset(unit, stages), *_finite_checks(unit, stages)]),
        "report": "",
    }
    if interface.report:
        count_up = _function("static void count_up", (*reading, "report"), bodies["report"])
        calls = [
            "read_input(&now, parameters, input);",
            "count_up(&now, parameters, input, report);",
        ]
        report = laid_out([_report_signature(), "{", "gnc_state_t now = *state;", *calls, "}"])
        parts["report"] = f"\n{count_up}\n\n{report}\n"
    declared = laid_out(line for code in stages.user_c for line in code.declarations())
    notes = ["Deviations from MISRA C:2012:", *(f"Rule {k}: {v}" for k, v in DEVIATIONS.items())]
    return _template("gnc.c.in").substitute(
        parts,
        deviations="\n".join(f" * {note}" for note in notes),
        definitions="\n\n".join(filter(None, [declared, unit.source("".join(parts.values()))])),
        file_bytes=12 + 8 * len(interface.gains) + 4 * weights,
        load=_load(len(interface.gains), weights),
    )


def _reset(unit: Unit, stages: Stages) -> str:
    lines = ["(void)memset(state, 0, sizeof(*state));"]
    for field in (field for field in stages.fields if field.start.any()):
        values = field.start.ravel()
        is_even = len({*map(repr, values.tolist())}) == 1
        value = (
            unit.literal(values[0], field.buffer.kind).text
            if is_even
            else f"{unit.table(f'first_{field.name}', values).text}[at]"
        )
        loop = f"for (int32_t at = 0; at < {values.size}; at++) {{"
        lines += [loop, f"{field.buffer.name}[at] = {value};", "}"]
    fits = " && ".join(f"({c.prefix}_state_size() <= {c.state_bytes}u)" for c in stages.user_c)
    lines.append(f"state->ready = {f'({fits}) ? GNC_READY : 0u' if fits else 'GNC_READY'};")
    return _function("void gnc_reset", ["state"], lines)


def _finite_checks(unit: Unit, stages: Stages) -> list[str]:
    for kind in (Kind.REAL, Kind.SINGLE):
        zero = unit.literal(0, kind).text
        unit.add_functions(_FINITE.format(suffix=unit.suffix(kind), type=kind.c_type, zero=zero))

    def check(start: str, arrays: Sequence[str], more: Sequence[str] = ()) -> str:
        used = [name for name in arrays if getattr(stages.interface, name)]
        tests = [*(f"are_finite({ARRAYS[name][0]}, {_count(name)})" for name in used), *more]
        lines = [f"finite = finite && {test};" for test in tests[1:]]
        return laid_out([start, "{", f"bool finite = {tests[0]};", *lines, "return finite;", "}"])

    state = [
        f"are_finite{unit.suffix(x.buffer.kind)}({x.buffer.name}, {x.buffer.size})"
        for x in stages.finite_fields
    ]
    result = "static bool is_result_finite(const gnc_state_t *state, const gnc_output_t *output)"
    return [
        check("static bool is_input_finite(const gnc_input_t *input)", _INPUTS),
        check(result, _OUTPUTS, state),
    ]


def _load(gains: int, weights: int) -> str:
    lines = [
        f"for (size_t i = 0u; i < {gains}u; i++) {{",
        "const uint64_t high = word_at(bytes, 3u + (2u * i));",
        "const uint64_t bits = (high << 32u) | word_at(bytes, 2u + (2u * i));",
        "double gain = 0.0;",
        "(void)memcpy(&gain, &bits, sizeof(gain));",
        "parameters->gains[i] = (gnc_real)gain;",
        "}",
    ] * bool(gains) + [
        f"for (size_t i = 0u; i < {weights}u; i++) {{",
        f"const uint32_t bits = word_at(bytes, {2 + 2 * gains}u + i);",
        "(void)memcpy(&parameters->weights[i], &bits, sizeof(bits));",
        "}",
    ] * bool(weights)
    return "\n".join(
        f"        {line}" for line in laid_out(lines or ["(void)parameters;"]).split("\n")
    )


def _defaults(unit: Unit, interface: Interface, weights: np.ndarray) -> str:
    gains = [
        f"[{name}] = {unit.literal(value, Kind.REAL).text},"
        for name, value in zip(interface.indices("gains"), interface.gains.values(), strict=True)
    ]
    numbers = ", ".join(unit.literal(value, Kind.SINGLE).text for value in weights.tolist())
    members = [".gains = {", *gains, "},"] * bool(gains) + [".weights = {", numbers, "},"] * bool(
        numbers
    )
    return laid_out(
        ["const gnc_parameters_t gnc_default_parameters = {", *(members or ["0u"]), "};"]
    )
