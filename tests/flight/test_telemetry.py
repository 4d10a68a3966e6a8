import json
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from spacectl.config.compose import compose
from spacectl.control.loop import ControlLoop
from spacectl.control.network import dense
from spacectl.control.policy import Normaliser, Policy
from spacectl.errors import UserError, warn
from spacectl.telemetry.grafana import DEGREE, RPM, Telemetry, read_folders
from spacectl.telemetry.manoeuvres import Window, find_manoeuvres
from spacectl.telemetry.simulation import fly, simulate
from spacectl.telemetry.telemetry import manoeuvre_table
from tests.flight.grafana_files import START, write_exports

FIGURES = [f"{axis}_{name}_deg" for axis in "xyz" for name in ("min", "max", "mean", "std")]


@pytest.fixture(autouse=True)
def fresh_warnings():
    warn.cache_clear()


@pytest.fixture(scope="module")
def config():
    return compose("task=cubesat", "controller=baseline")


@pytest.fixture(scope="module")
def made_up():
    """Over midnight, rows 2 s apart: idle, a slew from 10 s that settles at 50 s, one from 100 s
    that stays 1.5 degrees off, shutdown at 200 s, and a new experiment from 300 s."""
    t = np.arange(0.0, 400, 2)
    angles = np.zeros((len(t), 3))
    angles[:, 0] = np.interp(t, [10, 48, 50], [40, 2, 0.5])
    angles[(t > 100) & (t <= 200), 2] = np.interp(t, [102, 140], [90, 1.5])[51:101]
    angles[t > 200, 1] = np.interp(t, [300, 320], [-60, 0.25])[101:]
    angles[t < 6, 2] = 100  # a reset before the first command
    commands = np.outer((t > 10) & (t <= 200) | (t > 300), [1.0, 0, 0])
    attitude = Rotation.from_euler("ZYX", angles[:, ::-1], degrees=True).as_quat(scalar_first=True)
    attitude[1::2] *= -1
    rates = np.full_like(angles, 1.25 * DEGREE)
    quantities = {"attitude": attitude, "rates_radps": rates, "commands_radps2": commands}
    return Telemetry("made up", t, quantities | {"wheels_radps": 50 * commands})


@pytest.fixture
def folder(made_up, tmp_path):
    return write_exports(tmp_path / "pass", made_up)


def table(cli, *words):
    code, out, err = cli("telemetry", *words, "--format", "json")
    assert code == 0, err
    return json.loads(out)


def edit(folder, change, title="", encoding="utf-8"):
    for path in folder.glob(f"{title}*.csv"):
        path.write_text(change(path.read_text("utf-8-sig")), encoding)


def test_manoeuvres_are_found_and_scored(cli, folder):
    first, second, third = table(cli, folder)
    assert (first["start"], first["end"]) == ("2031-03-14 23:58:10", "2031-03-14 23:59:40")
    assert (first["steady_start"], first["settling_s"]) == ("2031-03-14 23:58:50", 40)
    assert [first[name] for name in FIGURES] == pytest.approx([0.5] * 3 + [0] * 9, abs=2e-3)
    assert second["end"] == "2031-03-15 00:01:20"
    assert {second[name] for name in ("steady_start", "settling_s", *FIGURES)} == {None}
    assert (third["start"], third["settling_s"]) == ("2031-03-15 00:03:00", 20)
    assert third["y_mean_deg"] == pytest.approx(0.25, abs=2e-3)
    assert table(cli, folder, "task.settling.band_deg=1.8")[1]["settling_s"] == 40


def test_windows_need_only_the_attitude(cli, made_up, tmp_path):
    write_exports(tmp_path, made_up, without=set(made_up.quantities) - {"attitude"})
    found, given = table(
        cli, tmp_path, "--window", "23:58:11", "2031-03-14T23:59:30",
        "--steady-window", "23:59:40", "00:00:31", "00:01:20",
    )  # fmt: skip
    assert (found["settling_s"], found["steady_s"]) == (39, 40)
    assert (given["settling_s"], given["steady_start"]) == (51, "2031-03-15 00:00:31")
    assert given["z_mean_deg"] == pytest.approx(1.5, abs=5e-3)
    assert "lacks the file 'Rates" in cli("telemetry", tmp_path, "--simulate", "baseline")[2]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--window", "00:01:00", "23:59:00"], "runs backwards"),
        (["--window", "12:00:00", "12:01:00"], "no rows"),
        (["--window", "noon", "12:01:00"], "'noon' is not a time"),
        (["--plot", "flight.doc"], "must end in"),
        (["task=docking"], "does not fit task=docking"),
    ],
)
def test_mistakes_in_the_command_are_explained(words, message, cli, folder):
    code, out, err = cli("telemetry", folder, *words)
    assert (code, out, message in err) == (2, "", True)


def assert_same(folder, other, **options):
    (expected,), (found,) = read_folders(folder), read_folders(other, **options)
    assert found.time_s.tolist() == expected.time_s.tolist()
    for name, values in expected.quantities.items():
        np.testing.assert_allclose(found[name], values, atol=1e-12)


@pytest.mark.parametrize(
    "stamp",
    [
        lambda t: t.strftime("%d.%m.%Y %H:%M:%S"),
        lambda t: t.strftime("%d/%m/%y %H:%M:%S.000"),
        lambda t: f"{t.month}/{t.day}/{t.year} {t:%I:%M:%S %p}",
        lambda t: t.strftime('"%b %d, %Y %H:%M:%S"'),
        lambda t: t.strftime("%d-%b-%y %H:%M:%S"),
        lambda t: t.strftime("%Y/%m/%dT%H:%M:%SZ"),
        lambda t: (t + timedelta(hours=5.5)).isoformat() + "+05:30",
        lambda t: str(round(1000 * t.replace(tzinfo=UTC).timestamp())),
        lambda t: f"{(t - datetime(1899, 12, 30)) / timedelta(days=1):.10f}",
    ],
)
def test_other_spellings_of_time_read_alike(stamp, made_up, folder, tmp_path):
    assert_same(folder, write_exports(tmp_path / "other", made_up, stamp=stamp))


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: "Pass 7\n\n" + text.replace(",", ";").replace(".", ","), "cp1252"),
        (lambda text: text.replace(",", "\t"), "utf-16"),
        (lambda text: "\n".join([text.split("\n")[0], *text.split("\n")[:0:-1]]), "utf-8"),
        (lambda text: re.sub(" (°/s|rpm|RPM/s)", "", text), "utf-8"),
        (lambda text: text.replace("1.25 °/s", f"{1.25 * DEGREE} rad/s"), "utf-8"),
    ],
)
def test_files_saved_again_read_alike(change, encoding, made_up, folder, tmp_path):
    other = write_exports(tmp_path / "other", made_up)
    edit(other, change, encoding=encoding)
    assert_same(folder, other)


def test_a_date_that_reads_two_ways_needs_its_order(made_up, tmp_path):
    day = datetime(2031, 3, 4, 12)
    plain = write_exports(tmp_path / "a", made_up, start=day)
    other = write_exports(tmp_path / "b", made_up, stamp=lambda t: f"{t:%m/%d/%Y %T}", start=day)
    with pytest.raises(UserError, match=r"line 2.*'03/04/2031'.*--date-order"):
        read_folders(other)
    assert_same(plain, other, date_order="mdy")


@pytest.mark.parametrize(
    ("title", "pattern", "replacement", "message"),
    [
        ("", r"(\d\d:\d\d):\d\d", r"\1", "has no seconds"),
        ("Att", r"(\d\d:\d\d):\d\d", r"\1:00", "have lost digits"),
        ("", r"2031-03-\d\d \d\d:", "", "not a date with a time"),
        ("", "2031-03-15", "2031-02-31", "cannot read the date '2031-02-31'"),
        ("Rates", "°/s", "rpm", "unit in '1.25 rpm'"),
        ("Rates", "2031", "2032", "share no time"),
        ("Att", r"0\.(\d{3})", r"\1", "line 2: the quaternion's length"),
        ("Att", '"q3"', '"w"', "lacks the column.s. q3"),
    ],
)
def test_damaged_files_are_explained(title, pattern, replacement, message, folder):
    edit(folder, lambda text: re.sub(pattern, replacement, text), title)
    with pytest.raises(UserError, match=message):
        read_folders(folder)


def test_rows_missing_from_one_file_are_bridged_with_a_warning(cli, folder):
    expected = table(cli, folder)
    edit(folder, lambda text: re.sub(r"(23:59:0\d),.*", r"\1,,,", text), "RW")
    _, out, err = cli("telemetry", folder, "--format", "json")
    assert json.loads(out) == expected
    assert "left out 5 row(s)" in err
    assert "differ in their stamps" in err


def test_folders_of_folders_and_folders_that_mislead(cli, made_up, folder, tmp_path):
    write_exports(tmp_path / "more" / "late", made_up.between(20, 150))
    code, out, err = cli("telemetry", tmp_path, "--format", "json")
    assert [row["folder"] for row in json.loads(out)] == ["more/late", "pass", "pass", "pass"]
    assert (code, "begins during a manoeuvre" in err) == (0, True)
    (folder / "Rates (1).csv").touch()
    assert "two files for 'Rates'" in cli("telemetry", folder)[2]
    (tmp_path / "empty").mkdir()
    assert "holds no telemetry" in cli("telemetry", tmp_path / "empty")[2]


def test_a_simulated_run_scores_as_its_telemetry_does(cli, config, tmp_path):
    loop = ControlLoop(config, 1, "test")
    loop.start(0)
    record = fly(loop, None, 149)
    span = [f"{START + timedelta(seconds=t):%T}" for t in (0, 149)]
    (row,) = table(cli, write_exports(tmp_path, record), "--window", *span)
    assert row["settling_s"] == loop.task.metrics()["settling_s"].item() > 15


def test_the_simulation_starts_where_the_flight_did(cli, tmp_path):
    """Without noise, simulating a simulated flight must give that flight again."""
    ideal = ["task=cubesat", "controller=baseline", "dynamics=rigid_body"]
    ideal += ["dynamics.torquer_max_dipole_am2=0"]
    moving = compose(*ideal, "task.start.rate_dps=3", "task.start.wheel_rpm=200")
    loop = ControlLoop(moving, 1, "test")
    loop.start(3)
    slew = fly(loop, None, 100)
    # A row at rest before the reset, and then every second row.
    quantities = {
        name: values[[100, *range(0, 101, 2)]] for name, values in slew.quantities.items()
    }
    flight = replace(slew, time_s=np.arange(0.0, 103, 2), quantities=quantities)
    again = simulate(flight, Window(0, 102), compose(*ideal), None)
    for name in ("attitude", "rates_radps", "wheels_radps", "commands_radps2"):
        np.testing.assert_allclose(again[name], flight[name], atol=1e-8)

    plot = tmp_path / "both.svg"
    write_exports(tmp_path, flight, digits=9)
    flown, simulated = table(cli, tmp_path, "--simulate", "baseline", *ideal, "--plot", plot)
    assert (flown.pop("source"), simulated.pop("source")) == ("flight", "simulation")
    assert flown["settling_s"] > 15
    assert simulated == pytest.approx(flown, abs=1e-5)
    assert "Simulation: baseline on rigid_body" in plot.read_text()


def test_a_policy_flies_the_simulation(folder):
    config = compose("task=cubesat", "dynamics=rigid_body")
    loop = ControlLoop(config, 1, "test")
    names, bias = list(loop.controller.observation_names), [0.05, 0, 0, 0, 0, 0]
    layers = [dense(np.zeros((6, len(names))), bias)]
    policy = Policy(layers, Normaliser.identity(len(names)), loop.actions, names, {})
    (record,) = read_folders(folder)
    simulated = simulate(record, find_manoeuvres(record)[0], config, policy)
    # A twentieth of 100 rpm/s for 90 s.
    assert simulated["wheels_radps"][-1, 0] / RPM == pytest.approx(450, rel=0.01)


def reference_records(reference):
    expected = json.loads((reference / "telemetry/expected.json").read_text())["folders"]
    assert len(expected) == 5
    for name, facts in expected.items():
        yield read_folders(reference / "telemetry" / name)[0], facts


def figures(stats):
    return [value for axis in "xyz" for value in stats[axis]]


@pytest.mark.parametrize(("key", "band_deg"), [("auto", 1.0), ("relaxed", 1.8)])
def test_innocubes_manoeuvres_match_the_reference(key, band_deg, reference):
    config, checked = compose("task=cubesat", f"task.settling.band_deg={band_deg}"), 0
    for record, facts in reference_records(reference):
        rows = manoeuvre_table(record, config).to_dict("records")
        assert len(record.time_s) == facts["rows"]
        assert len(rows) == len(find_manoeuvres(record)) == len(facts["manoeuvres"])
        for row, manoeuvre in zip(rows, facts["manoeuvres"], strict=True):
            if expected := manoeuvre.get(key):
                checked += 1
                assert (row["start"][11:], row["end"][11:]) == (expected["start"], expected["end"])
                found = [row[name] for name in ("settling_s", "steady_s", *FIGURES)]
                if expected["steady_start"] is None:
                    assert np.isnan(found).all()
                    continue
                assert row["steady_start"][11:] == expected["steady_start"]
                times = [expected["settling_s"], expected["steady_s"]]
                assert found == pytest.approx(times + figures(expected["stats"]), abs=1e-5)
    assert checked == {"auto": 17, "relaxed": 7}[key]


def test_the_papers_windows_give_the_papers_tables(config, reference):
    checked = 0
    for record, facts in reference_records(reference):
        for paper in (manoeuvre["paper"] or {} for manoeuvre in facts["manoeuvres"]):
            if "published_stats" in paper:
                checked += 1
                steady = datetime.strptime(paper["steady_start"], "%H:%M:%S")
                end = f"{steady + timedelta(seconds=paper['steady_s']):%T}"
                window = [paper["start"], paper["steady_start"], end]
                row = manoeuvre_table(record, config, [window]).iloc[0]
                assert row["settling_s"] == paper["settling_s"]
                published = figures(paper["published_stats"])
                assert row[FIGURES].tolist() == pytest.approx(published, abs=0.00501)
    assert checked == 11
