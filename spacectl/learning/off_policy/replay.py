"""The replay buffer: arrays, multi-step windows and loss-adjusted priorities."""

from typing import Any, NamedTuple

import numpy as np

from spacectl.learning.env_runner import Rollout
from spacectl.physics.compiled import kernel

_NO_SLOT = -1
_COLUMNS = ("observation", "action", "reward", "next_observation", "terminated", "successor")
_COUNTERS = ("added", "newest", "max_priority")


class Transitions(NamedTuple):
    """The target of row i is reward[i] + discount[i] x the value of next_observation[i]."""

    observation: Any
    action: Any
    reward: Any
    next_observation: Any
    discount: Any


class Windows(NamedTuple):
    """The first observation, then arrays shaped (step, window, ...), to be masked by `valid`."""

    observation: Any
    action: Any
    reward: Any
    next_observation: Any
    terminated: Any
    valid: Any


class ReplayBuffer:
    """One ring of `capacity` slots for each context, end to end in the same arrays.

    Environments are interleaved, so each slot names its `successor` in the same episode. A ring
    forgets its oldest slot first, and so a successor always outlives the slot that names it.
    """

    def __init__(
        self,
        observations: int,
        actions: int,
        num_envs: int,
        capacity: int,
        contexts: int = 1,
        prioritised: bool = False,
    ):
        self.capacity, self.prioritised = capacity, prioritised
        slots = contexts * capacity  # zeros take no memory until they are written
        self.observation = np.zeros((slots, observations), np.float32)
        self.action = np.zeros((slots, actions), np.float32)
        self.reward = np.zeros(slots, np.float32)
        self.next_observation = np.zeros((slots, observations), np.float32)
        self.terminated = np.zeros(slots, bool)
        self.successor = np.zeros(slots, np.int32)
        self.added = np.zeros(contexts, np.int64)
        # Each environment's last slot, while its episode goes on.
        self.newest = np.full(num_envs, _NO_SLOT)
        # A sum tree a ring: node i is the sum of nodes 2i and 2i + 1; the second half is leaves.
        self.leaves = 1 << (capacity - 1).bit_length() if prioritised else 0
        self.trees = np.zeros((contexts, 2 * self.leaves))
        self.max_priority = np.ones(contexts)

    @property
    def sizes(self) -> np.ndarray:
        return np.minimum(self.added, self.capacity)

    def add(self, rollout: Rollout) -> None:
        ring = rollout.context if len(self.added) > 1 else np.zeros_like(rollout.context)
        slots = _link(ring, rollout.ended, self.capacity, self.added, self.newest, self.successor)
        self.observation[slots] = rollout.observation
        self.action[slots] = rollout.action
        self.reward[slots] = rollout.reward.sum(axis=-1)
        self.next_observation[slots] = rollout.next_observation
        self.terminated[slots] = rollout.terminated
        if self.prioritised:
            self.set_priorities(slots.ravel(), self.max_priority[ring.ravel()])

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """`n` slots of one ring, which is drawn evenly among those that hold anything."""
        visited = self.added.nonzero()[0]
        ring = visited[rng.integers(len(visited)) if len(visited) > 1 else 0]
        shares = rng.random(n)
        if self.prioritised:
            places = _descend(self.trees[ring], shares)
        else:
            places = (shares * min(self.added[ring], self.capacity)).astype(np.int64)
        return ring * self.capacity + places

    def transitions(self, slots: np.ndarray, steps: int, discount: float) -> Transitions:
        """Returns over `steps` steps, or fewer where the episode or the data ends."""
        last, reward, remaining = _returns(
            slots, steps, discount, self.successor, self.reward, self.terminated
        )
        observation, action = self.observation.take(slots, 0), self.action.take(slots, 0)
        return Transitions(
            observation, action, reward, self.next_observation.take(last, 0), remaining
        )

    def windows(self, slots: np.ndarray, steps: int) -> Windows:
        path, valid = [slots], [np.ones(len(slots), bool)]
        for _ in range(steps - 1):
            following = self.successor[path[-1]]
            valid.append(following != _NO_SLOT)
            path.append(np.where(valid[-1], following, path[-1]))
        rows = np.array(path)
        return Windows(
            self.observation.take(slots, 0),
            self.action.take(rows, 0),
            self.reward[rows],
            self.next_observation.take(rows, 0),
            self.terminated[rows].astype(np.float32),
            np.array(valid, np.float32),
        )

    def set_priorities(self, slots: np.ndarray, priorities: np.ndarray) -> None:
        _set_leaves(self.trees, self.max_priority, self.capacity, slots, priorities.astype(float))

    def refresh_max_priority(self) -> None:
        """Let the priority of new transitions fall to the highest that is still stored."""
        for ring in self.added.nonzero()[0].tolist():
            self.max_priority[ring] = self._priorities(ring).max()

    def mean_absolute_reward(self) -> float:
        rings = (self.reward[self._filled(ring)] for ring in range(len(self.added)))
        return float(sum(np.abs(reward).sum(dtype=float) for reward in rings) / self.sizes.sum())

    def get_state(self) -> dict[str, Any]:
        """The filled slots are views, since a copy would double the memory: save them at once."""
        rings = [
            {name: getattr(self, name)[self._filled(ring)] for name in _COLUMNS}
            | {"priority": self._priorities(ring)}
            for ring in range(len(self.added))
        ]
        return {"rings": rings} | {name: getattr(self, name).copy() for name in _COUNTERS}

    def set_state(self, state: dict[str, Any]) -> None:
        for name in _COUNTERS:
            getattr(self, name)[:] = state[name]
        self.trees = np.zeros(self.trees.shape)
        for ring, saved in enumerate(state["rings"]):
            filled = self._filled(ring)
            for name in _COLUMNS:
                getattr(self, name)[filled] = saved[name]
            if self.prioritised:
                self.set_priorities(np.arange(filled.start, filled.stop), saved["priority"])

    def _filled(self, ring: int) -> slice:
        return slice(ring * self.capacity, ring * self.capacity + self.sizes[ring])

    def _priorities(self, ring: int) -> np.ndarray:
        return self.trees[ring, self.leaves : self.leaves + self.sizes[ring]]


@kernel
def _link(
    ring: np.ndarray,
    ended: np.ndarray,
    capacity: int,
    added: np.ndarray,
    newest: np.ndarray,
    successor: np.ndarray,
) -> np.ndarray:
    """Give each transition of a rollout a slot, and chain it to the one before."""
    slots = np.empty(ring.shape, np.int64)
    for step in range(ring.shape[0]):
        for env in range(ring.shape[1]):
            own = ring[step, env]
            slot = slots[step, env] = own * capacity + added[own] % capacity
            added[own] += 1
            successor[slot] = _NO_SLOT
            if newest[env] != _NO_SLOT:
                successor[newest[env]] = slot
            newest[env] = _NO_SLOT if ended[step, env] else slot
    return slots


@kernel
def _returns(
    slots: np.ndarray,
    steps: int,
    discount: float,
    successor: np.ndarray,
    reward: np.ndarray,
    terminated: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    last = np.empty(len(slots), np.int64)
    totals, remaining = np.empty(len(slots), np.float32), np.empty(len(slots), np.float32)
    for i, slot in enumerate(slots):
        total, weight = 0.0, 1.0
        for _ in range(steps):
            last[i] = slot
            total += weight * reward[slot]
            weight *= discount
            slot = successor[slot]
            if slot == _NO_SLOT:
                break
        totals[i], remaining[i] = total, 0.0 if terminated[last[i]] else weight
    return last, totals, remaining


@kernel
def _set_leaves(
    trees: np.ndarray, highest: np.ndarray, capacity: int, slots: np.ndarray, priorities: np.ndarray
) -> None:
    for i, slot in enumerate(slots):
        ring, node = slot // capacity, trees.shape[1] // 2 + slot % capacity
        trees[ring, node] = priorities[i]
        highest[ring] = max(highest[ring], priorities[i])
        # Sums are made afresh, not adjusted, so that rounding leaves no trace of the past.
        while node > 1:
            node //= 2
            trees[ring, node] = trees[ring, 2 * node] + trees[ring, 2 * node + 1]


@kernel
def _descend(tree: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The leaf at which the running sum of priorities passes each share of their total."""
    leaves, found = len(tree) // 2, np.empty(len(shares), np.int64)
    for i, share in enumerate(shares):
        node, rest = 1, share * tree[1]
        while node < leaves:
            node *= 2
            # Rounding must not lead into an empty branch.
            if rest >= tree[node] and tree[node + 1] > 0:
                rest -= tree[node]
                node += 1
        found[i] = node - leaves
    return found
