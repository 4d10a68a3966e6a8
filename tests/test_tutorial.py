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


def rows_of(table, controller):
    rows = table[table.index.str.contains(f"probe-{controller}-")]
    assert len(rows)
    return rows


def check_reading(outputs):
    assert set(re.findall(r": (.*)", printed_by(outputs, "check-task"))) == {"ok"}

    laws = table_in(printed_by(outputs, "controller=baseline,tuned"), "run_id")
    policies = table_in(printed_by(outputs, "controller=rl"), "run_id")
    first, tuned = rows_of(laws, "baseline").iloc[0], rows_of(laws, "tuned")
    assert (len(tuned), len(policies)) == (3, 3)
    assert min(*laws["success_rate"], *policies["success_rate"]) == 1
    assert min(tuned["return"].min(), policies["return"].mean()) > first["return"]
    assert tuned["impulse_Nms"].min() > first["impulse_Nms"]
    assert tuned["final_error_deg"].max() < first["final_error_deg"]
    assert tuned["final_error_deg"].max() < policies["final_error_deg"].min()
    assert policies["return"].mean() == pytest.approx(tuned["return"].mean(), rel=0.03)

    verdicts = table_in(printed_by(outputs, "spacectl compare"), "controller")
    assert dict(verdicts["verdict"]) == {"baseline": "worse", "rl": "undecided"}
    assert table_in(printed_by(outputs, "--metric"), "controller")["verdict"]["rl"] == "better"

    margins = table_in(printed_by(outputs, "spacectl margins"), "source")
    for side in ("low", "high"):
        margins[f"{side}_end"] = [float(str(end).split()[0]) for end in margins[side]]
    trained = margins["trained_on"].str.split(" to ", expand=True).astype(float)
    assert all(margins["low_end"] <= trained[0])
    assert all(margins["high_end"] > trained[1])
    law, policy = (rows_of(margins, name).set_index("parameter") for name in ("tuned", "rl"))
    for name in ("command_delay_s", "disturbance_nm"):
        assert law["high_end"][name] > policy["high_end"][name]

    inside = table_in(printed_by(outputs, "spacectl verify"), "source")
    assert list(inside["verdict"]) == ["met", "met"]
    text = printed_by(outputs, "spacectl verify", "=ood")
    outside = table_in(text, "source")
    law, policy = (rows_of(outside, name).iloc[0] for name in ("tuned", "rl"))
    assert law["verdict"] == policy["verdict"] == "not met"
    assert policy["failures"] > law["failures"]
    assert law["design_value"] > policy["design_value"]
    assert "disturbance_nm" in policy["top_driver"]
    assert text.count("Worst: spacectl evaluate") == 2
    assert text.endswith("exit code 1\n")

    assert re.findall(r"warning: The (\w+)", "".join(outputs.values())) == ["supervisor"]
    assert re.findall(r"(\w+): passed", printed_by(outputs, "self_test")) == [
        "policy",
        "controller",
    ]
    assert float(printed_by(outputs, "./example")) == pytest.approx(-0.05, rel=0.05)


def test_the_outputs_on_the_page_bear_out_its_text():
    check_reading(tutorial["shown"]())


@pytest.mark.slow
def test_a_reader_gets_what_the_page_says(tmp_path):
    outputs, shown = tutorial["follow"](tmp_path), tutorial["shown"]()
    check_reading(outputs)
    for command in ("new-task", "new-baseline", "check-task", "spacectl report"):
        assert printed_by(outputs, command) == printed_by(shown, command), "Run `make tutorial`."
    for name in ("curves.png", "review/verification.html", "runs/probe/report.html"):
        assert (tmp_path / name).stat().st_size
