"""Compiled forward and backward passes and Adam, in float32. Tests hold them to torch autograd.

Matrix products go to BLAS, on tiles that fit the cache; the rest is loops that vectorise.
"""

import math

import numpy as np
from numpy import float32 as f32

from spacectl.physics.compiled import vector_kernel

ACTIVATIONS = ("tanh", "relu", "silu")
_TANH, _RELU = 0, 1
# What gru_forward keeps for the backward pass.
STATE, _PREVIOUS, _RESET, _UPDATE, _CANDIDATE, _RECALLED = range(6)


@vector_kernel
def _tanh(x: f32) -> f32:
    """Lambert's continued fraction to nine terms: within 7e-6, and unlike libm it vectorises."""
    x = f32(6.3) if x > f32(6.3) else x
    x = f32(-6.3) if x < f32(-6.3) else x
    s = x * x
    above = (((s + f32(990)) * s + f32(135135)) * s + f32(4729725)) * s + f32(34459425)
    below = (((f32(45) * s + f32(13860)) * s + f32(945945)) * s + f32(16216200)) * s + f32(34459425)
    return x * above / below


@vector_kernel
def _sigmoid(x: f32) -> f32:
    return f32(0.5) + f32(0.5) * _tanh(f32(0.5) * x)


@vector_kernel
def _activate(values: np.ndarray, slopes: np.ndarray, activation: int) -> None:
    if activation == _TANH:
        for i in range(len(values)):
            y = _tanh(values[i])
            values[i], slopes[i] = y, f32(1) - y * y
    elif activation == _RELU:
        for i in range(len(values)):
            slope = f32(1) if values[i] > 0 else f32(0)
            values[i], slopes[i] = values[i] * slope, slope
    else:
        for i in range(len(values)):
            gate = _sigmoid(values[i])
            y = values[i] * gate
            values[i], slopes[i] = y, gate + y * (f32(1) - gate)


@vector_kernel
def add_bias(sums: np.ndarray, bias: np.ndarray) -> None:
    for i in range(sums.shape[0]):
        for j in range(sums.shape[1]):
            sums[i, j] += bias[j]


@vector_kernel
def _add_dense_gradient(
    x: np.ndarray, d_sums: np.ndarray, d_weight: np.ndarray, d_bias: np.ndarray, scratch: np.ndarray
) -> None:
    n, outputs = d_sums.shape
    np.dot(d_sums.T, x, scratch[: len(d_weight)].reshape(outputs, x.shape[1]))
    for i in range(len(d_weight)):
        d_weight[i] += scratch[i]
    for i in range(n):
        for j in range(outputs):
            d_bias[j] += d_sums[i, j]


@vector_kernel
def mlp_forward(
    values: np.ndarray,
    transposed: np.ndarray,
    table: np.ndarray,
    activation: int,
    x: np.ndarray,
    work: np.ndarray,
) -> None:
    """`table` has a row a layer: inputs, outputs, weight offset, bias offset, units before it.

    `work[0]` takes each layer's outputs and `work[1]` its activation's slopes.
    """
    n = len(x)
    for layer in range(len(table)):
        inputs, outputs, weight_at, bias_at, before = table[layer]
        start, stop = n * before, n * (before + outputs)
        sums = work[0, start:stop].reshape(n, outputs)
        np.dot(
            x, transposed[weight_at : weight_at + inputs * outputs].reshape(inputs, outputs), sums
        )
        add_bias(sums, values[bias_at : bias_at + outputs])
        if layer < len(table) - 1:
            _activate(work[0, start:stop], work[1, start:stop], activation)
        x = sums


@vector_kernel
def mlp_backward(
    values: np.ndarray,
    gradient: np.ndarray,
    table: np.ndarray,
    x: np.ndarray,
    d_sums: np.ndarray,
    work: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Adds to `gradient`, and replaces each layer's outputs by the derivatives by its sums."""
    n = len(x)
    for layer in range(len(table) - 1, -1, -1):
        inputs, outputs, weight_at, bias_at, before = table[layer]
        weights = slice(weight_at, weight_at + inputs * outputs)
        start, stop = n * (before - inputs), n * before
        below = work[0, start:stop].reshape(n, inputs) if layer else x
        d_bias = gradient[bias_at : bias_at + outputs]
        _add_dense_gradient(below, d_sums, gradient[weights], d_bias, scratch)
        if layer:
            np.dot(d_sums, values[weights].reshape(outputs, inputs), below)
            derivatives, slopes = work[0, start:stop], work[1, start:stop]
            for i in range(len(slopes)):
                derivatives[i] *= slopes[i]
            d_sums = below


@vector_kernel
def _gate(gate: np.ndarray, from_input: np.ndarray, from_memory: np.ndarray, part: int) -> None:
    n, size = gate.shape
    for i in range(n):
        first, second = from_input[i, part * size :], from_memory[i, part * size :]
        for j in range(size):
            gate[i, j] = first[j] + second[j]
    flat = gate.reshape(-1)
    for i in range(len(flat)):
        flat[i] = _sigmoid(flat[i])


@vector_kernel
def gru_forward(
    from_input: np.ndarray,
    memory: np.ndarray,
    keep: np.ndarray,
    transposed: np.ndarray,
    bias: np.ndarray,
) -> np.ndarray:
    """Rows are ordered by step, then sequence. Returns the trace; `trace[STATE]` is the output."""
    (steps, n), size = keep.shape, memory.shape[1]
    trace = np.empty((6, steps * n, size), np.float32)
    from_memory = np.empty((n, 3 * size), np.float32)
    for step in range(steps):
        now = slice(step * n, (step + 1) * n)
        previous, state, given = trace[_PREVIOUS][now], trace[STATE][now], from_input[now]
        reset, update = trace[_RESET][now], trace[_UPDATE][now]
        candidate, recalled = trace[_CANDIDATE][now], trace[_RECALLED][now]
        for i in range(n):
            kept = keep[step, i]
            for j in range(size):
                previous[i, j] = memory[i, j] * kept
        np.dot(previous, transposed, from_memory)
        add_bias(from_memory, bias)
        _gate(reset, given, from_memory, 0)
        _gate(update, given, from_memory, 1)
        for i in range(n):
            first, second = given[i, 2 * size :], from_memory[i, 2 * size :]
            for j in range(size):
                recalled[i, j] = second[j]
                candidate[i, j] = first[j] + reset[i, j] * second[j]
        c, z, p, s = candidate.ravel(), update.ravel(), previous.ravel(), state.ravel()
        for i in range(len(c)):
            c[i] = _tanh(c[i])
            s[i] = c[i] + z[i] * (p[i] - c[i])
        memory = state
    return trace


@vector_kernel
def gru_backward(
    d_states: np.ndarray,
    trace: np.ndarray,
    keep: np.ndarray,
    weight: np.ndarray,
    d_weight: np.ndarray,
    d_bias: np.ndarray,
) -> np.ndarray:
    """Back-propagation through time. Returns the derivative by the gates' input sums."""
    (steps, n), size = keep.shape, d_states.shape[1]
    d_input = np.empty((steps * n, 3 * size), np.float32)
    d_memory = np.empty((steps * n, 3 * size), np.float32)
    d_later, through_gates = np.zeros((n, size), np.float32), np.empty((n, size), np.float32)
    parts = np.empty((4, n, size), np.float32)
    for step in range(steps - 1, -1, -1):
        now = slice(step * n, (step + 1) * n)
        r, z = trace[_RESET][now].ravel(), trace[_UPDATE][now].ravel()
        c, p = trace[_CANDIDATE][now].ravel(), trace[_PREVIOUS][now].ravel()
        recalled, d, d_now = trace[_RECALLED][now].ravel(), d_later.ravel(), d_states[now].ravel()
        d_r, d_z, d_c, d_recalled = (
            parts[0].ravel(),
            parts[1].ravel(),
            parts[2].ravel(),
            parts[3].ravel(),
        )
        for i in range(len(d)):
            d[i] += d_now[i]
        for i in range(len(d)):
            d_c[i] = d[i] * (f32(1) - z[i]) * (f32(1) - c[i] * c[i])
        for i in range(len(d)):
            d_z[i] = d[i] * (p[i] - c[i]) * z[i] * (f32(1) - z[i])
        for i in range(len(d)):
            d_recalled[i] = d_c[i] * r[i]
            d_r[i] = d_recalled[i] * recalled[i] * (f32(1) - r[i])
        for part in range(3):
            _place(d_input[now], parts[part], part)
            _place(d_memory[now], parts[part + part // 2], part)
        np.dot(d_memory[now], weight, through_gates)
        update = trace[_UPDATE][now]
        for i in range(n):
            kept = keep[step, i]
            for j in range(size):
                d_later[i, j] = (d_later[i, j] * update[i, j] + through_gates[i, j]) * kept
    scratch = np.empty(d_weight.size, np.float32)
    _add_dense_gradient(trace[_PREVIOUS], d_memory, d_weight.ravel(), d_bias, scratch)
    return d_input


@vector_kernel
def _place(gates: np.ndarray, values: np.ndarray, part: int) -> None:
    n, size = values.shape
    for i in range(n):
        target = gates[i, part * size :]
        for j in range(size):
            target[j] = values[i, j]


@vector_kernel
def transpose_matrices(values: np.ndarray, transposed: np.ndarray, matrices: np.ndarray) -> None:
    for at, rows, columns in matrices:
        source, target = values[at:], transposed[at:]
        for i in range(rows):
            for j in range(columns):
                target[j * rows + i] = source[i * columns + j]


@vector_kernel
def adam_step(
    values: np.ndarray,
    gradient: np.ndarray,
    moments: np.ndarray,
    count: int,
    learning_rate: float,
    max_norm: float,
    epsilon: float,
) -> None:
    """Clip the gradient's norm, take Adam's `count`-th step, and clear the gradient."""
    squares = f32(0)
    for i in range(len(gradient)):
        squares += gradient[i] * gradient[i]
    scale = f32(min(max_norm / (math.sqrt(squares) + 1e-6), 1.0))
    rate = f32(learning_rate / (1.0 - 0.9**count))
    unbias, floor = f32(1.0 / math.sqrt(1.0 - 0.999**count)), f32(epsilon)
    mean, square = moments[0], moments[1]
    for i in range(len(values)):
        g = gradient[i] * scale
        mean[i] += f32(0.1) * (g - mean[i])
        square[i] += f32(0.001) * (g * g - square[i])
        values[i] -= rate * mean[i] / (np.sqrt(square[i]) * unbias + floor)
        gradient[i] = 0
