"""Rows of a file of dispersions count only as often as they are new evidence."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spacectl
from spacectl.assessment.verify import verify
from spacectl.errors import UserError
from spacectl.tasks.outside.own.scaffold import write_task

pytestmark = pytest.mark.slow


@pytest.fixture
def verdict(tmp_path, monkeypatch):
    """Verifies the scaffold on listed inertias. Its start is fixed unless `slew_deg` is given."""
    monkeypatch.chdir(tmp_path)
    write_task("probe", tmp_path / "probe")

    def run(inertias, *words, slew_deg=0, output=None):
        Path("rows.csv").write_text("\n".join(map(str, ["inertia_kgm2", *inertias])))
        words += "task=probe", "randomization=csv", "randomization.file=rows.csv"
        words += "task.constants.max_steps=3", f"task.constants.largest_slew_deg={slew_deg}"
        options = {"require": "inertia_kgm2<=12", "probability": 0.9, "output": output}
        table = spacectl.verify("baseline", *words, config_dirs=["probe"], **options)
        return table.cases[0], table.verdict[0], table.attrs["summary"]

    return run


@pytest.mark.parametrize(("copies", "words"), [(15, ()), (1, ("episodes=30",))])
def test_a_row_counts_again_only_if_something_is_drawn_anew(verdict, monkeypatch, copies, words):
    monkeypatch.setattr(verify, "max_rows", lambda config: 8)
    rows = [9, 11] * copies
    cases, found, said = verdict(rows, *words)
    assert (cases, found) == (2, "undecided")
    assert "28 of 30 cases repeat" in said
    cases, found, said = verdict(rows, *words, slew_deg=30)
    assert (cases, found) == (30, "met")
    assert "2 different rows for all that can occur" in said


def test_noise_is_drawn_anew_and_a_replaced_column_tells_no_rows_apart(verdict):
    assert verdict([9] * 30, "randomization.parameters.sensor_noise_scale=1")[:2] == (30, "met")
    rows = np.linspace(9, 11, 30)
    assert verdict(rows)[:2] == (30, "met")
    assert verdict(rows, "randomization.parameters.inertia_kgm2=10")[:2] == (1, "undecided")


def test_the_worst_case_keeps_its_number_and_repeats_are_not_saved(verdict):
    assert "--case 4 " in verdict([9, 9, 9, 10, 13, 9], output="review")[2]
    assert pd.read_csv("review/cases/baseline.csv").episode.tolist() == [0, 3, 4]


def test_dropping_repeats_decides_nothing(verdict):
    clipped = [*np.linspace(9, 11, 60), *[13] * 30]
    cases, found, said = verdict(clipped)
    assert (cases, found) == (61, "undecided")
    assert "30 of 90 fail" in said
    assert verdict([9] * 99 + [13, 14])[:2] == (3, "undecided")


def test_nor_does_it_in_a_table_of_finished_cases(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"mass_kg": rng.normal(9, 1, 90), "miss_m": rng.uniform(0, 4, 90)})
    table[60:] = 13.0
    table.to_csv(tmp_path / "a.csv", index=False)
    found = spacectl.verify(tmp_path / "a.csv", require="miss_m<=5", probability=0.9)
    assert (found.cases[0], found.verdict[0], found.design_value[0]) == (61, "undecided", 13)
    assert "29 of 90 rows repeat" in found.attrs["summary"]


def test_the_top_of_a_sorted_file_does_not_stand_for_the_whole(verdict):
    rows = np.linspace(9, 20, 200)
    for episodes in (30, 230):
        with pytest.raises(UserError, match="first 30 of the file's 200 rows"):
            verdict(rows, f"episodes={episodes}")
    _, found, said = verdict(np.random.default_rng(0).permutation(rows), "episodes=30")
    assert found == "not met"
    assert "Only the first 30" in said
