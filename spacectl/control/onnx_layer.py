"""The layer of kind `onnx`, which holds a network that the other kinds cannot express."""

from functools import lru_cache
from typing import Any

import numpy as np

from spacectl.support.extras import require_extra

# Products round differently by their number of rows, so every call gets this many.
_TILE_ROWS = 64


def run_onnx(model: np.ndarray, x: np.ndarray, memory: np.ndarray) -> np.ndarray:
    """`model` holds the file's bytes. `memory` is advanced in place."""
    session, n = _session(model.tobytes()), x.size // x.shape[-1]
    given = {"x": x, "memory": memory} if memory.size else {"x": x}
    padded = {
        name: np.pad(np.asarray(rows, np.float32).reshape(n, -1), ((0, -n % _TILE_ROWS), (0, 0)))
        for name, rows in given.items()
    }
    tiles = [
        session.run(None, {name: rows[at : at + _TILE_ROWS] for name, rows in padded.items()})
        for at in range(0, n, _TILE_ROWS)
    ]
    output, *state = (np.concatenate(parts)[:n] for parts in zip(*tiles, strict=True))
    if state:
        memory[:] = state[0].reshape(memory.shape)
    return output.reshape(*x.shape[:-1], -1)


@lru_cache(maxsize=4)
def _session(model: bytes) -> Any:
    onnxruntime = require_extra("onnxruntime", "onnx", "A network that is stored as ONNX")
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    return onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
