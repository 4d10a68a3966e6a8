"""The C files that differ from one export to the next."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from spacectl.control.policy import Policy
from spacectl.export.weight_file import WeightFile, interface_id
from spacectl.export.whole_controller import WholeController

_COMMAND_SHARE = re.compile(r"(BASELINE_.*|_SENT_\d+)_SHARE$")


def policy_interface(
    policy: Policy, inputs: Sequence[str], notes: Sequence[str], arena_floats: int, whole: bool
) -> str:
    actions, names = policy.actions, identifiers("POLICY_IN", inputs)
    outputs = zip(identifiers("POLICY_OUT", actions.names), actions.low, actions.high, strict=True)
    former = zip(identifiers("POLICY_IN", policy.observation_names), names, strict=True)
    aliases = [f"#define {old} {new}" for old, new in former if old not in names]
    if aliases:
        aliases.insert(0, "/* Former names, for code that uses them. Their units do not apply. */")
    share = " /* -1 at the command's lower limit, 1 at its upper one */"
    return _header(
        "POLICY_INTERFACE_H",
        "what this policy takes and gives",
        *map(_comment, notes),
        f"#define POLICY_OBSERVATIONS {len(inputs)}",
        f"#define POLICY_OUTPUTS {len(actions.names)}",
        f"#define POLICY_INTERFACE_ID 0x{interface_id(policy):08x}u",
        f"#define POLICY_HAS_CONTROLLER {int(whole)}",
        "",
        "/* Bounds the networks that can be loaded. export.json gives each one's arena_floats. */",
        "#ifndef POLICY_ARENA_FLOATS",
        f"#define POLICY_ARENA_FLOATS {arena_floats}",
        "#endif",
        *_enum(f"{name},{share * bool(_COMMAND_SHARE.search(name))}" for name in names),
        *aliases,
        *_enum(f"{name}, /* {low:g} to {high:g} */" for name, low, high in outputs),
    )


def controller_interface(whole: WholeController) -> str:
    controls = zip(
        identifiers("CONTROLLER_COMMAND", whole.control_names), whole.controls, strict=True
    )
    lines = [
        *([f"#define CONTROLLER_PERIOD_S {_float(whole.period_s)}"] if whole.period_s else []),
        f"#define CONTROLLER_OBSERVATIONS {len(whole.observations)}",
        f"#define CONTROLLER_CONTROLS {len(whole.controls)}",
        f"#define CONTROLLER_OUTPUTS {len(whole.output_names)}",
        f"#define CONTROLLER_USES_BASELINE {int(whole.uses_baseline)}",
        f"#define CONTROLLER_GIVES_GAINS {int(whole.gives_gains)}",
        f"#define CONTROLLER_HISTORY {whole.history}",
        f"#define CONTROLLER_LOW {_array(whole.low)}",
        f"#define CONTROLLER_HIGH {_array(whole.high)}",
        *_enum(f"{name}," for name in identifiers("CONTROLLER_IN", whole.observations)),
        *_enum(f"{name}, /* {control.low:g} to {control.high:g} */" for name, control in controls),
    ]
    if whole.gains:
        lines += _enum(f"{name}," for name in identifiers("CONTROLLER_GAIN", list(whole.gains)))
        lines.append(f"#define CONTROLLER_NOMINAL_GAINS {_array(whole.gains.values())}")
    return _header("POLICY_CONTROLLER_INTERFACE_H", "what the controller takes and gives", *lines)


def vectors_header(vectors: dict[str, Any]) -> str:
    count, resets = len(vectors["reset"]), ", ".join(str(int(x)) for x in vectors["reset"])
    lines = [f"#define TEST_VECTORS {count}", f"static const char test_reset[] = {{{resets}}};"]
    for model, parts in vectors["models"].items():
        tables = {**parts["inputs"], "output": parts["output"]}
        if model == "controller":  # it shares the policy's observations; an unused input is a zero
            tables = dict.fromkeys(("baseline_command", "last_command"), [[0.0]] * count) | tables
            del tables["observation"]
        lines.append(f"static const float {model}_tolerance[] = {_array(parts['tolerance'])};")
        for name, rows in tables.items():
            lines.append(f"static const float {model}_{name}[TEST_VECTORS][{len(rows[0])}] = {{")
            lines += [*(f"{_array(row)}," for row in rows), "};"]
    return _header("POLICY_TEST_VECTORS_H", "test_vectors.json, for policy_self_test.c", *lines)


def weights_source(weights: WeightFile) -> str:
    rows = (weights.data[i : i + 24] for i in range(0, len(weights.data), 24))
    lines = [
        "/* Written by spacectl export: policy.bin, for linking into flash. */",
        '#include "policy.h"',
        "",
        "const uint8_t policy_weights[] = {",
        *(",".join(map(str, row)) + "," for row in rows),
        "};",
        "const size_t policy_weights_size = sizeof policy_weights;",
    ]
    return "\n".join(lines) + "\n"


def _header(guard: str, subject: str, *lines: str) -> str:
    start = [
        f"/* Written by spacectl export: {subject}. */",
        f"#ifndef {guard}",
        f"#define {guard}",
    ]
    return "\n".join([*start, "", *lines, "", "#endif", ""])


def _comment(text: str) -> str:
    # Names from a config must not be able to end a comment.
    harmless = re.sub(r"[^\w .,=*'-]", "_", text, flags=re.ASCII)
    return "/* " + "\n * ".join(textwrap.wrap(harmless, 92)) + " */"


def _enum(members: Iterable[str]) -> list[str]:
    return ["", "enum {", *(f"    {member}" for member in members), "};"]


def identifiers(prefix: str, names: Sequence[str]) -> list[str]:
    words = [re.sub(r"[^A-Z0-9]", "_", name.upper()) for name in names]
    if len(set(words)) < len(words):
        words = [f"{i}_{word}" for i, word in enumerate(words)]
    return [f"{prefix}_{word}" for word in words]


def _float(value: float) -> str:
    """The shortest literal that gives the same single-precision number."""
    return f"{np.format_float_scientific(np.float32(value), trim='0')}f"


def _array(values: Iterable[float]) -> str:
    return "{" + ", ".join(map(_float, values)) + "}"
