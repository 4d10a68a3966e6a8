"""Write a policy as ONNX and as C, and say what it costs and what it leaves out."""

import json
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from spacectl.control.network import memory_size
from spacectl.control.policy import Policy
from spacectl.errors import UserError
from spacectl.files import atomic, write_json
from spacectl.flight.onnx_model import onnx_model
from spacectl.flight.weight_file import WeightFile, interface_id, weight_file

C_SOURCES = Path(__file__).with_name("c")
MANIFEST = "export.json"
# Upper bounds for policy.c without the maths library. A test holds the compiler's figures to them.
CODE_BYTES = 4096
STACK_BYTES = 512
POINTER_BYTES = 8
# Leaves room to upload a wider network later: a GRU of 200 units, or dense layers of 1,000.
MIN_ARENA_FLOATS = 2048


def export(policy: Policy, folder: str | Path) -> dict[str, Any]:
    """Write the files into `folder`, and return what export.json holds."""
    folder = Path(folder)
    weights = weight_file(policy)
    arena_floats = max(weights.arena_floats, MIN_ARENA_FLOATS)
    ram_bytes = 4 * arena_floats + POINTER_BYTES + STACK_BYTES
    interface = {
        "observations": policy.observation_names,
        "outputs": policy.actions.names,
        "not_included": not_included(policy),
    }
    manifest = {
        **interface,
        "output_low": policy.actions.low,
        "output_high": policy.actions.high,
        "memory_floats": memory_size(policy.layers),
        "arena_floats": weights.arena_floats,
        "crc32": f"0x{weights.crc32:08x}",
        "cost": {
            "weights_bytes": len(weights.data),
            "flash_bytes": len(weights.data) + CODE_BYTES,
            "ram_bytes": ram_bytes,
            "ram_with_weights_bytes": ram_bytes + len(weights.data),
            "multiply_adds": weights.multiply_adds,
        },
    }
    files = {source.name: source.read_bytes() for source in C_SOURCES.glob("*.[ch]")} | {
        "policy.onnx": onnx_model(policy, {k: json.dumps(v) for k, v in interface.items()}),
        "policy.bin": weights.data,
        "policy_interface.h": _interface_header(policy, arena_floats).encode(),
        "policy_weights.c": _weights_source(weights).encode(),
    }
    _check_folder(folder, list(files))
    write_json(folder / MANIFEST, manifest)
    for name, data in files.items():
        with atomic(folder / name) as file:
            file.write(data)
    return manifest


def not_included(policy: Policy) -> list[str]:
    """The parts of the simulated controller that the flight software has to supply."""
    notes = []
    controller = policy.config.get("controller", {}).get("name", "rl")
    if controller != "rl" and any(
        name.startswith("baseline_") for name in policy.observation_names
    ):
        notes.append(
            f"The baseline law is not included. With controller={controller} the network only "
            "adjusts that law, so its outputs are not actuator commands by themselves. Your "
            "software must run the law, supply the baseline_* observations and apply the outputs."
        )
    if "detector" in policy.extras:
        notes.append(
            "The supervisor's out-of-distribution detector is not included. The network acts on "
            "every observation, however unlike those of its training."
        )
    safety = policy.config.get("safety", {}).get("name", "none")
    if safety != "none":
        notes.append(
            f"The policy was trained with safety={safety}, which is not included. "
            "Your software must enforce its limits."
        )
    return notes


def _check_folder(folder: Path, names: list[str]) -> None:
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder} is a file. Give a folder to export into.")
    taken = [name for name in names if (folder / name).exists()]
    if taken and not (folder / MANIFEST).exists():
        raise UserError(
            f"{folder / taken[0]} exists and is not part of an earlier export. "
            "Choose another folder with -o."
        )


def _interface_header(policy: Policy, arena_floats: int) -> str:
    actions = policy.actions
    # Names from a config must not be able to end a comment.
    notes = [re.sub(r"[^\w .,=*'-]", "_", note, flags=re.ASCII) for note in not_included(policy)]
    outputs = zip(_identifiers("OUT", actions.names), actions.low, actions.high, strict=True)
    lines = [
        "/* Written by spacectl export: what this policy takes and gives. */",
        *("/* " + "\n * ".join(textwrap.wrap(note, 92)) + " */" for note in notes),
        "#ifndef POLICY_INTERFACE_H",
        "#define POLICY_INTERFACE_H",
        "",
        f"#define POLICY_OBSERVATIONS {len(policy.observation_names)}",
        f"#define POLICY_OUTPUTS {len(actions.names)}",
        f"#define POLICY_INTERFACE_ID 0x{interface_id(policy):08x}u",
        "",
        "/* Bounds the networks that can be loaded. export.json gives each one's arena_floats. */",
        "#ifndef POLICY_ARENA_FLOATS",
        f"#define POLICY_ARENA_FLOATS {arena_floats}",
        "#endif",
        "",
        "enum {",
        *(f"    {name}," for name in _identifiers("IN", policy.observation_names)),
        "};",
        "",
        "enum {",
        *(f"    {name}, /* {low:g} to {high:g} */" for name, low, high in outputs),
        "};",
        "",
        "#endif",
    ]
    return "\n".join(lines) + "\n"


def _identifiers(prefix: str, names: Sequence[str]) -> list[str]:
    words = [re.sub(r"[^A-Z0-9]", "_", name.upper()) for name in names]
    if len(set(words)) < len(words):
        words = [f"{i}_{word}" for i, word in enumerate(words)]
    return [f"POLICY_{prefix}_{word}" for word in words]


def _weights_source(weights: WeightFile) -> str:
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
