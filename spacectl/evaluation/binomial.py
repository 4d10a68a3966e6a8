"""Exact bounds on a probability of success, from a count of independent cases."""

from scipy.special import betaincinv


def exact_bounds(successes: float, cases: float, confidence: float) -> tuple[float, float]:
    """The lower and the upper bound of Clopper and Pearson (1934), each one-sided.

    Each bound holds with probability `confidence` or more, so a two-sided 95% interval takes 0.975.
    """
    failures = cases - successes
    low = betaincinv(successes, failures + 1, 1 - confidence) if successes else 0.0
    high = betaincinv(successes + 1, failures, confidence) if failures else 1.0
    return float(low), float(high)
