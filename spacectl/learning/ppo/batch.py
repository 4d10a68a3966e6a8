"""A rollout as PPO's update sees it, cut into sequences of the network's unroll length."""

from dataclasses import dataclass, fields

import numpy as np


@dataclass
class Batch:
    """Float32 arrays with one row a step. Once `padded`, the last row is padding, of weight 0."""

    x: np.ndarray
    action: np.ndarray
    log_prob: np.ndarray
    advantage: np.ndarray
    value_target: np.ndarray
    actor_memory: np.ndarray
    critic_memory: np.ndarray
    keep: np.ndarray  # 0 where an episode starts
    weight: np.ndarray
    features: np.ndarray  # the policy's last hidden layer when it acted; empty without gSDE

    def padded(self) -> "Batch":
        """From arrays shaped (step, environment, ...)."""
        size, rows = self.weight.size, {}
        for field in fields(self):
            array = getattr(self, field.name)
            rows[field.name] = flat = np.empty((size + 1, *array.shape[2:]), np.float32)
            flat[:size], flat[size] = array.reshape(size, *array.shape[2:]), 0.0
        return Batch(**rows)


def sequences(steps: int, n: int, unroll: int) -> np.ndarray:
    """Batch rows, (sequence, step). An environment's last sequence is filled up with padding."""
    unroll = min(unroll, steps)
    rows = np.full((-(-steps // unroll) * unroll, n), steps * n)
    rows[:steps] = np.arange(steps * n).reshape(steps, n)
    return rows.reshape(-1, unroll, n).transpose(0, 2, 1).reshape(-1, unroll)
