"""How often the verdict is wrong, in seeded simulations where the truth is known."""

import numpy as np
import pytest
from scipy import stats

from spacectl.assessment.compare.judging import SUCCESS, Entrant, judge
from spacectl.assessment.compare.paired import Scores, difference

CASES = 50
# The deviations of a seed's effect and of a case's effect on one controller.
SEEDS_DOMINATE, CASES_DOMINATE = (1.0, 0.1), (0.01, 1.0)


def simulated(rng, seeds, spread, lead=0.0, classical=False, success=1.0, cases=CASES):
    """With `seeds` None, a fixed law."""
    seed_sd, case_sd = spread
    rows = seeds or 1
    scores = lead + case_sd * rng.normal(size=cases) + 0.1 * rng.normal(size=(rows, cases))
    scores += seed_sd * rng.normal(size=(rows, 1)) * bool(seeds)
    columns = {"return": scores, SUCCESS: 1.0 * (rng.random((rows, cases)) < success)}
    names = list(map(str, range(rows)))
    return Entrant("", classical, bool(seeds), names, columns, np.zeros(rows, bool), chosen=0)


def verdicts(trials, draw, metric="return"):
    """A row a trial, with the verdict on each entrant."""
    rng = np.random.default_rng(0)
    contests = (judge(draw(rng), metric, True) for _ in range(trials))
    return np.array([[each.method.verdict for each in contest.outcomes] for contest in contests])


def false_share(trials, draw, metric="return"):
    return (verdicts(trials, draw, metric) != "undecided").any(axis=1).mean()


def law(rng, spread, seeds=None, **more):
    return simulated(rng, seeds, spread, classical=True, **more)


@pytest.mark.slow
@pytest.mark.parametrize("spread", [SEEDS_DOMINATE, CASES_DOMINATE], ids=["seeds", "cases"])
@pytest.mark.parametrize("seeds", [2, 3, 5, 10])
def test_at_most_six_in_a_hundred_ties_get_a_verdict(seeds, spread):
    share = false_share(4000, lambda rng: [simulated(rng, seeds, spread), law(rng, spread)])
    print(f"false verdicts: {share:.1%}")
    assert share <= 0.06


def test_a_lead_of_two_seed_deviations_is_found_at_five_seeds():
    def draw(rng):
        return [simulated(rng, 5, SEEDS_DOMINATE, lead=2.0), law(rng, SEEDS_DOMINATE)]

    share = (verdicts(1000, draw) == "better").mean()
    print(f"found: {share:.1%}")
    assert share >= 0.8


TIES = {
    "a tuned law has seeds too": lambda rng: [
        simulated(rng, 3, (0.1, 0.1)),
        law(rng, SEEDS_DOMINATE, seeds=3),
    ],
    "the best of five methods": lambda rng: [
        *(simulated(rng, 3, SEEDS_DOMINATE) for _ in range(5)),
        law(rng, SEEDS_DOMINATE),
    ],
    "the strongest of four laws": lambda rng: [
        simulated(rng, 3, CASES_DOMINATE),
        *(law(rng, CASES_DOMINATE) for _ in range(4)),
    ],
    "success is tested as well": lambda rng: [
        simulated(rng, 5, SEEDS_DOMINATE, success=0.8),
        law(rng, SEEDS_DOMINATE, success=0.8),
    ],
}


@pytest.mark.slow
@pytest.mark.parametrize("tie", TIES)
def test_further_chances_to_be_wrong_are_allowed_for(tie):
    share = false_share(1500, TIES[tie])
    print(f"false verdicts: {share:.1%}")
    assert share <= 0.06


def test_a_policy_picked_on_the_test_cases_is_allowed_for():
    rng, wrong = np.random.default_rng(0), []
    for _ in range(400):
        learned = simulated(rng, 8, (0.0, 0.0))
        learned.chosen = None
        contest = judge([learned, law(rng, (0.0, 0.0))], "return", True)
        wrong.append(contest.leading.policy.verdict != "undecided")
    assert np.mean(wrong) <= 0.06


def test_the_seeds_said_to_be_needed_do_decide():
    rng = np.random.default_rng(0)
    pilot = simulated(rng, 3, (0.0, 0.0), lead=0.8)
    pilot.columns["return"] += np.array([[-1.0], [0.0], [1.0]])
    seeds, cases = judge([pilot, law(rng, (0.0, 0.0))], "return", True).leading.method.needed

    def draw(rng):
        return [simulated(rng, seeds, (1.0, 0.0), lead=0.8), law(rng, (0.0, 0.0))]

    assert cases == CASES
    assert 0.72 < (verdicts(400, draw) == "better").mean() < 0.9


def paired_successes(wins, losses, cases):
    first, second = np.ones((2, 1, cases))
    second[0, :wins], first[0, wins : wins + losses] = 0, 0
    return difference(Scores(first, False), Scores(second, False))


def test_success_is_decided_as_by_mcnemars_exact_test():
    for wins in range(1, 16):
        for losses in range(8):
            expected = stats.binomtest(wins, wins + losses).pvalue < 0.05
            assert paired_successes(wins, losses, 200).is_significant(0.05) == expected


@pytest.mark.parametrize(("win", "loss"), [(0.002, 0.0), (0.03, 0.01), (0.3, 0.0), (0.4, 0.4)])
def test_the_interval_of_a_lead_in_success_covers_the_truth(win, loss):
    counts = np.random.default_rng(0).multinomial(100, [win, loss, 1 - win - loss], 500)
    intervals = np.array([paired_successes(w, n, 100).interval(0.05) for w, n, _ in counts])
    assert np.mean((intervals[:, 0] <= win - loss) & (win - loss <= intervals[:, 1])) >= 0.95
