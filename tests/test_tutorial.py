"""What the tutorial says of its outputs holds for those that it shows, and for a fresh run.

Training amplifies rounding, so figures are never compared between the two.
"""

import io
import re
import runpy
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest

tutorial = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "run_tutorial.py"))


def printed_by(outputs, *words):
    """The output of the first block that holds all of the words."""
    return next(text for code, text in outputs.items() if all(word in code for word in words))


def table_in(text, first_column):
    header, *rows = re.search(rf"^{first_column}  .*\n(.*  .*\n)+", text, re.M)[0].splitlines()
    names = list(re.finditer(r"\S+", header))
    spans = list(pairwise([*(name.start() for name in names), None]))
    return pd.read_fwf(io.StringIO("\n".join([header, *rows])), colspecs=spans, index_col=0)


def check_reading(outputs):
    text = printed_by(outputs, "spacectl study")
    assert "Recommended: the tuned law." in text
    assert re.findall(r"  ((?:not )?met|undecided)\b", text) == ["met"] * 6

    text = printed_by(outputs, "spacectl verify")
    (row,) = table_in(text, "source").itertuples()
    assert row.verdict == "not met"
    assert "inertia_kgm2" in row.top_driver
    assert "Worst: spacectl evaluate" in text
    assert text.endswith("exit code 1\n")

    assert float(printed_by(outputs, "./main")) == pytest.approx(-0.05)


def test_the_demo_is_the_tutorials_study():
    page, demo = tutorial["PAGE"].read_text("utf-8"), Path(__file__).parents[1] / "examples/demo"
    for name in ("pid.py", "baseline/pid.yaml", "study.yaml"):
        lines = (demo / name).read_text().splitlines(keepends=True)
        assert "".join(line for line in lines if not line.startswith(("#", "seeds"))) in page


def test_the_outputs_on_the_page_bear_out_its_text():
    check_reading(tutorial["shown"]())


@pytest.mark.slow
def test_a_reader_gets_what_the_page_says(tmp_path):
    outputs, shown = tutorial["follow"](tmp_path), tutorial["shown"]()
    check_reading(outputs)
    for command in ("new-task", "new-baseline"):
        assert printed_by(outputs, command) == printed_by(shown, command), "Run `make tutorial`."
    assert "Recommended: the tuned law." in (tmp_path / "review/review.html").read_text("utf-8")
