"""Replayed files, aerodynamic tables and YAML: the clean file's result, or the cause."""

import contextlib
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacectl.config.compose import Composer, compose
from spacectl.config.yaml_input import read_yaml
from spacectl.errors import UserError, warn
from spacectl.evaluation.replay import replay
from spacectl.readers.csv_input import read_sheet
from spacectl.readers.timestamps import read_times
from spacectl.tasks.reentry.aero import STAND_IN, read_aero
from tests.user_files import DATA, damaged

SPACED = (DATA / "replay/rows_10_s_apart.csv").read_text()
WITH_UNITS = (DATA / "replay/units_row.csv").read_text()
CUBESAT = ",".join(n.format(a) for n in ("u_{}_Nm", "w_{}_rad_s", "wheel_{}_rad_s") for a in "xyz")


@pytest.fixture(autouse=True)
def fresh_warnings():
    warn.cache_clear()


@pytest.fixture
def replayed(tmp_path):
    def run(text, task="docking"):
        (tmp_path / "a.csv").write_text(text)
        return replay(tmp_path / "a.csv", compose(f"task={task}"))

    return run


@pytest.mark.parametrize(
    "text",
    [
        SPACED,
        SPACED.replace("t_s", "step"),
        re.sub(r"\n(\d0)", r"\n\g<1>000", SPACED).replace("t_s", "Time (ms)"),
        re.sub(r"\n(\d?)0", r"\n2031-03-04 12:00:\g<1>0", SPACED.replace("\n0", "\n00")).replace(
            "t_s", "UTC"
        ),
        re.sub(r"\n(\d?)0", r"\n360\g<1>0.5", SPACED.replace("\n0", "\n00")).replace("t_s", "time"),
    ],
    ids=["t_s", "step", "ms", "stamps", "seconds of the day"],
)
def test_rows_are_simulated_as_far_apart_as_their_times_say(text, replayed, capsys):
    assert replayed(text)["y_m"].tolist() == pytest.approx([100, 99, 98, 97], abs=0.005)
    assert "rows up to 10 s apart" in capsys.readouterr().err


def test_a_control_holds_from_the_row_before(replayed):
    header, first, *_ = SPACED.splitlines()
    dense = [f"{t},{0.5 if t <= 3 else -1},0,0" for t in range(1, 6)]
    sparse = replayed("\n".join([header, first, dense[2], dense[4]]))
    assert (
        sparse["x_m"].tolist()
        == replayed("\n".join([header, first, *dense]))["x_m"][[0, 3, 5]].tolist()
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SPACED.replace("\n10,", "\n0.1,"), r"line 3.*0\.1 s after.*steps by 1 s"),
        (SPACED.replace("\n20,", "\n5,"), "-5 s after"),
        (SPACED.replace("\n30,", "\n3e8,"), "over 200,000 steps"),
        (WITH_UNITS.replace(",m,m,m,", ",m,km,m,"), "gives y_m in km"),
        (WITH_UNITS.replace("s,N,", "s,mN,"), "gives fx_N in mN"),
    ],
    ids=range(5),
)
def test_times_and_units_that_do_not_fit_are_named(text, message, replayed):
    with pytest.raises(UserError, match=message):
        replayed(text)


def test_units_in_a_row_or_in_the_header_are_read(replayed, capsys):
    header, _, *rows = WITH_UNITS.splitlines()
    expected = replayed("\n".join([header, *rows]))
    names = "t (s),fx [N],fy [N],fz [N],x (m),y_m [metres],z (m),vx (m/s),vy (m s^-1),vz (m/sec)"
    for text in (WITH_UNITS, "\n".join([names, *rows])):
        np.testing.assert_array_equal(replayed(text), expected)
    assert not capsys.readouterr().err


def test_a_cell_may_repeat_the_unit_of_its_column(tmp_path):
    (tmp_path / "a.csv").write_text("mass_kg,apogee,x_m\n1.5 kg,20 m,3 km\n2 kg,,4 km\n")
    sheet = read_sheet(tmp_path / "a.csv", ["x_m"])
    assert sheet.numbers("mass_kg").tolist() == [1.5, 2]
    with pytest.raises(UserError, match="'3 km'"):
        sheet.numbers("x_m")


def test_white_space_that_yaml_refuses_is_named(tmp_path):
    (tmp_path / "a.yaml").write_text("a: 1\nb:\N{NO-BREAK SPACE}2\nc: 3\n", "utf-8")
    with pytest.raises(UserError, match="no-break spaces"):
        read_yaml(tmp_path / "a.yaml")


def test_a_first_row_of_data_is_not_taken_for_units(tmp_path):
    for text in ("ok,a\nN,1\nY,2\n", "ok,a\n-,5\n3,2\n"):
        (tmp_path / "a.csv").write_text(text)
        assert len(read_sheet(tmp_path / "a.csv", ["a"]).rows) == 2


def test_a_header_is_found_by_any_one_of_several_names(tmp_path):
    (tmp_path / "a.csv").write_text("Cases, May\nnote;mass_kg\nx;1,5\n")
    assert read_sheet(tmp_path / "a.csv", [], any_of=["a", "mass_kg"]).numbers("mass_kg") == [1.5]
    with pytest.raises(UserError, match="at least one of: a, b"):
        read_sheet(tmp_path / "a.csv", [], any_of=["a", "b"])


def test_what_a_replay_does_not_use_or_believe_is_named(replayed, capsys):
    replayed(SPACED.replace("vz_mps", "vz_mps,range_km").replace("\n10,0", "\n10,500"))
    err = capsys.readouterr().err
    assert "range_km are copied, not simulated" in err
    assert "fx_N reaches 500, beyond the limits" in err
    row = "\n" + "0," * 9 + "0.6,0,0,0.8"
    assert replayed(f"{CUBESAT},qx,qy,qz,qw{row}", "cubesat")["q0"].item() == 0.8
    with pytest.raises(UserError, match="Did you mean m_x_Am2"):
        replayed(f"{CUBESAT},q0,q1,q2,q3,mx_Am2{row},0.1", "cubesat")


def test_derivatives_per_degree_are_refused_unless_they_say_so(tmp_path, capsys):
    file = DATA / "aero/per_degree.csv"
    with pytest.raises(UserError, match=r"Cm_alpha, Cm_de.*per degree"):
        read_aero(file)
    header, *rows = file.read_text().splitlines()
    by_angle = ("_de", "_da", "_alpha", "_beta")
    units = ["1/deg" if name.endswith(by_angle) else "-" for name in header.split(",")]
    (tmp_path / "a.csv").write_text("\n".join([header, ",".join(units), *rows]))
    np.testing.assert_allclose(read_aero(tmp_path / "a.csv"), read_aero(None))
    np.testing.assert_array_equal(read_aero(STAND_IN), read_aero(None))
    assert not capsys.readouterr().err


def test_a_misspelt_column_is_refused_and_other_oddities_get_a_warning(tmp_path, capsys):
    with pytest.raises(UserError, match=r"Cm45design.*Did you mean Cm45_design"):
        read_aero(DATA / "aero/misspelt_column.csv")
    table = pd.read_csv(STAND_IN)
    table.assign(Cm_de=table.Cm_de / 57.3, Cm_q=-table.Cm_q, CY_r=1).to_csv(tmp_path / "a.csv")
    read_aero(tmp_path / "a.csv")
    err = capsys.readouterr().err
    assert all(words in err for words in ("CY_r are not used", "Cm_de are too small", "of Cm_q"))


@pytest.mark.parametrize("start", ["---\n", "%YAML 1.2\n--- ", "# Copyright\n\n---\r\n"])
def test_a_tasks_yaml_may_start_as_yaml_allows(start, cli, tmp_path):
    assert cli("new-task", "slew", "-o", tmp_path)[0] == 0
    expected = Composer([str(tmp_path)]).compose(["task=slew"])
    file = tmp_path / "task/slew.yaml"
    file.write_bytes(start.encode() + file.read_bytes())
    assert Composer([str(tmp_path)]).compose(["task=slew"]) == expected


@given(st.sampled_from([WITH_UNITS, "t_s [ms],y_m\n0,1\n5,2\n"]).flatmap(damaged))
def test_any_damage_gives_finite_times_and_numbers_or_a_user_error(tmp_path_factory, text):
    file = tmp_path_factory.getbasetemp() / "damaged_table.csv"
    file.write_bytes(text.encode())
    with contextlib.suppress(UserError):
        sheet = read_sheet(file, ["t_s", "y_m"])
        assert np.isfinite([*read_times(sheet, "t_s"), *sheet.numbers("y_m", slice(1))]).all()


def test_a_winged_vehicle_is_told_that_it_cannot_trim_and_nothing_about_units(capsys):
    read_aero(DATA / "aero/winged.csv")
    (line,) = capsys.readouterr().err.splitlines()
    assert "cannot trim at 45 degrees of attack. At Mach 0.5 that takes -129 degrees" in line
