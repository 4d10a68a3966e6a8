"""The statistics of a recommendation, on cases whose truth is known."""

import numpy as np
import pytest
from scipy.stats import binom

from spacectl.assessment.verify.bounds import Criterion
from spacectl.evaluation.requirements import SUCCESS
from spacectl.studying import choice
from spacectl.studying.entries import ROLES
from spacectl.studying.spec import Lead

FIVE_PERCENT = Lead(0.05, True, "5%")


def order(worthwhile=FIVE_PERCENT, noise=0.01, seed=0, unclear=(), **costs):
    rng = np.random.default_rng(seed)
    shared = rng.normal(0, 10, 200)  # pairing must remove what the cases have in common
    shared -= shared.mean()
    contenders = [
        choice.Contender(
            role, ROLES[role].kind, shared - rng.normal(cost, noise, 200), role not in unclear
        )
        for role, cost in costs.items()
    ]
    return [each.role for each in choice.shortlist(contenders, worthwhile)]


@pytest.mark.parametrize(
    ("costs", "expected"),
    [
        ({"tuned": 100, "hybrid": 96, "learned": 97}, ["tuned", "hybrid", "learned"]),
        ({"tuned": 100, "hybrid": 94, "learned": 92}, ["hybrid", "learned", "tuned"]),
        ({"tuned": 100, "hybrid": 97, "learned": 94}, ["learned", "tuned", "hybrid"]),
        ({"law": 120, "tuned": 100, "hybrid": 99}, ["tuned", "hybrid", "law"]),
        ({"law": 99, "tuned": 100}, ["law", "tuned"]),
        ({"learned": 500}, ["learned"]),
    ],
)
def test_complexity_needs_a_worthwhile_lead(costs, expected):
    assert order(**costs) == expected


def test_a_lead_may_be_given_in_the_objectives_unit():
    assert order(Lead(2.0, False, "2 s"), tuned=100, hybrid=97)[0] == "hybrid"
    assert order(Lead(4.0, False, "4 s"), tuned=100, hybrid=97)[0] == "tuned"


def test_of_two_laws_the_one_that_clearly_passes_comes_first():
    assert order(unclear=["tuned"], law=101, tuned=100) == ["law", "tuned"]


def test_a_law_that_passes_narrowly_comes_first_if_its_lead_is_worthwhile():
    assert order(unclear=["tuned"], law=140, tuned=100) == ["tuned", "law"]


def test_a_lead_of_just_what_is_worthwhile_is_seldom_taken_for_more():
    firsts = [order(noise=5, seed=seed, tuned=100, hybrid=95)[0] for seed in range(400)]
    assert firsts.count("hybrid") / len(firsts) < 0.05


@pytest.mark.parametrize("places", [1, 2, 4])
@pytest.mark.parametrize("is_clear", [True, False, None])
def test_trying_several_controllers_keeps_the_confidence(places, is_clear):
    """Each of them just fails the requirement. How likely is it that any is passed?"""
    (held_to,) = choice.shared_among([Criterion(SUCCESS, 0.997, 0.9)], places)
    cases = choice.verification_cases([held_to], is_clear)
    passes = binom.cdf(held_to.failures_allowed(cases), cases, 0.003)
    assert 0.09 < 1 - (1 - passes) ** places <= 0.1


def test_a_good_controller_is_likely_to_pass():
    (held_to,) = choice.shared_among([Criterion(SUCCESS, 0.997, 0.9)], 3)
    cases = choice.verification_cases([held_to], is_clear=True)
    assert binom.cdf(held_to.failures_allowed(cases), cases, 0.0003) > 0.95
