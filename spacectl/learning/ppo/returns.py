"""From rewards to advantages."""

from collections.abc import Callable, Sequence

import numpy as np

from spacectl.learning.env_runner import Rollout
from spacectl.learning.ppo.config import PpoConfig
from spacectl.physics.compiled import kernel


class ValueHeads:
    """One value output for each distinct discount among the reward streams.

    The advantage is the sum over heads, which is Eq. 17 of Gaudet and Linares with bootstrapping.
    """

    def __init__(self, settings: PpoConfig, streams: Sequence[str]):
        by_stream = [settings.stream_discounts.get(name, settings.discount) for name in streams]
        self.discounts, head = np.unique(by_stream, return_inverse=True)
        weights = np.array([settings.stream_weights.get(name, 1.0) for name in streams])
        # Rewards by stream, times this, are rewards by head.
        self.mixing = np.eye(len(self.discounts))[head] * weights[:, None]


def evaluate_rollout(
    network: Callable[..., np.ndarray],
    x: np.ndarray,
    rollout: Rollout,
    normaliser: Callable[[np.ndarray], np.ndarray],
    memory: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each step's value, the value of what followed it, and the critic's memory before it.

    `x` is the normalised observation; `memory` carries on from the rollout before.
    """
    truncated = rollout.ended & ~rollout.terminated
    truncated[-1] = ~rollout.terminated[-1]  # the rollout's end cuts episodes as a time limit does
    before, after = np.empty((2, len(x), *memory.shape), np.float32)
    if memory.size:
        values = []
        for step, ended in enumerate(rollout.ended):
            before[step] = memory
            values.append(network(x[step], memory))
            after[step], memory[ended] = memory, 0.0
        value = np.array(values)
    else:
        value = network(x.reshape(-1, x.shape[-1])).reshape(*x.shape[:2], -1)
    next_value = np.roll(value, -1, axis=0)
    next_value[rollout.terminated] = 0.0
    cut = truncated.nonzero()
    next_value[cut] = network(normaliser(rollout.next_observation[cut]), after[cut])
    return value, next_value, before


@kernel
def generalised_advantages(
    reward: np.ndarray,
    value: np.ndarray,
    next_value: np.ndarray,
    ended: np.ndarray,
    discounts: np.ndarray,
    gae_lambda: float,
) -> np.ndarray:
    """Schulman et al. (2016), Eq. 16, for arrays shaped (step, environment, head)."""
    steps, n, heads = reward.shape
    advantage = np.empty((steps, n, heads), np.float32)
    later = np.zeros((n, heads))
    for t in range(steps - 1, -1, -1):
        for row in range(n):
            decay = 0.0 if ended[t, row] else gae_lambda
            for head in range(heads):
                ahead = next_value[t, row, head] + decay * later[row, head]
                later[row, head] = (
                    reward[t, row, head] + discounts[head] * ahead - value[t, row, head]
                )
                advantage[t, row, head] = later[row, head]
    return advantage


@kernel
def running_returns(
    reward: np.ndarray, ended: np.ndarray, discounts: np.ndarray, so_far: np.ndarray
) -> np.ndarray:
    """Each episode's past rewards, discounted. Their spread is the scale of the returns."""
    steps, n, heads = reward.shape
    totals = np.zeros((steps, n, 1))
    for t in range(steps):
        for row in range(n):
            for head in range(heads):
                running = discounts[head] * so_far[row, head] + reward[t, row, head]
                totals[t, row, 0] += running
                so_far[row, head] = 0.0 if ended[t, row] else running
    return totals
