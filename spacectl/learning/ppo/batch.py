"""A rollout as PPO's update sees it, cut into sequences of the network's unroll length."""

from typing import NamedTuple

import numpy as np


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

        What a loss reads of one step lies together, since the steps are drawn at random.
        """
        size = self.weight.size
        columns = [array.reshape(size, array.size // size) for array in self]
        x, *others = (_side_by_side(part) for part in (columns[:6], *([c] for c in columns[6:])))
        edges = np.cumsum([column.shape[1] for column in columns[:5]])
        arrays = [*np.split(x, edges, axis=1)[1:], *others]
        return Batch(
            x, *(a if b.ndim == 3 else a[:, 0] for a, b in zip(arrays, self[1:], strict=True))
        )


def _side_by_side(columns: list[np.ndarray]) -> np.ndarray:
    padded = np.empty((len(columns[0]) + 1, sum(c.shape[1] for c in columns)), np.float32)
    np.concatenate(columns, axis=1, out=padded[:-1])
    padded[-1] = 0.0
    return padded


def sequences(steps: int, n: int, unroll: int) -> np.ndarray:
    """Batch rows, (sequence, step). An environment's last sequence is filled up with padding."""
    unroll = min(unroll, steps)
    rows = np.full((-(-steps // unroll) * unroll, n), steps * n)
    rows[:steps] = np.arange(steps * n).reshape(steps, n)
    return rows.reshape(-1, unroll, n).transpose(0, 2, 1).reshape(-1, unroll)
