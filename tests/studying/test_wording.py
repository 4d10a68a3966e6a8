import pytest

from spacectl.studying import wording


@pytest.mark.parametrize(("worst", "cautions"), [(5.8, 1), (6.1, 0), (None, 0), ("unlimited", 0)])
def test_a_worst_case_below_a_margin_that_is_met_gets_a_caution(worst, cautions):
    row = {"requirement": "gain_margin_db>=6", "verdict": "met", "probability": 0.99}
    loops = [{"gain_margin_db": figure, "cases": 200} for figure in (12.0, worst)]
    found = list(wording._worst_margins({"requirements": [row]}, loops))
    assert [text.endswith("200 test cases has only 5.8.") for text in found] == [True] * cautions
