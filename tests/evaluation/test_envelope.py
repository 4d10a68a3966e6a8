import io

import pandas as pd
import pytest

import spacectl
from spacectl.orchestration.in_process import train_in_process

SHORT = ("task.max_steps=60", "episodes=3")


def test_a_grid_point_scores_as_the_same_vehicle_does_alone():
    grid = {"mass_kg": [30, 6], "thrust_scale": [0.5, 1, 2]}
    table = spacectl.evaluate("baseline", "randomization=envelope", *SHORT, grid=grid)
    assert table[list(grid)].to_numpy().tolist() == [[m, s] for m in (6, 30) for s in (0.5, 1, 2)]
    vehicle = "randomization.parameters={mass_kg:30,thrust_scale:1}"
    alone = spacectl.evaluate("baseline", "randomization=envelope", vehicle, *SHORT)
    figures = ["return", "success_rate", "delta_v_mps"]
    assert table.loc[4, figures].tolist() == pytest.approx(alone.loc[0, figures].tolist())
    assert table["return"].nunique() > 3


def test_a_sweeps_grids_are_saved_for_the_report_and_replaced_by_newer_ones(cli, tmp_path):
    runs = train_in_process(
        "controller=baseline", "tracker=none", "evaluation.episodes=2", "task.max_steps=20,30",
        f"output={tmp_path}",
    )  # fmt: skip
    summary, plots = (runs[0].record()[key] for key in ("summary", "plots"))
    for axis in ("mass_kg=1,2", "mass_kg=6:18:3"):
        code, out, _ = cli("evaluate", tmp_path, "--grid", axis, "--save", "--format", "csv")
    assert code == 0
    assert pd.read_csv(io.StringIO(out)).groupby("run_id").size().tolist() == [3, 3]
    assert runs[0].table("envelope-mass_kg")["mass_kg"].tolist() == [6, 12, 18]
    record = runs[0].record()
    assert record["plots"][:-2] == plots
    assert [plot["y"] for plot in record["plots"][-2:]] == [["return"], ["success_rate"]]
    assert record["summary"] == summary


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--grid mass=1,2", "Did you mean 'mass_kg'"),
        ("--grid mass_kg=1:2", "NAME=LOW:HIGH:POINTS"),
        ("--grid mass_kg=1:2:9999999999", "at most 100,000"),
        ("--grid mass_kg=nan", "finite"),
        ("--grid mass_kg=1 --grid mass_kg=2", "twice"),
        ("--grid mass_kg=1 --grid thrust_scale=1 --grid mean_motion_radps=1", "one or two"),
        ("--grid mass_kg=1:2:500 --grid thrust_scale=1:2:500", "over the limit"),
        ("--grid mass_kg=1 --save", "no finished run"),
        ("--save", "Add --grid"),
    ],
)
def test_a_bad_grid_is_refused(cli, words, message):
    code, _, error = cli("evaluate", "baseline", *words.split())
    assert code == 2
    assert message in error
