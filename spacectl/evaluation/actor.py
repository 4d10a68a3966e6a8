"""A policy acting on a batch of cases, with each case's action independent of the batch."""

from collections.abc import Callable

import numba
import numpy as np

from spacectl.control.network import forward, memory_size
from spacectl.control.nn.compiled import CompiledNetwork, can_compile
from spacectl.control.policy import Policy
from spacectl.physics.random import uniform_rows

# NumPy's matrix product rounds differently by its number of rows, so every product gets one of
# these numbers. Each divides the first, to which batches are padded.
_TILE_ROWS = (48, 8, 4, 1)
# So many rows go through the network together. Their activations stay in the processor's cache.
_PASS_ROWS = 8 * _TILE_ROWS[0]


class Actor:
    """The baseline's side of this interface: there is no policy, and so no action."""

    def act(self, observation: np.ndarray) -> np.ndarray:
        return np.empty((len(observation), 0))

    def keep(self, rows: np.ndarray) -> None:
        """From now on the batch holds only these of its rows."""


class _InTiles:
    """A policy's network in NumPy, if the compiled passes cannot run it."""

    def __init__(self, policy: Policy):
        self.policy = policy
        self.tile_rows = next(rows for rows in _TILE_ROWS if self._rounds_alike(rows))

    def __call__(self, observation: np.ndarray, memory: np.ndarray) -> np.ndarray:
        inputs, padded = self.policy.normaliser(_padded(observation)), _padded(memory)
        outputs = []
        for start in range(0, len(inputs), _PASS_ROWS):
            rows = slice(start, start + _PASS_ROWS)
            tiles = forward(
                self.policy.layers, self._tiles(inputs[rows]), self._tiles(padded[rows])
            )
            outputs.append(tiles.reshape(-1, tiles.shape[-1]))
        memory[:] = padded[: len(memory)]
        return np.concatenate(outputs)[: len(memory)]

    def _rounds_alike(self, tile_rows: int) -> bool:
        """Some BLAS kernels, such as OpenBLAS's for AVX2, also round by a row's place in a tile."""
        rng = np.random.default_rng(0)
        inputs, memory = (
            rng.uniform(-1, 1, (16, 1, width)).astype(np.float32).repeat(tile_rows, 1)
            for width in (len(self.policy.observation_names), memory_size(self.policy.layers))
        )
        outputs = forward(self.policy.layers, inputs, memory)
        return np.array_equal(outputs, outputs[:, :1].repeat(tile_rows, 1), equal_nan=True)

    def _tiles(self, table: np.ndarray) -> np.ndarray:
        return table.reshape(len(table) // self.tile_rows, self.tile_rows, table.shape[1])


class _NetworkActor(Actor):
    """In the compiled passes each row has a SIMD lane to itself, and all lanes round alike."""

    def __init__(self, policy: Policy, n: int):
        self.policy, inputs = policy, len(policy.observation_names)
        self.memory = np.zeros((n, memory_size(policy.layers)), np.float32)
        self.network: Callable[[np.ndarray, np.ndarray], np.ndarray]
        if can_compile(policy.layers) and not numba.config.DISABLE_JIT:
            self.network = CompiledNetwork(policy.layers, inputs, normaliser=policy.normaliser)
        else:
            self.network = _InTiles(policy)

    def act(self, observation: np.ndarray) -> np.ndarray:
        return self.choose(self.network(observation, self.memory))

    def choose(self, outputs: np.ndarray) -> np.ndarray:
        return self.policy.actions.best(outputs)

    def keep(self, rows: np.ndarray) -> None:
        self.memory = self.memory[rows]


class SamplingActor(_NetworkActor):
    """Draws a discrete policy's choices as training does, each case from its own stream."""

    def __init__(self, policy: Policy, rng: np.ndarray):
        super().__init__(policy, len(rng))
        self.rng = rng

    def choose(self, outputs: np.ndarray) -> np.ndarray:
        per_axis = np.split(outputs.astype(float), self.policy.actions.edges[1:-1], axis=1)
        draws = uniform_rows(self.rng, np.arange(len(outputs)), len(per_axis))
        choices = []
        for logits, draw in zip(per_axis, draws.T, strict=True):
            odds = np.exp(logits - logits.max(1, keepdims=True)).cumsum(1)
            choices.append((odds < draw[:, None] * odds[:, -1:]).sum(1))
        return np.stack(choices, axis=1)

    def keep(self, rows: np.ndarray) -> None:
        super().keep(rows)
        self.rng = self.rng[rows]


class _OpaqueActor(Actor):
    """For a policy with an `act` of its own, whose memory only it knows: its batch stays whole."""

    def __init__(self, policy: Policy, n: int):
        self.policy, self.rows = policy, np.arange(n)
        self.inputs = np.zeros((n, len(policy.observation_names)), np.float32)

    def act(self, observation: np.ndarray) -> np.ndarray:
        # In reverse, so that where a row is kept twice its first copy counts.
        self.inputs[self.rows[::-1]] = observation[::-1]
        return self.policy.act(self.inputs)[self.rows]

    def keep(self, rows: np.ndarray) -> None:
        self.rows = self.rows[rows]


def actor_for(policy: Policy | None, n: int) -> Actor:
    if policy is None or not policy.actions.names:  # the policy of a tuned law has no outputs
        return Actor()
    return (_NetworkActor if type(policy).act is Policy.act else _OpaqueActor)(policy, n)


def _padded(table: np.ndarray) -> np.ndarray:
    spare = np.zeros((-len(table) % _TILE_ROWS[0], table.shape[1]))
    return np.concatenate([table, spare], dtype=np.float32)
