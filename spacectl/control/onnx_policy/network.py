"""An ONNX model as a function from observations and memory to outputs and new memory."""

import json
import math
import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from spacectl.errors import UserError
from spacectl.support.extras import require_extra

MAX_MEMORY = 1_000_000
_OBSERVATION_NAMES = ("observation", "observations", "obs")
_OUTPUT_NAMES = ("output", "action", "actions", "action_dist_inputs")
_START_NAMES = ("episode_start", "episode_starts")
# What tells a state's output from its input, as in memory and next_memory, or h0 and hn.
_DIRECTION = re.compile(r"^(next|new|out|in)_|_(next|new|out|in)(?=$|_)|(?<=^[hc])_?[0n]$")
# Products round differently by their number of rows, so every call gets this many.
_TILE_ROWS = 64
_TYPES = {"float": "float32", "double": "float64"}


@dataclass(frozen=True)
class _Input:
    name: str
    declared: tuple[Any, ...]
    dtype: np.dtype[Any]

    @property
    def free_axes(self) -> list[int]:
        return [axis for axis, size in enumerate(self.declared) if not isinstance(size, int)]

    @property
    def row_shape(self) -> tuple[int, ...]:
        return tuple(size if isinstance(size, int) else 1 for size in self.declared)

    @property
    def size(self) -> int:
        return math.prod(self.row_shape)

    def tensor(self, rows: np.ndarray) -> np.ndarray:
        """From a table with one row an episode."""
        if len(rows) == 1:
            return rows.reshape(self.row_shape).astype(self.dtype)
        stacked = rows.reshape(len(rows), *self.row_shape).swapaxes(0, self.free_axes[0] + 1)
        return np.ascontiguousarray(stacked[0], self.dtype)

    def rows(self, tensor: np.ndarray, n: int) -> np.ndarray:
        return (tensor if n == 1 else np.moveaxis(tensor, self.free_axes[0], 0)).reshape(n, -1)


class OnnxNetwork:
    """It holds nothing that changes, so all batches share one."""

    def __init__(self, file: Path):
        self.file = file
        self.session = _open(file)
        inputs = [_input(file, each) for each in self.session.get_inputs()]
        outputs = [each.name for each in self.session.get_outputs()]
        if not inputs:
            raise UserError(f"{file} has no input. Export it with the observation as its input.")
        self.observation = next((i for i in inputs if i.name in _OBSERVATION_NAMES), inputs[0])
        self.starts = [each for each in inputs if each.name in _START_NAMES]
        self.states = [each for each in inputs if each not in (self.observation, *self.starts)]
        self.memory_size = sum(state.size for state in self.states)
        if self.memory_size > MAX_MEMORY:
            raise UserError(f"{file} has a state of over {MAX_MEMORY:,} numbers. Make it smaller.")
        output = next((name for name in outputs if name in _OUTPUT_NAMES), outputs[0])
        self.fetched = [output, *self._next_states(output)]
        self.metadata = self.session.get_modelmeta().custom_metadata_map
        self.is_ours = self.session.get_modelmeta().producer_name == "spacectl"
        self.tile_rows = _TILE_ROWS if all(len(each.free_axes) == 1 for each in inputs) else 1
        self._try_out()

    def names(self, key: str) -> list[str] | None:
        """Of the "observations" or "outputs", which spacectl's own exports hold."""
        return json.loads(self.metadata[key]) if self.is_ours and key in self.metadata else None

    def __call__(self, observation: np.ndarray, memory: np.ndarray, first: np.ndarray) -> Any:
        """One row of outputs an episode. `memory` is advanced in place."""
        n, tile = len(observation), self.tile_rows
        outputs = []
        for start in range(0, n, tile):
            rows = np.minimum(np.arange(start, start + tile), n - 1)
            output, memory[rows] = self._run(observation[rows], memory[rows], first[rows])
            outputs.append(output)
        return np.concatenate(outputs)[:n]

    def _run(
        self, observation: np.ndarray, memory: np.ndarray, first: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        n = len(observation)
        feed = {self.observation.name: self.observation.tensor(observation)}
        feed |= {each.name: each.tensor(first[:, None]) for each in self.starts}
        at = 0
        for state in self.states:
            feed[state.name] = state.tensor(memory[:, at : at + state.size])
            at += state.size
        output, *states = self.session.run(self.fetched, feed)
        parts = [each.rows(new, n) for each, new in zip(self.states, states, strict=True)]
        return output.reshape(n, -1), np.hstack(parts) if parts else memory

    def _next_states(self, output: str) -> list[str]:
        """For each state, the output with its name, or else the next one with its shape."""
        others = {o.name: o.shape for o in self.session.get_outputs() if o.name != output}
        named = {_DIRECTION.sub("", name): name for name in others}
        paired = [named.get(_DIRECTION.sub("", state.name)) for state in self.states]
        for i, state in enumerate(self.states):
            fitting = (
                name
                for name, shape in others.items()
                if name not in paired and _may_equal(state.declared, shape)
            )
            paired[i] = paired[i] or next(fitting, None)
            if paired[i] is None:
                raise UserError(
                    f"{self.file} has the input {state.name}, shaped {_shown(state.declared)}, "
                    f"beside the observation {self.observation.name}, and no output that is its "
                    f"next value. Export one flat observation, and each state as NAME and "
                    "next_NAME."
                )
        return [str(name) for name in paired]

    def _try_out(self) -> None:
        """Find the output's size, and whether the rows of a batch really stay apart."""
        rng = np.random.default_rng(0)
        observation = rng.uniform(-1, 1, (_TILE_ROWS, self.observation.size))
        memory = rng.uniform(-0.5, 0.5, (_TILE_ROWS, self.memory_size))
        given = observation, memory, np.zeros(_TILE_ROWS, bool)

        def one_by_one() -> np.ndarray:
            runs = [self._run(*(x[[row]] for x in given)) for row in range(_TILE_ROWS)]
            return np.vstack([np.hstack(run) for run in runs])

        try:
            alone = one_by_one()
        except Exception as error:  # onnxruntime's errors have no common class
            raise UserError(
                f"{self.file} does not run on an observation shaped {self.shown_input}: "
                f"{_first_line(error)}"
            ) from error
        if not np.array_equal(alone, one_by_one(), equal_nan=True):
            raise UserError(
                f"{self.file} draws random numbers, so no case would repeat. Export the action "
                "without exploration, as deterministic=True does in Stable-Baselines3."
            )
        self.output_size = alone.shape[1] - self.memory_size
        if self.tile_rows > 1:
            try:
                apart = np.allclose(np.hstack(self._run(*given)), alone, 1e-3, 1e-4)
            except Exception:
                apart = False
            self.tile_rows = _TILE_ROWS if apart else 1

    @cached_property
    def largest_outputs(self) -> np.ndarray:
        """Of each output, the largest size that observations of any size bring about."""
        rng, n = np.random.default_rng(0), 4 * _TILE_ROWS
        observation = rng.normal(size=(n, self.observation.size)) * np.logspace(-1, 4, n)[:, None]
        outputs = self(observation, np.zeros((n, self.memory_size)), np.zeros(n, bool))
        return np.asarray(np.nan_to_num(np.abs(outputs.astype(float))).max(axis=0))

    @property
    def shown_input(self) -> str:
        return _shown(self.observation.declared)


@lru_cache(maxsize=8)
def load_network(file: str, digest: str | None) -> OnnxNetwork:
    return OnnxNetwork(Path(file))


def _open(file: Path) -> Any:
    onnxruntime = require_extra("onnxruntime", "onnx", "An ONNX policy")
    if not file.is_file():
        raise UserError(f"There is no ONNX file at {file}. Check the path.")
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    try:
        return onnxruntime.InferenceSession(str(file), options, ["CPUExecutionProvider"])
    except Exception as error:
        raise UserError(
            f"{file} is not an ONNX model that onnxruntime can run: {_first_line(error)} "
            f"Export it again, and keep any {file.name}.data beside it."
        ) from error


def _input(file: Path, node: Any) -> _Input:
    kind = node.type.removeprefix("tensor(").removesuffix(")")
    if not re.fullmatch(r"float(16)?|double|bool|u?int\d+", kind):
        raise UserError(f"The input {node.name} of {file} is a {node.type}. It must hold numbers.")
    return _Input(node.name, tuple(node.shape), np.dtype(_TYPES.get(kind, kind)))


def _may_equal(a: Any, b: Any) -> bool:
    sizes = zip(a, b, strict=False)
    return len(a) == len(b) and all(x == y or {type(x), type(y)} != {int} for x, y in sizes)


def _shown(shape: tuple[Any, ...]) -> str:
    return f"({', '.join(str(size or 'any') for size in shape)})"


def _first_line(error: Exception) -> str:
    return str(error).strip().splitlines()[0].rpartition(" : ")[2][-300:].rstrip(".") + "."
