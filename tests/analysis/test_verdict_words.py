"""The sentences of a verdict claim no more than its figures."""

import numpy as np

from spacectl.assessment.compare.judging import SUCCESS, Entrant, judge
from spacectl.assessment.compare.wording import _policy, _what_would_decide

CASES = 50


def contest_of(returns, rival_returns, rival_successes=0):
    def group(name, means, successes):
        shape = (len(means), CASES)
        columns = {
            "return": np.array(means)[:, None] + np.zeros(shape),
            SUCCESS: np.zeros(shape) + (np.arange(CASES) < successes),
        }
        seeds = [str(seed) for seed in range(len(means))]
        return Entrant(name, False, True, seeds, columns, np.zeros(len(means), bool), chosen=0)

    rival = group("rival", rival_returns, rival_successes)
    contest = judge([group("ours", returns, 0), rival], "return", True, against=rival)
    return contest, contest.leading


def test_a_better_policy_that_succeeds_less_often_is_said_to():
    sentence = _policy(*contest_of([2.0, 0.0], [1.0, 0.0], rival_successes=2))
    assert "is better than" in sentence
    assert sentence.endswith("though it succeeds in 0% against 4%")
    assert "though" not in _policy(*contest_of([2.0, 0.0], [1.0, 0.0]))


def test_two_scattered_seeds_do_not_show_that_a_difference_is_small():
    assert "too small" not in _what_would_decide(*contest_of([-5.0, 5.01], [-5.0, 5.0]))
    assert "too small" in _what_would_decide(*contest_of([-5.0, 5.01] * 3, [-5.0, 5.0] * 3))
