"""Whether more of a metric is better."""

import re

_GOOD_WORDS = re.compile(
    "return|success|inspected|capture|feasible|glideslope|all_caps|touchdown_rate|closest|score"
)


def sounds_good(metric: str) -> bool:
    """A guess at whether higher is better, for runs whose task did not say."""
    return bool(_GOOD_WORDS.search(metric))
