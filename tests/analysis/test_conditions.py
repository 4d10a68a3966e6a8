"""What a run was tested on, in words."""

import pytest

from spacectl.assessment.conditions import conditions_in_words
from spacectl.config.compose import compose
from spacectl.errors import warn


@pytest.mark.parametrize(
    ("overrides", "vehicle"),
    [
        ("task=docking", "the nominal vehicle"),
        ("task=docking randomization.parameters.mass_kg=20", "a changed vehicle"),
        ("task=docking randomization.parameters.mass_kg=[10,20]", "the dispersions given"),
        ("task=docking randomization=envelope", "the envelope dispersions"),
        ("task=reentry", "the dispersions given"),  # of the trajectory alone
    ],
)
def test_only_a_fixed_change_is_called_a_changed_vehicle(overrides, vehicle):
    assert vehicle in conditions_in_words(compose(*overrides.split()))


@pytest.mark.parametrize(
    ("overrides", "warns"),
    [
        ("task=docking dynamics.mass_kg=40 randomization=envelope", True),
        ("task=docking dynamics.mass_kg=40 evaluation.randomization=ood", True),
        ("task=reentry dynamics.flaps.bandwidth_radps=20 randomization=envelope", True),
        ("task=docking dynamics.mass_kg=40", False),
    ],
)
def test_a_nominal_value_that_the_test_cases_replace_gets_a_warning(overrides, warns, capsys):
    warn.cache_clear()
    compose(*overrides.split())
    assert ("only the nominal value" in capsys.readouterr().err) == warns
