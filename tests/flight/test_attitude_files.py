"""Attitudes in any order and format give the clean file's figures, or the cause."""

import contextlib
import io
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from spacectl.errors import UserError, warn
from spacectl.telemetry.attitude_file import read_attitudes
from spacectl.telemetry.grafana import read_folders
from tests.user_files import DATA, damaged

CASES = DATA / "telemetry"
CLEAN = pd.read_csv(CASES / "clean/quat.csv")
# The clean slew, ending at this attitude and not at the identity.
GOAL = Rotation.from_euler("ZYX", [70, -20, 40], degrees=True)
FLOWN = GOAL * Rotation.from_quat(CLEAN[["q1", "q2", "q3", "q0"]].to_numpy(copy=True))
WINDOW = "--window", "10:00:04", "10:01:58"


@pytest.fixture(autouse=True)
def fresh_warnings():
    warn.cache_clear()


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(CASES / "clean", tmp_path / "pass")


def scored(cli, *words):
    code, out, err = cli("telemetry", *words, "--format", "json")
    assert code == 0, err
    return json.loads(out)[0], err


def log(values, separator=" ", times=CLEAN["Time"]):
    rows = zip(times, values, strict=False)
    return "".join(separator.join([str(t), *(f"{x:.8f}" for x in row)]) + "\n" for t, row in rows)


def aem(values, kind="QUATERNION", frames=("EME2000", "SC_BODY_1"), times=None, **keys):
    meta = {"REF_FRAME_A": frames[0], "REF_FRAME_B": frames[1], "ATTITUDE_TYPE": kind, **keys}
    times = CLEAN["Time"].str.replace(" ", "T") if times is None else times
    lines = ["CCSDS_AEM_VERS = 1.0", "META_START", *(f"{k} = {v}" for k, v in meta.items())]
    return "\n".join([*lines, "META_STOP", "DATA_START", log(values, " ", times) + "DATA_STOP\n"])


def aem_xml(count):
    states = "".join(
        f"<attitudeState><quaternionEphemeris><EPOCH>{time.replace(' ', 'T')}</EPOCH><quaternion>"
        f"<QC>{w}</QC><Q1>{x}</Q1><Q2>{y}</Q2><Q3>{z}</Q3>"
        "</quaternion></quaternionEphemeris></attitudeState>"
        for time, (x, y, z, w) in zip(CLEAN["Time"][:count], FLOWN.as_quat(), strict=False)
    )
    return (
        '<?xml version="1.0"?>\n<aem xmlns="urn:ccsds:schema:ndmxml" version="2.0"><body><segment>'
        "<metadata><REF_FRAME_A>ICRF</REF_FRAME_A><REF_FRAME_B>SC_BODY_1</REF_FRAME_B>"
        f"<ATTITUDE_TYPE>QUATERNION</ATTITUDE_TYPE></metadata><data>{states}</data></segment>"
        "</body></aem>"
    )


def test_the_order_comes_from_names_or_the_option_and_doubt_is_voiced(cli):
    clean, err = scored(cli, CASES / "clean")
    assert (clean["settling_s"], err) == (38, "")
    assert scored(cli, CASES / "q1_to_q4") == (clean, "")
    assert scored(cli, CASES / "scalar_last", "--quaternion-order", "last") == (clean, "")
    err = scored(cli, CASES / "scalar_last")[1]
    assert "add --quaternion-order last" in err
    assert "other axes than the rates say" in err


@pytest.mark.parametrize("header", ["x,y,z,w", "QX,QY,QZ,QW", "q1,q2,q3,qc", "q_x,q_y,q_z,q_s"])
def test_a_named_scalar_is_found_and_cannot_be_overruled(header, folder):
    text = (CASES / "scalar_last/quat.csv").read_text()
    (folder / "quat.csv").write_text(text.replace("q0,q1,q2,q3", header))
    found, clean = (read_folders(path)[0]["attitude"] for path in (folder, CASES / "clean"))
    np.testing.assert_array_equal(found, clean)
    with pytest.raises(UserError, match="says that its scalar is last"):
        read_folders(folder, quaternion_order="first")


def test_a_bad_row_is_left_out_with_a_warning(cli, folder):
    row, err = scored(cli, CASES / "one_bad_row")
    assert row["settling_s"] == 38
    assert re.search("Left out 1 damaged row.*line 45: the quaternion's length is 0.9556", err)
    text = (folder / "rates.csv").read_text()
    spoilt = text.replace("10:01:26,0 deg/s", "10:01:26,ERR").replace("10:01:40", "10:0#")
    (folder / "rates.csv").write_text(spoilt.replace("10:01:50,0 ", "10:01:50,-1e31 "))
    row, err = scored(cli, folder)
    assert (row["settling_s"], "Left out 3 damaged" in err) == (38, True)


def test_rates_take_their_unit_from_the_header_and_a_wrong_one_is_noticed(folder, capsys):
    expected = read_folders(folder)[0]["rates_radps"]
    rows = log(expected, ",")
    for header in ("Time,X [rad/s],Y [rad/s],Z (rad/sec)\n", "Time,X,Y,Z\nUTC,rad/s,rad/s,rad/s\n"):
        (folder / "rates.csv").write_text(header + rows)
        np.testing.assert_allclose(read_folders(folder)[0]["rates_radps"], expected, atol=1e-8)
    assert not capsys.readouterr().err
    (folder / "rates.csv").write_text("Time,X,Y,Z\n" + rows)
    read_folders(folder)
    assert re.search("the rates are [56]. times too small", capsys.readouterr().err)


def test_manoeuvres_are_found_without_rates(cli, folder):
    (folder / "rates.csv").unlink()
    assert scored(cli, folder) == scored(cli, CASES / "clean")


FIRST, LAST = FLOWN.as_quat(scalar_first=True), FLOWN.as_quat()
FORMATS = {
    "bare": log(FIRST),
    "bare with a title": "Pass 7\n\n" + log(FIRST, ";").replace(".", ","),
    "Unix times": log(FIRST, "\t", 1740823200 + 2 * np.arange(60)),
    "spaced and named": "# date time qx qy qz qw\n" + log(LAST),
    "date apart": "Date,Time,qw,qx,qy,qz\n" + log(FIRST, ",").replace(" ", ","),
    "aem": aem(LAST, QUATERNION_TYPE="LAST"),
    "aem first": aem(FIRST, QUATERNION_TYPE="FIRST"),
    "aem backwards": aem(FLOWN.inv().as_quat(), ATTITUDE_DIR="B2A"),
    "aem from the body": aem(FLOWN.inv().as_quat(), frames=("SC_BODY_1", "EME2000")),
    "aem rates": aem(np.hstack([LAST, np.ones((60, 3))]), "QUATERNION/ANGVEL"),
    "aem day of year": aem(LAST, times=CLEAN["Time"].str.replace("03-01 ", "060T")),
    "aem euler": aem(FLOWN.as_euler("ZXY", degrees=True), "EULER_ANGLE", EULER_ROT_SEQ=312),
    "aem xml": aem_xml(60),
}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_attitudes(name, tmp_path):
    (tmp_path / "a.txt").write_text(FORMATS[name])
    found = read_attitudes(tmp_path / "a.txt")
    assert found.time_s.tolist() == list(range(1740823200, 1740823320, 2))
    assert np.abs((found.quaternions * FIRST).sum(axis=1)) == pytest.approx(1, abs=1e-12)


def test_attitudes_need_a_target_and_then_score_as_their_errors_do(cli, tmp_path):
    file, commanded = tmp_path / "a.aem", tmp_path / "commanded.txt"
    file.write_text(FORMATS["aem"])
    commanded.write_text(log([GOAL.as_quat(scalar_first=True)] * 2, " ", CLEAN["Time"][::59]))
    code, _, err = cli("telemetry", file)
    assert (code, "Add --target" in err) == (2, True)
    clean = scored(cli, CASES / "clean", *WINDOW)[0]
    for target in (",".join(map(str, GOAL.as_quat())), "final", "10:01:57", commanded):
        row = scored(cli, file, f"--target={target}", *WINDOW)[0]
        assert row == pytest.approx(clean, abs=1e-3)
    assert "unit length" in cli("telemetry", file, "--target", "1,1,0,0")[2]
    assert "--quaternion-order" in scored(cli, commanded, "--target", "final")[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FORMATS["aem"][:-300], "cut short"),
        (aem(LAST, "SPIN"), "'SPIN', which cannot be read"),
        (aem(LAST) + aem(LAST, frames=("LVLH", "SC_BODY_1")), "differ in frames"),
        (aem(LAST, "EULER_ANGLE", EULER_ROT_SEQ=113), "EULER_ROT_SEQ"),
        (log(FIRST * 2), "line 1: the quaternion's length is 2"),
        ("q0,q1,q2,q3\n1,0,0,0\n", "lacks the column Time"),
    ],
    ids=range(6),
)
def test_what_cannot_be_read_is_explained(text, message, tmp_path):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(UserError, match=message):
        read_attitudes(tmp_path / "a.txt")


def test_the_real_log_of_ops_sat(reference, cli):
    file = reference / "files/cadc_quaternions.txt"
    code, out, err = cli("telemetry", file, "--target", "final", "--format", "csv")
    table = pd.read_csv(io.StringIO(out))
    assert (code, "Left out 3 damaged" in err) == (0, True)
    assert (table["start"].min(), table["end"].max()) == (
        "2020-11-15 00:34:05",
        "2020-11-29 22:44:41",
    )
    found = read_attitudes(file)
    assert len(found.time_s) == 4776 - 3
    assert found.quaternions[0] == pytest.approx([0.16312, -0.12766, 0.887638, -0.411332], abs=1e-4)


def test_the_real_aem_of_the_standard(reference):
    found = read_attitudes(reference / "files/AEMExample02.txt")
    assert np.diff(found.time_s) == pytest.approx([1], abs=2e-3)  # two of four rows are useable
    assert found.quaternions[0] == pytest.approx([0.74533, 0.42319, -0.45697, 0.23784], abs=1e-4)


SHORT = [log(FIRST[:3]), "t_s,x,y,z,w\n" + log(LAST[:3], ",", range(3)), aem(LAST[:2]), aem_xml(2)]


@given(st.sampled_from(SHORT).flatmap(damaged))
def test_any_damage_gives_unit_quaternions_in_time_order_or_a_user_error(tmp_path_factory, text):
    file = tmp_path_factory.getbasetemp() / "damaged_attitudes.txt"
    file.write_bytes(text.encode())
    with contextlib.suppress(UserError):
        found = read_attitudes(file)
        assert np.linalg.norm(found.quaternions, axis=1) == pytest.approx(1)
        assert (np.diff(found.time_s) >= 0).all()
