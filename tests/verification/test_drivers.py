"""Planted drivers in tables of finished cases."""

import json

import numpy as np
import pandas as pd
import pytest

import spacectl
from spacectl.assessment.verify.drivers import find_drivers
from spacectl.errors import UserError


def inputs(seed=0, n=2000):
    names = ["mass_kg", "wind_mps", *"cdefgh"]
    return pd.DataFrame(np.random.default_rng(seed).uniform(-1, 1, (n, 8)), columns=names)


def drivers_of(table, failed):
    return find_drivers(table, np.asarray(failed), np.ones(len(table)))


def verified(path, table, require, **options):
    table.to_csv(path, index=False)
    return spacectl.verify(path, require=require, **options)


def test_one_input_is_found_with_its_limit_and_no_other():
    table = inputs()
    (driver,) = drivers_of(table, table.mass_kg > 0.9)
    assert driver.region == "mass above 0.9 kg"
    assert (driver.coverage, driver.failure_rate) == (1, 1)


def test_both_tails_of_one_input_are_found():
    table = inputs()
    (driver,) = drivers_of(table, table.wind_mps.abs() > 0.9)
    assert (driver.name, driver.coverage, len(driver.boxes)) == ("wind_mps", 1, 2)


def test_a_pure_interaction_is_found_though_neither_input_matters_alone():
    table = inputs()
    flipped = np.random.default_rng(1).random(len(table)) < 0.05
    (driver,) = drivers_of(table, (table.c * table.f > 0) ^ flipped)
    assert driver.inputs == ("c", "f")
    assert driver.coverage > 0.9
    assert driver.share_of_cases == pytest.approx(0.5, abs=0.03)


def test_a_rare_corner_ranks_above_its_inputs():
    table = inputs(n=20_000)
    top = drivers_of(table, (table.d > 0.9) & (table.g < -0.9))[0]
    assert top.inputs == ("d", "g")
    assert top.failure_rate > 0.9


def test_noise_is_not_named():
    shares = np.tile([0.005, 0.05, 0.5], 10)
    named = [
        drivers_of(inputs(seed, 600), np.random.default_rng(100 + seed).random(600) < share)
        for seed, share in enumerate(shares)
    ]
    assert sum(map(bool, named)) <= 1  # one in a hundred is expected


def test_where_nothing_fails_the_margin_is_explained_or_nothing_is(tmp_path):
    table = inputs().assign(miss_m=lambda t: t.e + np.random.default_rng(1).normal(size=len(t)))
    result = verified(tmp_path / "a.csv", table, "miss_m<=50")
    assert list(result.loc[0, ["verdict", "top_driver"]]) == ["met", "e"]
    assert "least margin" in result.attrs["summary"]
    result = verified(tmp_path / "a.csv", table.drop(columns="e"), "miss_m<=50")
    assert pd.isna(result.top_driver[0])
    assert "No input or pair" in result.attrs["summary"]


def test_another_result_is_no_driver_unless_it_is_named(tmp_path):
    table = inputs().assign(fuel_kg=lambda t: t.c + 0.8 * t.d, miss_m=lambda t: t.fuel_kg**3)
    assert "fuel" not in verified(tmp_path / "a.csv", table, "miss_m<2").top_driver[0]
    named = verified(tmp_path / "a.csv", table, "miss_m<2", inputs=["fuel_kg", "e"])
    assert named.top_driver[0] == "fuel_kg"


def test_json_lines_with_text_and_gaps(tmp_path):
    engines = np.random.default_rng(0).choice(["A", "B", "<C>"], 300)
    cases = [
        {"engine": {"kind": str(kind)}, "path": [1, 2], "Success": bool(kind != "<C>")}
        for kind in engines
    ]
    del cases[int(np.argmax(engines == "A"))]["Success"]
    (tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, cases)))
    result = spacectl.verify(tmp_path / "a.jsonl", output=tmp_path)
    assert result.failures[0] == (engines == "<C>").sum() + 1
    assert result.region[0] == "engine.kind is <C>"
    assert "<C>" not in (tmp_path / "verification.html").read_text()


def test_a_typing_error_in_a_figure_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("a,miss_m\n1,2\n2,3.O\n")
    with pytest.raises(UserError, match="line 3, column miss_m"):
        spacectl.verify(tmp_path / "a.csv", require="miss_m<5")


def test_rocketpys_monte_carlo(reference):
    row = spacectl.verify(reference / "files/rocketpy_cases.csv", require="apogee>=2000").iloc[0]
    assert (row.cases, row.failures, row.verdict) == (1000, 31, "not met")
    assert row.probability_low == pytest.approx(0.96074, abs=1e-5)
    assert row.top_driver == "motor_total_impulse"
