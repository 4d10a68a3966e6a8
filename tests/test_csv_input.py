import pytest

from spacectl.errors import UserError
from spacectl.readers.csv_input import read_sheet

CLEAN = "t_s,x_m\n0,1.5\n1,-2.25\n"


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r").encode(),
        b"sep=;\r\nT_S;X_M;\r\n0;1,5;\r\n;;\r\n1;-2,25;\r\n",
        "Messung \xfc\n\nx_m\tt_s\n 1.5 \t0\n-2.25E0\t1".encode("cp1252"),
        't_s,x_m\n0,"1,5"\n1,\N{MINUS SIGN}2.25\n'.encode(),
    ],
)
def test_ordinary_variations_read_alike(data, tmp_path):
    (tmp_path / "a.csv").write_bytes(data)
    assert read_sheet(tmp_path / "a.csv", ["t_s", "x_m"]).numbers("x_m").tolist() == [1.5, -2.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t_s,y_m\n0,1\n", "lacks the column.s. x_m"),
        ("t_s,x_m\n", "no rows"),
        ("\n", "is empty"),
        ("x_m,t_s\n####\n# note,1\n1,0\n#REF!,1\n", "line 5, column x_m: '#REF!'"),
        ("t_s,x_m\n0,1\n1,abc\n", "line 3, column x_m: 'abc'"),
        ("t_s,x_m\n0,nan\n", "not a number"),
        ('t_s,x_m\n0,"1,500"\n', "decimals or thousands"),
        ("t_s,x_m\n0,1,5\n", "more cells"),
        ("t_s,x_m,X_M\n0,1,5\n", "two columns"),
    ],
)
def test_unreadable_files_are_explained(text, message, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(UserError, match=message):
        read_sheet(tmp_path / "a.csv", ["t_s", "x_m"]).numbers("x_m")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "0.5"], [1234.5, 0.5]),
        (["1.234,5", "0,5"], [1234.5, 0.5]),
        (["1\N{NO-BREAK SPACE}234,5", "1'234", "-1,234,567"], [1234.5, 1234, -1234567]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1.234", "0.5"], [1.234, 0.5]),
    ],
)
def test_thousands_marks_are_told_from_decimal_marks(cells, expected, tmp_path):
    (tmp_path / "a.csv").write_text("t_s;x_m\n" + "".join(f"0;{cell}\n" for cell in cells))
    assert read_sheet(tmp_path / "a.csv", ["t_s", "x_m"]).numbers("x_m").tolist() == expected


@pytest.mark.parametrize("rows", ["0,5;1.234", "0.5;1,234", "0;1.234,5\n0;1.234"])
def test_a_mark_that_is_not_the_files_decimal_mark_is_not_guessed_at(rows, tmp_path):
    (tmp_path / "a.csv").write_text(f"t_s;x_m\n{rows}\n")
    with pytest.raises(UserError, match="decimals or thousands"):
        read_sheet(tmp_path / "a.csv", ["t_s", "x_m"]).numbers("x_m")


def test_units_in_cells_are_converted_or_refused(tmp_path):
    (tmp_path / "a.csv").write_text("t_s;x\n0;1,5 km\n1;-2e1M\n2;3 Âµm\n", "utf-8")
    sheet = read_sheet(tmp_path / "a.csv", ["t_s", "x"])
    assert sheet.quantities("x", {"km": 1e3, "m": 1, "µm": 1e-6}).tolist() == [1500, -20, 3e-6]
    with pytest.raises(UserError, match=r"line 2, column x: the unit in '1,5 km'.*takes: m"):
        sheet.quantities("x", {"m": 1})
