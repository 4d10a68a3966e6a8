"""Dispersions are in the right unit, and possible."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacectl.config.compose import compose
from spacectl.control.loop import ControlLoop
from spacectl.errors import UserError, warn
from spacectl.readers.csv_input import parse_sheet
from tests.user_files import DATA

# By column, each unit that it takes, and how a value is written in it.
WRITTEN = {
    "thrust_scale": {"-": lambda x: x, "%": lambda x: 100 * x, "percent": lambda x: 100 * x},
    "command_gain": {"dB": lambda x: 20 * np.log10(x), "ppm": lambda x: 1e6 * x},
    "mass_kg": {"kg": lambda x: x},
    "margin_db": {"dB": lambda x: x},
    "fuel_pct": {"%": lambda x: x},
}
UNITS = ("%", "dB", "kg", "g", "N", "deg", "lb", "percent")


def contexts(*overrides):
    return ControlLoop(compose(*overrides), 1, "test").contexts


def listed(file):
    return contexts("task=docking", "randomization=csv", f"randomization.file={file}").listed


def test_percent_and_decibels_are_converted():
    for name in ("percent", "share"):
        assert listed(DATA / f"cases/dispersion_{name}.csv")["thrust_scale"].tolist() == [1, 0.95]
    gains = listed(DATA / "cases/dispersion_decibel.csv")["command_gain"]
    assert gains == pytest.approx([1, 1.4125], abs=1e-4)


@given(st.sampled_from(list(WRITTEN)), st.floats(0.1, 9), st.booleans())
def test_a_stated_unit_is_converted_or_refused(name, value, in_header):
    for unit in (*WRITTEN[name], *UNITS):
        head = f"case,{name} [{unit}]" if in_header else f"case,{name}\n,{unit}"
        write = {**WRITTEN["thrust_scale"], **WRITTEN["command_gain"]}.get(unit, float)
        cell = WRITTEN[name].get(unit, float if name == "fuel_pct" else write)(value)
        sheet = parse_sheet(DATA, f"{head}\n1,{cell:.12e}\n", [name])
        try:
            assert sheet.numbers(name) == pytest.approx([value])
        except UserError:
            assert unit not in WRITTEN[name]
        else:
            assert unit not in ("g", "N", "deg", "lb")


@pytest.mark.parametrize(
    ("task", "dispersion", "words"),
    [
        ("docking", "mass_kg={normal:[12,6]}", r"above zero, but is not in 2\.3% of cases"),
        ("docking", "mean_motion_radps=[-1e-3,1e-3]", "above zero"),
        ("docking", "thrust_scale={choice:[1,-1]}", "at least zero"),
        ("mars_landing", "failure_probability=[0,2]", "between 0 and 1"),
    ],
)
def test_a_dispersion_obeys_the_limits_of_its_nominal_value(task, dispersion, words):
    with pytest.raises(UserError, match=words):
        contexts(f"task={task}", f"randomization.parameters.{dispersion}")


def test_a_far_tail_is_named_and_a_file_is_checked_row_by_row(tmp_path, capsys):
    assert not contexts("task=docking", "randomization.parameters.mass_kg={normal:[12,1]}").doubts
    (doubt,) = contexts("task=docking", "randomization.parameters.mass_kg={normal:[12,3]}").doubts
    assert "a few cases" in doubt
    (tmp_path / "a.csv").write_text("mass_kg\n" + "12\n" * 5000 + "-1\n")
    with pytest.raises(UserError, match="mass_kg must be above zero"):
        listed(tmp_path / "a.csv")
    (tmp_path / "b.csv").write_text("mass_kg\n" + "".join(f"{m}\n" for m in range(9, 15)) * 2)
    listed(tmp_path / "b.csv")
    assert "6 of 12 rows repeat" in capsys.readouterr().err


def test_the_cubesats_impossible_inertias_are_named(capsys):
    warn.cache_clear()
    loop = ControlLoop(compose("task=cubesat", "randomization=envelope"), 2000, "test")
    loop.draw(0, 0, None, None)
    moments = loop.task.context[:, :3] * loop.config.dynamics.inertia_kgm2
    percent = 100 * (2 * moments.max(axis=1) > moments.sum(axis=1)).mean()
    told = float(capsys.readouterr().err.partition("In about ")[2].partition("%")[0])
    assert told == pytest.approx(percent, abs=1.5)
    assert percent > 2
