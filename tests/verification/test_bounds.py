import numpy as np
import pytest
from scipy.stats import binom, norm

from spacectl.assessment.verify.bounds import Criterion
from spacectl.assessment.verify.criteria import Criteria
from spacectl.errors import UserError
from spacectl.evaluation.requirements import SUCCESS, parse_requirement


@pytest.mark.parametrize(
    ("probability", "needed"),
    [
        (0.99865, [1705, 2880, 3941, 11410]),
        (0.9973, [852, 1440, 1970, 5704]),
        (0.9999, [23025, 38896, 53222, 154064]),
    ],
)
def test_the_cases_needed_are_those_of_the_binomial_distribution(probability, needed):
    criterion = Criterion(SUCCESS, probability, 0.9)
    for failures, cases in zip((0, 1, 2, 10), needed, strict=True):
        risk, with_one_less = binom.cdf(failures, [cases, cases - 1], 1 - probability)
        assert risk <= 0.1 < with_one_less
        assert criterion.cases_needed(failures) == cases
        assert criterion.verdict(failures, cases) == "met"
        assert criterion.verdict(failures, cases - 1) == "undecided"
        assert criterion.failures_allowed(cases) == failures


@pytest.mark.parametrize("truth", [0.5, 0.9, 0.99, 0.99865])
def test_each_bound_covers_the_truth_as_often_as_it_claims_and_little_more(truth):
    criterion, cases = Criterion(SUCCESS, truth, 0.9), 3000
    failures = np.arange(cases + 1)
    chance = binom.pmf(failures, cases, 1 - truth)
    low, high = np.array([criterion.bounds(k, cases) for k in failures]).T
    for coverage in (chance[low <= truth].sum(), chance[high >= truth].sum()):
        assert 0.9 <= coverage < 0.96


@pytest.mark.parametrize(("text", "sign"), [("x<=9", 1), ("x>=-9", -1)])
def test_the_design_value_covers_the_true_quantile(text, sign):
    criterion, rng = Criterion(parse_requirement(text), 0.95, 0.9), np.random.default_rng(0)
    values = [sign * criterion.design_value(rng.normal(size=300)) for _ in range(1500)]
    assert 0.88 < np.mean(np.array(values) >= norm.ppf(0.95)) < 0.96
    assert np.isnan(criterion.design_value(np.zeros(44)))
    assert criterion.design_value(np.r_[np.zeros(44), np.nan]) == sign * np.inf


def test_a_file_gives_requirements_levels_of_their_own(tmp_path):
    file = tmp_path / "needs.yaml"
    file.write_text(
        "confidence: 0.95\nprobability: 0.5\n"
        "requirements: [success, {require: 'x<=5', probability: 0.9}]"
    )
    levels = [(c.probability, c.confidence) for c in Criteria([file], 0.99, None).of(None)]
    assert levels == [(0.99, 0.95), (0.9, 0.95)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "lists no requirements"),
        ("requirements: [{probability: 0.9}]", "nothing to `require`"),
        ("probabilty: 0.9\nrequirements: [success]", "Did you mean 'probability'"),
        ("[{require: success, probability: 99.7}]", "such as 0.99"),
    ],
)
def test_a_wrong_file_is_explained(tmp_path, text, message):
    (tmp_path / "needs.yaml").write_text(text)
    with pytest.raises(UserError, match=message):
        Criteria([tmp_path / "needs.yaml"], None, None)
