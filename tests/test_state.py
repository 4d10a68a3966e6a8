import numpy as np
import pytest

from spacectl.support.state import Stateful, StatefulWithSettings


@pytest.mark.parametrize("container", [[1.0], {"a": 1}, {1}])
def test_what_cannot_be_saved_raises_unless_it_is_declared_constant(container):
    class Filter(Stateful):
        def __init__(self):
            self.history, self.mean = container, np.ones(2)

    with pytest.raises(TypeError, match=r"Filter\.history"):
        Filter().get_state()
    Filter.not_saved = ("history",)
    assert list(Filter().get_state()) == ["mean"]


def test_a_users_class_may_hold_settings_and_is_warned_when_they_change(capsys):
    class Probe(StatefulWithSettings):
        def __init__(self):
            self.constants, self.visited = {"mass_kg": 3.0}, []

    probe = Probe()
    probe.get_state()
    probe.visited.append(1)
    probe.get_state()
    warnings = capsys.readouterr().err
    assert "Probe.visited changes" in warnings
    assert "constants" not in warnings
