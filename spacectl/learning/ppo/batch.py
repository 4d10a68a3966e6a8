"""A rollout as PPO's update sees it, cut into sequences of the network's unroll length."""

from typing import NamedTuple

import numpy as np

from spacectl.control.nn.passes import workspace
from spacectl.control.nn.simd import LINE


class Batch(NamedTuple):
    """Float32 arrays with one row a step. Once `padded`, the last row is padding, of weight 0."""

    x: np.ndarray  # once `padded`, its further columns hold the next five arrays
    action: np.ndarray
    log_prob: np.ndarray
    advantage: np.ndarray
    value_target: np.ndarray
    weight: np.ndarray
    actor_memory: np.ndarray
    critic_memory: np.ndarray
    keep: np.ndarray  # 0 where an episode starts
    features: np.ndarray  # the policy's last hidden layer when it acted; empty without gSDE

    def padded(self) -> "Batch":
        """From arrays shaped (step, environment, ...).

        What a loss reads of one step shares a cache line, since the steps are drawn at random.
        The memories are large and no sequence starts in the padding, so they get none.
        """
        size = self.weight.size
        columns = [array.reshape(size, array.size // size) for array in self]
        edges = np.cumsum([column.shape[1] for column in columns[:6]])
        x = _side_by_side(columns[:6], -(-edges[-1] // LINE) * LINE)
        others = (_side_by_side([column], column.shape[1]) for column in columns[8:])
        memories = (np.ascontiguousarray(memory, np.float32) for memory in columns[6:8])
        arrays = [*np.split(x, edges, axis=1)[1:6], *memories, *others]
        return Batch(
            x, *(a if b.ndim == 3 else a[:, 0] for a, b in zip(arrays, self[1:], strict=True))
        )


def _side_by_side(columns: list[np.ndarray], width: int) -> np.ndarray:
    padded = workspace((len(columns[0]) + 1) * width).reshape(len(columns[0]) + 1, width)
    np.concatenate(columns, axis=1, out=padded[:-1, : sum(c.shape[1] for c in columns)])
    padded[-1] = 0.0
    return padded


def sequences(steps: int, n: int, unroll: int) -> np.ndarray:
    """Batch rows, (sequence, step). An environment's last sequence is filled up with padding."""
    unroll = min(unroll, steps)
    rows = np.full((-(-steps // unroll) * unroll, n), steps * n)
    rows[:steps] = np.arange(steps * n).reshape(steps, n)
    return rows.reshape(-1, unroll, n).transpose(0, 2, 1).reshape(-1, unroll)
