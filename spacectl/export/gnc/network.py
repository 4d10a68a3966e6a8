"""The network as one C function, from the same instructions as policy.bin holds."""

from pathlib import Path
from string import Template

import numpy as np

from spacectl.control.network import holds_onnx, memory_size
from spacectl.control.policy import Policy
from spacectl.export.translate.text import laid_out
from spacectl.export.translate.unit import Unit
from spacectl.export.translate.values import Untranslatable
from spacectl.export.weight_file import Operation, Program

_BLOCK = 16  # as in network.c.in
_WITH_CONSTANTS = (Operation.NORMALISE, Operation.LAYER_NORM, Operation.L1_NORM)


def add_network(unit: Unit, policy: Policy) -> np.ndarray:
    """Define `run_network`, and return its weights."""
    if holds_onnx(policy.layers):
        raise Untranslatable(
            "the network is no chain of layers that C has. Use Linear, LayerNorm, Tanh, ReLU, SiLU "
            "and ELU, or a built-in network"
        )
    memory, program, scaling = range(memory_size(policy.layers)), Program(), policy.normaliser
    seen = program.free_span(len(policy.observation_names), [memory])
    program.add(Operation.NORMALISE, seen, seen, scaling.mean, scaling.std, scaling.limit)
    scores = program.network(policy.layers, seen, [memory])
    weights = np.concatenate(program.constants)
    calls = [f"network_copy(memory, arena, {len(memory)});"] * bool(memory)
    calls.append(f"network_copy(observation, &arena[{seen.start}], {len(seen)});")
    for operation, x, inputs, y, outputs, at in program.instructions:
        args = [f"&weights[{at}]"] * (operation in _WITH_CONSTANTS) + [f"&arena[{x}]"]
        if operation == Operation.DENSE:
            args = [f"&weights[{at}]", f"&arena[{x}]", str(inputs)]
            rows = weights[at : at + (inputs + 1) * outputs].reshape(outputs, inputs + 1)
            for first in range(0, outputs - _BLOCK + 1, _BLOCK):
                block = rows[first : first + _BLOCK]
                block[:] = np.roll(block, 1, axis=1).T.reshape(block.shape)
        name = f"network_{Operation(operation).name.lower()}"
        calls.append(f"{name}({', '.join(args)}, &arena[{y}], {outputs});")
    calls.append(f"network_copy(&arena[{scores.start}], scores, {len(scores)});")
    calls += [f"network_copy(arena, memory, {len(memory)});"] * bool(memory)
    arrays = "const float weights[], const float observation[], float scores[]"
    function = [
        "/* The layers in their order. Each reads one span of the arena and writes another. */",
        f"static void run_network({arrays}{', float memory[]' * bool(memory)})",
        "{",
        f"float arena[{program.arena_floats}];",
        *calls,
        "}",
    ]
    layers = Template(Path(__file__).with_name("network.c.in").read_text()).substitute(
        each_bias=_written_out("sum[{0}] = block[{0}];", 2),
        each_product=_written_out("sum[{0}] += block[{0}] * value;", 3),
        each_output=_written_out("y[first + {0}] = sum[{0}];", 2),
    )
    unit.add_functions(f"{layers}\n{laid_out(function)}")
    return weights


def _written_out(line: str, depth: int) -> str:
    """Not every compiler unrolls a loop."""
    return "\n".join("    " * depth + line.format(k) for k in range(_BLOCK))
