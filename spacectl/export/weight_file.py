"""A policy as the weight file that c/policy.c runs.

Branches and buffers are resolved here, on the ground, into a flat list of instructions over one
array of floats, the arena. The file thus holds the architecture too, and the C code stays a loop.

All words have 32 bits and are little-endian:

    header        SPCW; version; CRC-32 of the observation and output names; floats in the arena;
                  floats of recurrent state, which come first; the observations' place; the
                  outputs' place; number of instructions
    instructions  each an operation; input place and length; output place and length; word index of
                  its constants in the file
    constants     IEEE 754 floats
    trailer       CRC-32 (zlib's) of all bytes before it
"""

import json
import zlib
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from spacectl.control.actions import ActionMap
from spacectl.control.network import Layer, memory_size
from spacectl.control.policy import Policy
from spacectl.errors import UserError

MAGIC = int.from_bytes(b"SPCW", "little")
VERSION = 1
HEADER_WORDS = 8


class Operation(IntEnum):
    """Numbered as in c/policy.c, which says what each one's constants are."""

    COPY = 0
    NORMALISE = 1
    DENSE = 2
    TANH = 3
    RELU = 4
    SILU = 5
    ELU = 6
    LAYER_NORM = 7
    L1_NORM = 8
    GRU_GATES = 9
    SCALE = 10
    CHOOSE = 11


@dataclass(frozen=True)
class WeightFile:
    data: bytes
    arena_floats: int
    # Of the dense and recurrent layers, in one step.
    multiply_adds: int

    @property
    def crc32(self) -> int:
        return int.from_bytes(self.data[-4:], "little")


def interface_id(policy: Policy) -> int:
    """Equal for policies that can replace each other: the same inputs and outputs, in order."""
    return zlib.crc32(json.dumps([policy.observation_names, policy.actions.names]).encode())


def choice_values(actions: ActionMap) -> list[np.ndarray]:
    """For each discrete axis, its choices in physical units."""
    axes = zip(actions.centre, actions.half_range, actions.levels or (), strict=True)
    return [centre + half_range * np.array(levels) for centre, half_range, levels in axes]


def weight_file(policy: Policy) -> WeightFile:
    memory = range(memory_size(policy.layers))
    program, scaling = Program(), policy.normaliser
    observation = program.free_span(len(policy.observation_names), [memory])
    program.add(
        Operation.NORMALISE, observation, observation, scaling.mean, scaling.std, scaling.limit
    )
    last = program.network(policy.layers, observation, [memory])
    output = program.actions(policy.actions, last, [memory])

    constants = np.concatenate(program.constants)
    if not np.isfinite(constants).all():
        raise UserError("The policy holds NaN or infinite weights. Export another run.")
    instructions = np.array(program.instructions)
    instructions[:, -1] += HEADER_WORDS + instructions.size
    header = [MAGIC, VERSION, interface_id(policy), program.arena_floats, len(memory)]
    header += [observation.start, output.start, len(instructions)]
    body = np.array([*header, *instructions.ravel()], "<u4").tobytes() + constants.tobytes()
    dense = instructions[instructions[:, 0] == Operation.DENSE]
    return WeightFile(
        body + zlib.crc32(body).to_bytes(4, "little"),
        program.arena_floats,
        int(dense[:, 2] @ dense[:, 4]),
    )


class Program:
    """Spans of the arena are ranges. Those in `keep` are needed later and must not be written."""

    def __init__(self) -> None:
        self.instructions: list[list[int]] = []
        self.constants: list[np.ndarray] = []
        self.arena_floats = 0
        self.memory_used = 0

    def free_span(self, size: int, keep: list[range]) -> range:
        start = 0
        for span in sorted(keep, key=lambda span: span.start):
            if start + size <= span.start:
                break
            start = max(start, span.stop)
        self.arena_floats = max(self.arena_floats, start + size)
        return range(start, start + size)

    def add(self, operation: Operation, x: range, y: range, *constants: ArrayLike) -> None:
        offset = sum(map(len, self.constants))
        self.instructions.append([operation, x.start, len(x), y.start, len(y), offset])
        self.constants += [np.asarray(values, "<f4").ravel() for values in constants]

    def network(self, layers: list[Layer], x: range, keep: list[range]) -> range:
        for layer in layers:
            x = self._layer(layer, x, keep)
        return x

    def actions(self, actions: ActionMap, x: range, keep: list[range]) -> range:
        y = self.free_span(len(actions.names), [*keep, x])
        if not actions.discrete:
            self.add(Operation.SCALE, x, y, actions.centre, actions.half_range)
            return y
        for axis, values in enumerate(choice_values(actions)):
            logits = x[actions.edges[axis] : actions.edges[axis + 1]]
            self.add(Operation.CHOOSE, logits, y[axis : axis + 1], values)
        return y

    def _layer(self, layer: Layer, x: range, keep: list[range]) -> range:
        keep = [*keep, x]
        match layer["kind"]:
            case "dense":
                y = self.free_span(len(layer["bias"]), keep)
                self._dense(x, y, layer["weight"], layer["bias"])
            case "tanh" | "relu" | "silu" | "elu" as kind:
                y = self.free_span(len(x), keep)
                self.add(Operation[kind.upper()], x, y)
            case "layer_norm":
                y = self.free_span(len(x), keep)
                weight, bias = (np.broadcast_to(layer[key], len(x)) for key in ("weight", "bias"))
                self.add(Operation.LAYER_NORM, x, y, weight, bias, layer["epsilon"])
            case "l1_norm":
                y = self.free_span(len(x), keep)
                self.add(Operation.L1_NORM, x, y, layer["epsilon"])
            case "select":
                places = np.array(x)[layer["indices"]]
                runs = np.split(places, np.flatnonzero(np.diff(places) != 1) + 1)
                y = self._join([range(run[0], run[-1] + 1) for run in runs if len(run)], keep)
            case "gru":
                y = range(self.memory_used, self.memory_used + memory_size([layer]))
                self.memory_used = y.stop
                terms, half = self.free_span(6 * len(y), keep), 3 * len(y)
                self._dense(x, terms[:half], layer["input_weight"], layer["input_bias"])
                self._dense(y, terms[half:], layer["memory_weight"], layer["memory_bias"])
                self.add(Operation.GRU_GATES, terms, y)
            case "parallel":
                ends: list[range] = []
                for branch in layer["branches"]:
                    ends.append(self.network(branch, x, [*keep, *ends]))
                y = self._join(ends, [*keep, *ends])
            case kind:
                raise UserError(f"A layer of kind '{kind}' cannot be exported. Upgrade spacectl.")
        return y

    def _dense(self, x: range, y: range, weight: np.ndarray, bias: np.ndarray) -> None:
        self.add(Operation.DENSE, x, y, np.column_stack([weight, bias]))

    def _join(self, parts: list[range], keep: list[range]) -> range:
        joined = rest = self.free_span(sum(map(len, parts)), keep)
        for part in parts:
            self.add(Operation.COPY, part, rest[: len(part)])
            rest = rest[len(part) :]
        return joined
