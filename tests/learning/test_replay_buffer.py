import numpy as np
import pytest

from spacectl.learning.env_runner import Rollout
from spacectl.learning.off_policy.replay import ReplayBuffer
from spacectl.support.files import load_tree, save_tree


def rollout(*episodes, context=None):
    """One string an environment, one letter a step: . goes on, T terminates, L hits the limit.

    Step t of environment e observes 100 e + t, and its reward is that plus one.
    """
    letters = np.array([list(text) for text in episodes]).T
    step, env = np.indices(letters.shape)
    seen = (100.0 * env + step)[..., None]
    streams = np.concatenate([seen, np.ones_like(seen)], axis=2)
    context = np.full(letters.shape, -1) if context is None else np.array(context).T.copy()
    ended = np.ascontiguousarray(letters != ".")
    return Rollout(seen, -seen, streams, seen + 0.5, letters == "T", ended, context, {})


def slots_of(buffer, *observations):
    return np.array([np.flatnonzero(buffer.reward == seen + 1)[0] for seen in observations])


def shares(buffer, draws=400, n=100):
    rng = np.random.default_rng(0)
    slots = np.concatenate([buffer.sample(n, rng) for _ in range(draws)])
    return np.bincount(slots, minlength=len(buffer.reward)) / len(slots)


def test_returns_stop_at_terminations_time_limits_and_the_newest_step():
    buffer = ReplayBuffer(1, 1, num_envs=2, capacity=100)
    buffer.add(rollout("...T..", ".L...."))
    batch = buffer.transitions(slots_of(buffer, 0, 2, 100, 102, 105), steps=3, discount=0.5)
    assert batch.reward.tolist() == [1 + 2 / 2 + 3 / 4, 3 + 4 / 2, 152, 103 + 52 + 26.25, 106]
    assert batch.discount.tolist() == [1 / 8, 0, 1 / 4, 1 / 8, 1 / 2]
    assert batch.next_observation[:, 0].tolist() == [2.5, 3.5, 101.5, 104.5, 105.5]
    assert batch.action[:, 0].tolist() == [0, -2, -100, -102, -105]


def test_windows_mask_what_lies_beyond_an_episode_and_span_rollouts():
    buffer = ReplayBuffer(1, 1, num_envs=2, capacity=100)
    buffer.add(rollout(".T.", "L.."))
    slots = slots_of(buffer, 0, 100, 102)
    buffer.add(rollout("..", ".."))
    windows = buffer.windows(slots, 3)
    assert windows.valid.T.tolist() == [[1, 1, 0], [1, 0, 0], [1, 1, 1]]
    assert (windows.reward * windows.valid).T.tolist() == [[1, 2, 0], [101, 0, 0], [103, 101, 102]]
    assert (windows.terminated * windows.valid).T.tolist() == [[0, 1, 0], [0, 0, 0], [0, 0, 0]]


def test_a_full_ring_forgets_the_oldest_and_never_links_to_a_stranger():
    buffer = ReplayBuffer(1, 1, num_envs=3, capacity=20)
    whole = rollout(*["." * 30] * 3)
    for step in range(30):
        arrays = [array[step : step + 1] for array in list(vars(whole).values())[:-1]]
        buffer.add(Rollout(*arrays, {}))
    batch = buffer.transitions(np.arange(20), steps=4, discount=1.0)
    first = batch.observation[:, 0]
    assert sorted(first % 100) == [23, 23, *np.repeat(range(24, 30), 3)]
    assert (batch.next_observation[:, 0] == first + np.minimum(3, 29 - first % 100) + 0.5).all()


def test_slots_are_drawn_in_proportion_to_their_priority():
    buffer = ReplayBuffer(1, 1, num_envs=1, capacity=11, prioritised=True)
    buffer.add(rollout("....."))
    buffer.set_priorities(np.array([0, 3, 4]), np.array([4.0, 9.0, 2.0]))
    buffer.set_priorities(np.array([3]), np.array([2.0]))
    buffer.add(rollout("."))  # gets the highest priority ever, 9
    assert shares(buffer)[5] == pytest.approx(9 / 19, abs=0.006)
    buffer.set_priorities(np.array([5]), np.array([3.0]))
    buffer.refresh_max_priority()
    buffer.add(rollout("."))  # gets the highest still stored, 4
    expected = np.array([4, 1, 1, 2, 2, 3, 4, 0, 0, 0, 0]) / 17
    assert shares(buffer) == pytest.approx(expected, abs=0.006)
    assert not shares(buffer)[7:].any()


@pytest.mark.parametrize("prioritised", [False, True])
def test_each_visited_context_gets_whole_batches_equally_often(prioritised):
    buffer = ReplayBuffer(1, 1, num_envs=1, capacity=4, contexts=3, prioritised=prioritised)
    buffer.add(rollout("T.........", context=[[2] + [0] * 9]))
    assert buffer.sizes.tolist() == [4, 0, 1]
    assert buffer.mean_absolute_reward() == (1 + 7 + 8 + 9 + 10) / 5
    assert shares(buffer).reshape(3, 4).sum(axis=1) == pytest.approx([0.5, 0, 0.5], abs=0.06)
    assert len(set(buffer.sample(50, np.random.default_rng(1)) // 4)) == 1


def test_a_saved_buffer_goes_on_alike(tmp_path):
    first, second = (ReplayBuffer(1, 1, 2, 5, contexts=2, prioritised=True) for _ in range(2))
    first.add(rollout("..T.", "....", context=[[0, 0, 0, 1], [1, 1, 1, 1]]))
    first.set_priorities(np.array([1, 6]), np.array([1.7, 3.1]))
    save_tree(tmp_path / "buffer.npz", first.get_state())
    second.set_state(load_tree(tmp_path / "buffer.npz"))
    for buffer in (first, second):
        buffer.add(rollout(".", ".", context=[[1], [1]]))
    np.testing.assert_equal(vars(first), vars(second))


def test_two_million_transitions_of_forty_observations_fit_in_a_gigabyte():
    buffer = ReplayBuffer(40, 12, num_envs=1, capacity=2_000_000, prioritised=True)
    assert sum(getattr(value, "nbytes", 0) for value in vars(buffer).values()) < 1e9
