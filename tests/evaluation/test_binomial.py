import pytest
from scipy import stats

from spacectl.evaluation.binomial import exact_bounds


@pytest.mark.parametrize(("successes", "cases"), [(0, 7), (1, 2), (47, 50), (1000, 1000)])
def test_the_bounds_are_those_of_the_exact_binomial_test(successes, cases):
    expected = stats.binomtest(successes, cases).proportion_ci(0.95, "exact")
    assert exact_bounds(successes, cases, 0.975) == pytest.approx(tuple(expected), abs=1e-9)
