"""Frames and time systems hold across files, and a target's rows mean what they should."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from spacectl.errors import UserError, collecting_warnings
from spacectl.tasks.cubesat.config import SettlingRule
from spacectl.telemetry.attitude_file import read_attitudes
from spacectl.telemetry.attitudes import rotations
from spacectl.telemetry.grafana import read_folders
from spacectl.telemetry.manoeuvres import Window, read_window, score
from spacectl.telemetry.time_systems import convert
from tests.user_files import DATA

FILES = DATA / "attitudes"


def errors_deg(flown, target, rows=None):
    (record,) = read_folders(FILES / flown, target=str(target), target_rows=rows)
    return np.degrees(rotations(record["attitude"]).magnitude())


def changed(folder, name, old, new):
    (folder / name).write_text((FILES / name).read_text().replace(old, new))
    return folder / name


@pytest.mark.parametrize("plan", ["plan_utc.aem", "plan_gps.aem"])
def test_a_plan_is_brought_into_the_telemetrys_time_system(plan):
    assert errors_deg("flown_utc.aem", FILES / plan).max() < 1e-4


@pytest.mark.parametrize(
    ("day", "system", "ahead_s"),
    [("2016-12-31", "GPS", 17), ("2017-01-01", "TAI", 37), ("2006-06-01", "TT", 65.184)],
)
def test_leap_seconds_count(day, system, ahead_s):
    utc_s = np.array([day], "datetime64[s]").astype(float) + np.array([0, 86399])
    assert convert(utc_s, "UTC", system, "") - utc_s == pytest.approx(ahead_s, abs=1e-4)
    assert convert(utc_s + ahead_s, system, "UTC", "") - utc_s == pytest.approx(0, abs=1e-4)


def test_other_frames_and_clocks_are_refused(tmp_path):
    with pytest.raises(UserError, match="in LVLH, but the telemetry gives SC_BODY_1 in EME2000"):
        errors_deg("flown_utc.aem", FILES / "plan_lvlh.aem")
    for old, new, words in (("SC_BODY_1", "AST_1", "same frames"), ("UTC", "MET", "time system")):
        with pytest.raises(UserError, match=words):
            errors_deg("flown_utc.aem", changed(tmp_path, "plan_utc.aem", old, new))
    same = changed(tmp_path, "plan_utc.aem", "EME2000", "ICRF")
    assert errors_deg("flown_utc.aem", same).max() < 1e-4


@pytest.mark.parametrize(("title", "ahead_s"), [("Time", 18), ("Time [GPS]", 0)])
def test_a_folders_files_are_joined_in_one_time_system(tmp_path, title, ahead_s):
    shutil.copy(FILES / "plan_gps.aem", tmp_path)
    seconds = np.arange(-60, 180)
    stamps = pd.Timestamp("2026-03-04 10:00") + pd.to_timedelta(seconds, "s")
    rates = pd.DataFrame({title: stamps} | {f"{axis} [rad/s]": seconds for axis in "XYZ"})
    rates.to_csv(tmp_path / "rates.csv", index=False)
    (record,) = read_folders(tmp_path)
    assert record["rates_radps"][0, 0] == -12 - ahead_s  # at 09:59:48 GPS


@pytest.mark.slow
def test_set_points_are_held_and_doubt_is_asked_about(cli, tmp_path):
    words = "telemetry", FILES / "flown.csv", "--format=json", "--target"
    assert json.loads(cli(*words, FILES / "commands.csv")[1])[0]["settling_s"] == 14
    unnamed = shutil.copy(FILES / "commands.csv", tmp_path / "goal.csv")
    code, _, err = cli(*words, unnamed)
    assert (code, "Add --target-rows" in err) == (2, True)
    assert json.loads(cli(*words, unnamed, "--target-rows=set-points")[1])[0]["settling_s"] == 14
    assert errors_deg("flown.csv", unnamed, "samples")[-1] == pytest.approx(30, abs=0.01)


def test_a_finely_sampled_table_is_interpolated(tmp_path):
    plan = read_attitudes(FILES / "plan_utc.aem")
    table = pd.DataFrame(plan.quaternions, plan.time_s, ["qw", "qx", "qy", "qz"])
    table.to_csv(tmp_path / "commanded.csv", index_label="t_s")
    assert errors_deg("flown_utc.aem", tmp_path / "commanded.csv").max() < 1e-4


@pytest.mark.parametrize("frame", ["IMU_FRAME", "AST", "ESA", "ACC", "RW", "MTA", "SA", "BUS"])
def test_every_frame_on_board_is_read_as_the_bodys_is(tmp_path, frame):
    found = read_attitudes(changed(tmp_path, "imu_frame.aem", "IMU_FRAME", frame)).quaternions
    np.testing.assert_array_equal(found, read_attitudes(FILES / "body_frame.aem").quaternions)
    assert found[0] == pytest.approx([0.8, -0.6, 0, 0])


def test_only_useable_rows_are_read(tmp_path):
    assert (read_attitudes(FILES / "useable_start.aem").time_s % 60).tolist() == [1, 2]
    stop = changed(tmp_path, "useable_start.aem", "USEABLE_START", "USEABLE_STOP")
    assert (read_attitudes(stop).time_s % 60).tolist() == [0, 1]


def test_version_1_xml_with_rates(tmp_path):
    rates = "".join(f'<rotation{i} rate="X_RATE">0.1</rotation{i}>' for i in "123")
    (tmp_path / "a.xml").write_text(
        '<aem version="1.0"><body><segment><metadata><REF_FRAME_A>ICRF</REF_FRAME_A><REF_FRAME_B>'
        "SC_BODY_1</REF_FRAME_B><ATTITUDE_TYPE>QUATERNION/RATE</ATTITUDE_TYPE></metadata><data>"
        "<attitudeState><quaternionEulerRate><EPOCH>2025-01-01T00:00:00</EPOCH><quaternion>"
        f"<QC>0.8</QC><Q1>0.6</Q1><Q2>0</Q2><Q3>0</Q3></quaternion><rotationRates>{rates}"
        "</rotationRates></quaternionEulerRate></attitudeState></data></segment></body></aem>"
    )
    assert read_attitudes(tmp_path / "a.xml").quaternions[0] == pytest.approx([0.8, 0.6, 0, 0])


@pytest.mark.parametrize(
    ("header", "system"),
    [
        ("Time (GPST),qw,qx,qy,qz", "GPS"),
        ("Time [GPS time],qw,qx,qy,qz", "GPS"),
        ("# TIME_SYSTEM = TAI\nTime,qw,qx,qy,qz", "TAI"),
        ("# Time scale: TT", "TT"),
        ("Time [CET],qw,qx,qy,qz", "CET"),
        ("Time [UTC+01:00],qw,qx,qy,qz", "UTC+01:00"),
        ("Time [UTC+00:00],qw,qx,qy,qz", "UTC"),
        ("GPS receiver test\nTime [yyyy-mm-dd hh:mm:ss],qw,qx,qy,qz", "UTC"),
    ],
)
def test_a_tables_clock_is_read_however_it_is_stated(tmp_path, header, system):
    rows = "".join(f"\n2026-03-04 {hour}:00:00,1,0,0,0" for hour in (8, 12))
    (tmp_path / "a.csv").write_text(header + rows)
    assert read_attitudes(tmp_path / "a.csv").time_system == system
    if system in ("CET", "UTC+01:00"):
        with pytest.raises(UserError, match="cannot be converted"):
            errors_deg("flown_utc.aem", tmp_path / "a.csv")


def test_a_plan_says_nothing_between_its_segments_or_of_another_spacecraft(tmp_path):
    plan = read_attitudes(FILES / "plan_utc.aem")
    stamps = np.datetime_as_string((1000 * plan.time_s).astype("datetime64[ms]"))
    lines = [
        " ".join(map(str, [t, *q[1:], q[0]])) for t, q in zip(stamps, plan.quaternions, strict=True)
    ]

    def errors(skipped, second_id):
        half, text = len(lines) // 2, "CCSDS_AEM_VERS = 2.0\n"
        for name, rows in (("A", lines[:half]), (second_id, lines[half + skipped :])):
            text += f"META_START\nOBJECT_ID = {name}\nREF_FRAME_A = EME2000\n"
            text += "REF_FRAME_B = SC_BODY_1\nATTITUDE_TYPE = QUATERNION\nMETA_STOP\n"
            text += "\n".join(["DATA_START", *rows, "DATA_STOP\n"])
        (tmp_path / "a.aem").write_text(text)
        return errors_deg("flown_utc.aem", tmp_path / "a.aem")

    assert errors(0, "A").max() < 1e-4
    with pytest.raises(UserError, match="no segment between"):
        errors(3, "A")
    with pytest.raises(UserError, match="differ in OBJECT_ID"):
        errors(0, "B")


def test_a_typed_time_with_a_zone_is_brought_onto_the_files_clock():
    (record,) = read_folders(FILES / "plan_gps.aem", target="identity")
    plain = read_window(record, ["10:00:10", "10:00:40"])
    zoned = read_window(record, ["10:00:10Z", "11:00:40+01:00"])
    assert (zoned.start_s - plain.start_s, zoned.end_s - plain.end_s) == (18, 18)


def plan_as_table(path, title="", source="plan_utc.aem", **columns):
    plan = read_attitudes(FILES / source)
    table = pd.DataFrame(plan.quaternions, plan.time_s, ["qw", "qx", "qy", "qz"]).assign(**columns)
    path.write_text(title + table.to_csv(index_label="t_s"))
    return path


def test_a_column_may_give_the_time_system(tmp_path):
    plan = plan_as_table(tmp_path / "a.csv", source="plan_gps.aem", time_system="gpst")
    assert errors_deg("flown_utc.aem", plan).max() < 1e-4
    with pytest.raises(UserError, match="mixes the time systems GPS and UTC"):
        read_attitudes(plan_as_table(plan, "# Time system: UTC\n", time_system="GPS"))


def test_a_tables_frame_is_checked(tmp_path):
    path = tmp_path / "a.csv"
    for stated in ({"frame": "lvlh"}, {"Ref_Frame": "LVLH"}, {"title": "# Frame: LVLH\n"}):
        with pytest.raises(UserError, match="is in LVLH, but the telemetry is in EME2000"):
            errors_deg("flown_utc.aem", plan_as_table(path, **stated))
    for harmless in ("J2000", 17, "MODE2"):
        assert errors_deg("flown_utc.aem", plan_as_table(path, frame=harmless)).max() < 1e-4
    with pytest.raises(UserError, match="mixes the frames EME2000 and LVLH"):
        read_attitudes(plan_as_table(path, "# Frame: ICRF\n", frame="LVLH"))


@pytest.mark.parametrize(
    ("seconds", "settling_s"),
    [
        ([*range(12), *range(40, 70)], 40),
        ([*range(12), *range(40, 50)], np.nan),
        ([*range(12), *range(16, 70)], 10),
        ([*range(26), *range(60, 70)], 10),
        (range(0, 100, 10), 10),
    ],
)
def test_a_hold_does_not_span_a_dropout(tmp_path, seconds, settling_s):
    half_rad = np.radians(np.where(np.array(seconds) < 10, 5.0, 0.1)) / 2
    table = {"t_s": seconds, "qw": np.cos(half_rad), "qx": np.sin(half_rad), "qy": 0, "qz": 0}
    pd.DataFrame(table).to_csv(tmp_path / "quat.csv", index=False)
    (record,) = read_folders(tmp_path)
    row = score(record, Window(0, max(seconds)), SettlingRule(band_deg=1.0, hold_s=15.0))
    np.testing.assert_equal(row["settling_s"], settling_s)


def turn_about_x(path, *segments):
    """An AEM of segments, each of which maps seconds to degrees."""
    text = "CCSDS_AEM_VERS = 2.0\n"
    for segment in segments:
        text += "META_START\nREF_FRAME_A = EME2000\nREF_FRAME_B = SC_BODY_1\n"
        text += "ATTITUDE_TYPE = EULER_ANGLE\nEULER_ROT_SEQ = XYZ\nMETA_STOP\nDATA_START\n"
        text += "".join(f"2026-03-04T10:00:{s:02} {deg} 0 0\n" for s, deg in segment.items())
        text += "DATA_STOP\n"
    path.write_text(text)
    return path


def test_segments_may_come_in_any_order(tmp_path):
    flown = turn_about_x(tmp_path / "flown.aem", {s: 20 * (s >= 25) for s in range(50)})
    plan = turn_about_x(tmp_path / "plan.aem", {25: 20, 49: 20}, {0: 0, 25: 0})
    assert errors_deg(flown, plan).max() < 1e-6


@pytest.mark.parametrize("step_s", [2, 8])
def test_a_coarse_plan_is_warned_of_with_its_error(tmp_path, step_s):
    flown = turn_about_x(tmp_path / "flown.aem", {s: s**2 / 40 for s in range(49)})
    plan = turn_about_x(tmp_path / "plan.aem", {s: s**2 / 40 for s in range(0, 49, step_s)})
    heard = []
    with collecting_warnings(heard.append):
        worst_deg = errors_deg(flown, plan).max()
    assert any(f"{worst_deg:.2g} deg off" in text for text in heard) == (step_s == 8)
