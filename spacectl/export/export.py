"""Write an export. Beside gnc.c, it has the network alone as ONNX and as C."""

import json
from collections.abc import Mapping
from itertools import takewhile
from pathlib import Path
from typing import Any, cast

from spacectl.config.resolve import from_plain
from spacectl.config.schema import RunConfig
from spacectl.control.loop import ControlLoop
from spacectl.control.network import holds_onnx, memory_size
from spacectl.control.policy import Policy
from spacectl.errors import UserError, warn
from spacectl.export import c_sources
from spacectl.export.folder import write_export
from spacectl.export.gnc.whole import Whole
from spacectl.export.onnx_model import controller_model, onnx_model
from spacectl.export.origin import Origin, origin_of
from spacectl.export.vectors import as_plain, controller_vectors, policy_vectors
from spacectl.export.weight_file import WeightFile, weight_file
from spacectl.export.whole_controller import WholeController

C_SOURCES = Path(__file__).with_name("c")
# Upper bounds for policy.c without the maths library. A test holds the compiler's figures to them.
CODE_BYTES = 4096
STACK_BYTES = 512
POINTER_BYTES = 8
# Leaves room to upload a wider network later: a GRU of 200 units, or dense layers of 1,000.
MIN_ARENA_FLOATS = 2048


def export(
    policy: Policy | None,
    folder: str | Path,
    config: RunConfig | None = None,
    origin: Origin | None = None,
    whole: Whole | None = None,
) -> dict[str, Any]:
    """Write the files into `folder`, and return what export.json holds.

    `config` is the policy's own, if the files that it names have moved since the training. A fixed
    law has no policy, and needs `config` and `origin`. Without `whole`, there is no gnc.c.
    """
    if policy and policy.actions.names:
        manifest, files = _network_alone(policy, config)
    else:
        loop = ControlLoop(config or from_plain(cast(Policy, policy).config), 1, "test")
        loop.task.close()
        manifest, files = WholeController.of(loop).to_plain(), {}
    if whole:
        manifest, files = manifest | whole.manifest, files | whole.files
    return write_export(
        Path(folder), manifest, files, origin or origin_of(cast(Policy, policy), config)
    )


def _network_alone(
    policy: Policy, config: RunConfig | None
) -> tuple[dict[str, Any], dict[str, bytes]]:
    weights = None if holds_onnx(policy.layers) else weight_file(policy)
    if (loop := _loop(policy, config)) and WholeController.describes(loop):
        try:
            whole = WholeController.of(loop)
            vectors = as_plain(controller_vectors(policy, loop, whole), policy, whole)
        finally:
            loop.task.close()
        manifest, files = _policy_files(policy, weights, whole, vectors)
        manifest |= {**whole.to_plain(), "controller": whole.interface()}
        files |= _controller_files(policy, whole, manifest)
    else:
        vectors = as_plain(policy_vectors(policy), policy, None)
        manifest, files = _policy_files(policy, weights, None, vectors)
    return manifest, files


def _loop(policy: Policy, config: RunConfig | None) -> ControlLoop | None:
    """The network can be exported without its task, but the period, limits and gains cannot."""
    try:
        loop = ControlLoop(config or from_plain(policy.config), 1, "test")
        loop.attach(policy)
    except (UserError, KeyError) as error:
        cause = f"The policy's config lacks {error}." if isinstance(error, KeyError) else error
        warn(f"Only the network is exported, without the controller, limits and gains. {cause}")
        return None
    return loop


def _policy_files(
    policy: Policy,
    weights: WeightFile | None,
    whole: WholeController | None,
    vectors: dict[str, Any],
) -> tuple[dict[str, Any], dict[str, bytes]]:
    inputs, notes = _input_names(policy, whole), not_included(policy)
    interface = {"observations": inputs, "outputs": policy.actions.names, "not_included": notes}
    manifest: dict[str, Any] = {
        **interface,
        "output_low": policy.actions.low,
        "output_high": policy.actions.high,
        "memory_floats": memory_size(policy.layers),
    }
    files = {
        "policy.onnx": onnx_model(policy, _metadata(interface)),
        "test_vectors.json": json.dumps(vectors).encode(),
        "onnx_self_test.py": Path(__file__).with_name("onnx_self_test.py.in").read_bytes(),
    }
    if weights is None:
        return manifest, files
    arena_floats = max(weights.arena_floats, MIN_ARENA_FLOATS)
    ram_bytes = 4 * arena_floats + POINTER_BYTES + STACK_BYTES
    manifest |= {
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
    header = c_sources.policy_interface(policy, inputs, notes, arena_floats, bool(whole))
    fixed = ("example.c", "policy.c", "policy.h", "policy_self_test.c", "policy_self_test.h")
    return manifest, {
        **{name: (C_SOURCES / name).read_bytes() for name in fixed},
        **files,
        "policy.bin": weights.data,
        "policy_interface.h": header.encode(),
        "policy_weights.c": c_sources.weights_source(weights).encode(),
        "policy_test_vectors.h": c_sources.vectors_header(vectors).encode(),
    }


def _controller_files(
    policy: Policy, whole: WholeController, manifest: Mapping[str, Any]
) -> dict[str, bytes]:
    shared = {key: manifest[key] for key in ("period_s", "limits", "gains", "not_included")}
    files = {
        "controller.onnx": controller_model(policy, whole, _metadata(whole.interface() | shared))
    }
    if holds_onnx(policy.layers):
        return files
    return files | {
        **{file.name: file.read_bytes() for file in C_SOURCES.glob("policy_controller.[ch]")},
        "policy_controller_interface.h": c_sources.controller_interface(whole).encode(),
    }


def _metadata(values: Mapping[str, Any]) -> dict[str, str]:
    return {key: json.dumps(value) for key, value in values.items()}


def _input_names(policy: Policy, whole: WholeController | None) -> list[str]:
    """A hybrid sees the baseline's command as a share of its range, whatever its name's unit."""
    names = list(policy.observation_names)
    if whole:
        start = len(whole.observations)
        stop = start + whole.uses_baseline * len(whole.controls)
    elif _is_hybrid(policy) and any(name.startswith("baseline_") for name in names):
        stop = 1 + max(i for i, name in enumerate(names) if name.startswith("baseline_"))
        start = stop - len([*takewhile(lambda n: n.startswith("baseline_"), names[stop - 1 :: -1])])
    else:
        return names
    names[start:stop] = [f"{name}_share" for name in names[start:stop]]
    return names


def _is_hybrid(policy: Policy) -> bool:
    controller = policy.config.get("controller", {}).get("name", "rl")
    return controller != "rl" and any(n.startswith("baseline_") for n in policy.observation_names)


def not_included(policy: Policy) -> list[str]:
    """The parts of the simulated controller that the network's own files lack."""
    notes = []
    if holds_onnx(policy.layers):
        notes.append(
            "There is no C code, only ONNX, so your software needs an ONNX runtime. For C, make "
            "the network a chain of Linear, LayerNorm, Tanh, ReLU, SiLU and ELU, or use a "
            "built-in one."
        )
    if _is_hybrid(policy):
        notes.append(
            "The baseline law is not included. With "
            f"controller={policy.config['controller']['name']} the network only adjusts that law, "
            "so the outputs of policy_step and policy.onnx are not actuator commands. Your "
            "software must run the law, and give its command to policy_controller_step or "
            "controller.onnx."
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
