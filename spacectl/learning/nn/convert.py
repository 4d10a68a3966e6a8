"""From a torch module to a Policy's layers, which are always checked against the module."""

import io
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import torch
from torch import fx, nn
from torch.nn import functional

from spacectl.control.network import ONNX_OPSET, Layer, dense, forward, memory_size
from spacectl.errors import UserError

MAX_MEGABYTES = 100
_MODULES = {nn.Tanh: "tanh", nn.ReLU: "relu", nn.SiLU: "silu", nn.ELU: "elu"}
_FUNCTIONS: dict[Any, str] = {
    "tanh": "tanh",
    "relu": "relu",
    torch.tanh: "tanh",
    torch.relu: "relu",
    functional.relu: "relu",
    functional.silu: "silu",
    functional.elu: "elu",
}


def portable_layers(module: nn.Module, inputs: int, memory: int = 0) -> list[Layer]:
    """Plain layers if `forward` is a chain of those that a Policy knows, or else one of ONNX.

    The module maps rows of inputs to rows of outputs. With a memory it maps `(x, memory)` to
    `(outputs, memory)`.
    """
    layers = None if memory else _traced_chain(module)
    if layers and agrees(layers, module, inputs):
        return layers
    return checked([onnx_layer(module, inputs, memory)], module, inputs)


def known_layers(modules: Iterable[nn.Module]) -> list[Layer] | None:
    """Of modules that run one after the other. None if any has no portable form."""
    layers = [_layer(module) for module in modules if type(module) is not nn.Identity]
    return None if None in layers else [layer for layer in layers if layer]


def checked(layers: list[Layer], module: nn.Module, inputs: int) -> list[Layer]:
    if not agrees(layers, module, inputs):
        raise UserError(
            f"{type(module).__name__} computes something else than the network that would be "
            "stored for it. Its forward must treat each row alone, draw no random numbers, and "
            "branch with torch.where and not with `if`."
        )
    return layers


def agrees(layers: list[Layer], module: nn.Module, inputs: int) -> bool:
    """On small, usual and large inputs. Torch takes them in other batches than the layers do."""
    rng = np.random.default_rng(0)
    sizes = np.repeat([0.1, 1.0, 5.0], 32)[:, None]
    x = (sizes * rng.standard_normal((len(sizes), inputs))).astype(np.float32)
    memory = rng.uniform(-1, 1, (len(x), memory_size(layers))).astype(np.float32)
    wanted = []
    with torch.no_grad():
        for rows in np.array_split(np.arange(len(x)), 3):
            results = module(*_arguments(module, x[rows], memory[rows]))
            wanted.append((torch.hstack(results) if memory.size else results).numpy(force=True))
    found, expected = np.hstack([forward(layers, x, memory), memory]), np.vstack(wanted)
    tolerance = 1e-4 * np.abs(np.nan_to_num(expected)).max(axis=1, keepdims=True) + 1e-5
    return found.shape == expected.shape and np.allclose(found, expected, 0, tolerance, True)


def onnx_layer(module: nn.Module, inputs: int, memory: int = 0) -> Layer:
    example = _arguments(module, np.ones((3, inputs), np.float32), np.ones((3, memory), np.float32))
    given, made = ["x", "memory"][: len(example)], ["y", "next_memory"][: len(example)]
    file = io.BytesIO()
    try:
        with warnings.catch_warnings(action="ignore"):  # `agrees` finds what the tracer warns of
            torch.onnx.export(
                module,
                example,
                file,  # type: ignore[arg-type]
                input_names=given,
                output_names=made,
                dynamic_axes={name: {0: "batch"} for name in given + made},
                opset_version=ONNX_OPSET,
                dynamo=False,  # the other exporter needs a further package, and takes seconds
            )
    except torch.onnx.OnnxExporterError as error:
        raise UserError(
            f"{type(module).__name__} cannot be stored as ONNX. Replace the operation that this "
            f"names: {str(error).splitlines()[0]}"
        ) from error
    if file.tell() > MAX_MEGABYTES * 10**6:
        raise UserError(f"{type(module).__name__} is over {MAX_MEGABYTES} MB. Make it smaller.")
    return {"kind": "onnx", "model": np.frombuffer(file.getvalue(), np.uint8), "memory": memory}


def _arguments(module: nn.Module, x: np.ndarray, memory: np.ndarray) -> tuple[torch.Tensor, ...]:
    device = next(module.parameters()).device
    return tuple(torch.tensor(array, device=device) for array in (x, memory) if array.size)


def _traced_chain(module: nn.Module) -> list[Layer] | None:
    """From what `forward` does, since a list of its parts would miss a skip or a clamp."""
    try:
        first, *nodes, last = fx.Tracer().trace(nn.Sequential(module)).nodes
    except Exception:  # whatever cannot be traced is no plain chain
        return None
    layers: list[Layer | None] = []
    for before, node in zip([first, *nodes], nodes, strict=False):
        options = {key: value for key, value in node.kwargs.items() if key != "inplace"}
        if node.args != (before,) or options not in ({}, {"alpha": 1.0}):
            return None
        if node.op == "call_module":
            known = known_layers([nn.Sequential(module).get_submodule(str(node.target))])
            layers += [None] if known is None else known
        else:
            layers.append({"kind": _FUNCTIONS[node.target]} if node.target in _FUNCTIONS else None)
    if None in layers or last.args != tuple(nodes[-1:]):
        return None
    return [layer for layer in layers if layer]


def _layer(module: Any) -> Layer | None:
    if type(module) is nn.Linear:
        return dense(module.weight.numpy(force=True), _array(module.bias, module.out_features, 0))
    if type(module) is nn.LayerNorm and len(module.normalized_shape) == 1:
        size = module.normalized_shape[0]
        weight, bias = _array(module.weight, size, 1), _array(module.bias, size, 0)
        return {"kind": "layer_norm", "weight": weight, "bias": bias, "epsilon": module.eps}
    if type(module) in _MODULES and getattr(module, "alpha", 1.0) == 1.0:
        return {"kind": _MODULES[type(module)]}
    return None


def _array(values: torch.Tensor | None, size: int, default: float) -> np.ndarray:
    return np.full(size, default, np.float32) if values is None else values.numpy(force=True).copy()
