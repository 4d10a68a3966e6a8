"""Neural networks as plain data, run by NumPy. Every learner exports this form.

A network is a list of layers, each a dict with a `kind`:

    dense        weight (out, in), bias
    tanh relu silu elu
    layer_norm   weight, bias, epsilon
    l1_norm      epsilon: divides by max(mean |x|, epsilon)
    select       indices: keeps those inputs
    gru          input_weight (3h, in), input_bias, memory_weight (3h, h), memory_bias, with the
                 gates in torch's order: reset, update, candidate
    parallel     branches: networks on the same input, whose outputs are joined in order
    onnx         model (its bytes), memory (a size): x and memory give y and next_memory

A recurrent network's memory is its gru layers' states side by side, in the order they are met.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from spacectl.control.onnx_layer import run_onnx

Layer = dict[str, Any]
# Of layers of kind onnx.
ONNX_OPSET = 17


def sigmoid(x: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(0.5 * x)


def _layer_norm(x: np.ndarray, layer: Layer) -> np.ndarray:
    centred = x - x.mean(-1, keepdims=True)
    spread = np.sqrt((centred * centred).mean(-1, keepdims=True) + layer["epsilon"])
    return centred / spread * layer["weight"] + layer["bias"]


def _affine(x: np.ndarray, weight: np.ndarray, bias: np.ndarray) -> np.ndarray:
    y = x @ weight.T
    y += bias
    return y


_STATELESS: dict[str, Callable[[np.ndarray, Layer], np.ndarray]] = {
    "dense": lambda x, layer: _affine(x, layer["weight"], layer["bias"]),
    "tanh": lambda x, layer: np.tanh(x),
    "relu": lambda x, layer: np.maximum(x, 0),
    "silu": lambda x, layer: x * sigmoid(x),
    "elu": lambda x, layer: np.where(x > 0, x, np.expm1(np.minimum(x, 0))),
    "layer_norm": _layer_norm,
    "l1_norm": lambda x, layer: x / np.maximum(np.abs(x).mean(-1, keepdims=True), layer["epsilon"]),
    "select": lambda x, layer: x[..., layer["indices"]],
}


def dense(weight: np.ndarray, bias: np.ndarray) -> Layer:
    """A dense layer with copies of the arrays, laid out so that `x @ weight.T` is fastest."""
    weight = np.array(weight, np.float32, order="F")
    return {"kind": "dense", "weight": weight, "bias": np.array(bias, np.float32)}


def memory_size(layers: list[Layer]) -> int:
    size = 0
    for layer in layers:
        if layer["kind"] == "gru":
            size += layer["memory_weight"].shape[1]
        elif layer["kind"] == "onnx":
            size += layer["memory"]
        elif layer["kind"] == "parallel":
            size += sum(memory_size(branch) for branch in layer["branches"])
    return size


def holds_onnx(layers: list[Layer]) -> bool:
    return any(layer["kind"] == "onnx" for layer in layers)


def forward(layers: list[Layer], x: np.ndarray, memory: np.ndarray) -> np.ndarray:
    """The outputs for a batch of inputs. `memory`, (n, memory_size), is advanced in place."""
    for layer in layers:
        if layer["kind"] == "gru":
            x = _gru(x, layer, memory[..., : memory_size([layer])])
            memory = memory[..., x.shape[-1] :]
        elif layer["kind"] == "onnx":
            x = run_onnx(layer["model"], x, memory[..., : layer["memory"]])
            memory = memory[..., layer["memory"] :]
        elif layer["kind"] == "parallel":
            outputs = []
            for branch in layer["branches"]:
                outputs.append(forward(branch, x, memory))
                memory = memory[..., memory_size(branch) :]
            x = np.concatenate(outputs, axis=-1)
        else:
            x = _STATELESS[layer["kind"]](x, layer)
    return x


def _gru(x: np.ndarray, layer: Layer, memory: np.ndarray) -> np.ndarray:
    size = memory.shape[-1]
    from_input = _affine(x, layer["input_weight"], layer["input_bias"])
    from_memory = _affine(memory, layer["memory_weight"], layer["memory_bias"])
    gates = sigmoid(from_input[..., : 2 * size] + from_memory[..., : 2 * size])
    reset, update = gates[..., :size], gates[..., size:]
    candidate = np.tanh(from_input[..., 2 * size :] + reset * from_memory[..., 2 * size :])
    state = candidate + update * (memory - candidate)
    memory[:] = state
    return state
