import numpy as np
import pandas as pd
import pytest

from spacectl.errors import UserError
from spacectl.evaluation.requirements import parse_requirement

CASES = pd.DataFrame(
    {
        "miss_m": [1.0, 5.0, 9.0, np.nan, np.nan, 1.0],
        "success": [1, 1, 0, 0, 1, 1],
        "stable": [1, 0, 1, 1, 0, 1],
        "diverged": [0, 0, 0, 0, 0, 1],
    }
)


@pytest.mark.parametrize(
    ("text", "passes"),
    [
        ("success", "110010"),
        ("stable", "101100"),
        ("miss_m<=5", "110000"),
        (" miss_m ≤ 5e0 ", "110000"),
        ("miss_m<5", "100000"),
        ("miss_m>=5", "011000"),
        ("miss_m>5", "001000"),
    ],
)
def test_a_case_that_diverges_or_lacks_the_figure_fails(text, passes):
    requirement = parse_requirement(text)
    assert requirement.passes(CASES).tolist() == [digit == "1" for digit in passes]
    assert parse_requirement(str(requirement)) == requirement


@pytest.mark.parametrize("text", ["", "miss_m", "miss_m==5", "1<miss_m<5", "miss_m<nan", "a<2*3"])
def test_anything_else_is_refused(text):
    with pytest.raises(UserError, match="COLUMN<=NUMBER"):
        parse_requirement(text)


def test_a_misspelt_column_gets_a_suggestion():
    with pytest.raises(UserError, match="Did you mean 'miss_m'"):
        parse_requirement("mis_m<5").passes(CASES)


def test_infinity_is_a_number():
    cases = {"margin_db": np.array([np.inf, -np.inf, np.inf]), "diverged": np.array([0, 0, 1])}
    assert parse_requirement("margin_db>=6").passes(cases).tolist() == [True, False, False]
    assert parse_requirement("margin_db<=6").passes(cases).tolist() == [False, True, False]
