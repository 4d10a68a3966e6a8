"""Seeded properties of the parsers that read what users type and save."""

import csv
import io
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacectl.config.overrides import apply_override, parse
from spacectl.errors import UserError
from spacectl.readers.csv_input import read_sheet
from spacectl.readers.timestamps import read_times, spell

NUMBERS = st.floats(allow_nan=False, allow_infinity=False)
MOMENTS = st.datetimes(datetime(1981, 1, 1), datetime(2098, 1, 1)).map(
    lambda moment: moment.replace(microsecond=moment.microsecond // 1000 * 1000, tzinfo=UTC)
)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "table.csv"


@given(
    rows=st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=5),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.booleans(),
)
def test_a_table_gives_its_numbers_however_it_was_saved(
    file, rows, separator, decimal, encoding, ending, title
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=ending)
    writer.writerows([["Test 7"], []] * title + [["T_S", " x_m "]])
    for row in rows:
        writer.writerows([[f"{value:.17e}".replace(".", decimal) for value in row], []])
    file.write_bytes(text.getvalue().encode(encoding))
    sheet = read_sheet(file, ["x_m", "t_s"])
    np.testing.assert_array_equal(np.array([sheet.numbers("t_s"), sheet.numbers("x_m")]).T, rows)


@given(st.text('0123456789,.;-+e \n"#nanif\0', max_size=30))
def test_a_table_gives_finite_numbers_or_a_user_error(file, body):
    file.write_text("a,b\n" + body)
    try:
        numbers = read_sheet(file, ["a", "b"]).numbers("b")
    except UserError as error:
        message = str(error)
    else:
        message = str(file) if np.isfinite(numbers).all() else "not finite"
    assert str(file) in message


@given(
    moment=MOMENTS,
    zone_minutes=st.integers(-48, 56).map(lambda quarters: 15 * quarters),
    form=st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S.%f%z", "%d.%m.%Y %H:%M:%S,%f %z", "%d %b %Y, %I:%M:%S.%f %p UTC%z"]
    ),
)
def test_a_time_stamp_names_one_instant_in_any_zone_and_form(file, moment, zone_minutes, form):
    local = moment.astimezone(timezone(timedelta(minutes=zone_minutes)))
    file.write_text(f'time;x\n"{local.strftime(form)}";1\n')
    assert read_times(read_sheet(file, ["time", "x"]), "time") == pytest.approx(
        [moment.timestamp()], abs=1e-4, rel=0
    )


@given(MOMENTS)
def test_a_printed_time_reads_back(file, moment):
    file.write_text(f"time,x\n{spell(moment.timestamp())},1\n")
    assert read_times(read_sheet(file, ["time"]), "time")[0] == round(moment.timestamp(), 3)


@given(st.one_of(NUMBERS, st.integers(), st.booleans(), st.lists(NUMBERS, max_size=3)))
def test_an_override_sets_its_key_and_no_other(value):
    data = {"task": {"name": "docking", "a": 1, "b": 2}, "seed": 0}
    apply_override(data, parse(f"task.a={value!r}"), {})
    assert data == {"task": {"name": "docking", "a": value, "b": 2}, "seed": 0}
    assert type(data["task"]["a"]) is type(value)


@given(
    st.sampled_from(["", "+", "~", "task.", "task.a=", "task.b.", "~task.b."]),
    st.text("ab01.=,[]{}():'$ @/", max_size=10),
)
def test_any_override_is_applied_or_refused_with_a_user_error(start, rest):
    data = {"task": {"name": "docking", "a": 1, "b": [1, 2]}, "seed": 0}
    try:
        apply_override(data, parse(start + rest), {})
    except UserError as error:
        assert_names_a_remedy(str(error))
    assert set(data) <= {"task", "seed"}


def assert_names_a_remedy(message):
    assert any(word in message for word in ("Write", "Valid", "Set it", "needed")), message
