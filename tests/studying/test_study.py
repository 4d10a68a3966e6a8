"""Whole studies of a tiny task, whose law leaves an error that a network can remove."""

import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import spacectl
from spacectl.errors import UserError
from spacectl.studying import attempt, progress, screening
from spacectl.studying.folder import digests
from tests.analysis.conftest import browser  # noqa: F401

pytestmark = pytest.mark.slow
LAWS_ONLY = "hybrid=false", "learned=false"


def review(folder="review"):
    return json.loads(Path(folder, "review.json").read_text())


def verdicts(record):
    return {row["requirement"]: row["verdict"] for row in record["requirements"]}


def runs_of(record, role):
    return [name for name, run in record["runs"].items() if run["role"] == role]


def times_written(folder):
    return {file: file.stat().st_mtime_ns for file in Path(folder).rglob("*") if file.is_file()}


def verified_cases(record, place):
    folder = Path("review", record["attempts"][place]["evidence"]["verification"]["folder"])
    return pd.read_csv(next(folder.glob("cases/*.csv")))


def test_a_study_recommends_the_law_and_redoes_only_what_an_edit_touches(desk, cli):
    code, printed, _ = cli("study", "study.yaml")
    first = review()
    assert (code, first["kind"], first["met"]) == (0, "classical", True)
    assert [first["recommended"]] == runs_of(first, "tuned")
    assert "Recommended: the tuned law." in printed
    assert set(verdicts(first).values()) == {"met"}
    assert len(spacectl.load_results("review/runs")) == 4

    # What was verified is the C that is handed over, on cases that neither chose nor tested it.
    evidence = first["attempts"][0]["evidence"]
    assert evidence["export"]["files"] == digests(Path("review/flight"))
    again = spacectl.verify("review/flight", "episodes=60", require="miss_m<=0.5", probability=0.9)
    assert (
        again["fingerprint"][0].split("/")[1]
        == evidence["verification"]["fingerprint"]["controller"]
    )
    assert evidence["verification"]["name"].endswith("flight")
    used = [pd.read_parquet(f) for f in Path("review/evidence").glob("validation-*/*/*.parquet")]
    used.append(pd.read_csv(f"review/runs/{first['recommended']}/tables/episodes.csv"))
    seen = set(pd.concat(used)["wind_mps"].round(7))
    assert len(seen) == 250
    assert not seen & set(verified_cases(first, 0)["wind_mps"].round(7))

    before = times_written("review/runs") | times_written("review/evidence")
    assert cli("study", "study.yaml")[0] == 0
    assert times_written("review/runs") | times_written("review/evidence") == before
    assert review() == first
    assert not Path("review/earlier").exists()

    # Flight code that someone has edited is not what the review speaks of.
    Path("review/flight/gnc.c").write_text("int edited;")
    assert cli("study", "study.yaml")[0] == 0
    assert digests(Path("review/flight")) == evidence["export"]["files"]
    assert Path("review/earlier/1/flight/gnc.c").read_text() == "int edited;"

    # A helper of the law gets the wrong sign. That changes no run's id.
    network = f"review/runs/{runs_of(first, 'learned')[0]}"
    before = times_written(f"{network}/policy")
    Path("steer_units.py").write_text("SCALE = -1.0\n")
    code, _, _ = cli("study", "study.yaml", "requirements=[success,'miss_m<=0.001']")
    broken = review()
    assert (code, broken["recommended"], broken["met"]) == (1, None, False)
    assert broken["finalists"]["law"]["validation"]["unstable"]
    assert not Path("review/flight").exists()
    assert review("review/earlier/2") == first
    assert Path("review/earlier/2/runs", runs_of(first, "law")[0]).is_dir()

    # The law itself is edited, and mends the sign. The network never used it.
    Path("steer.py").write_text(Path("steer.py").read_text().replace("-SCALE", "0.9 * SCALE"))
    assert cli("study", "study.yaml")[0] == 0
    mended = review()
    assert mended["recommended"] not in first["runs"]
    assert runs_of(mended, "learned") == runs_of(first, "learned")
    assert times_written(f"{network}/policy") == before
    assert "did not pass" in " ".join(mended["cautions"])


def test_a_study_recommends_a_hybrid_whose_lead_is_worthwhile(desk):
    words = "worthwhile=30%", "learned=false", "hybrid=['steps=1e5']", "target=cortex-m4"
    table = spacectl.study("study.yaml", *words)
    record = table.attrs
    assert (record["kind"], record["met"]) == ("hybrid", True)
    assert record["order"][:2] == ["hybrid", "tuned"]
    assert record["finalists"]["hybrid"]["gains"] == record["finalists"]["tuned"]["gains"]
    means = record["comparison"]["rows"]
    assert means["hybrid"]["miss_m"] < 0.7 * means["tuned"]["miss_m"]
    assert list(table["requirement"][-2:]) == ["flight code", "target"]
    assert record["attempts"][0]["evidence"]["target"]["row"]["instructions_max"] > 0

    # The same runs, but now the lead is not worth a network.
    record = spacectl.study("study.yaml", "worthwhile=1m", *words[1:3]).attrs
    assert record["subject"] == "tuned"
    assert "shows no lead of 1 m" in " ".join(record["summary"])


def test_if_nothing_passes_the_review_says_what_drives_failure(desk, cli, browser):  # noqa: F811
    hostile = "task.constants={note:'<script>" + 300 * "w" + "'}"
    code, printed, _ = cli(
        "study", "study.yaml", "requirements=['miss_m<=0.2']", "cases=300", *LAWS_ONLY, hostile
    )
    record = review()
    assert (code, record["recommended"], record["kind"], record["met"]) == (1, None, None, False)
    assert verdicts(record)["miss_m<=0.2"] == "not met"
    assert "have wind" in " ".join(printed.split())
    assert not Path("review/flight").exists()
    page = Path("review/review.html").read_text()
    assert "No controller is recommended." in page
    assert "&lt;script&gt;" in page
    assert "<script" not in page

    # Between A4's margins, nothing sticks out, and the first page's content fits on one.
    tab = browser.new_page(viewport={"width": 680, "height": 994})
    tab.emulate_media(media="print")
    tab.set_content(page)
    assert tab.evaluate("document.documentElement.scrollWidth") == 680
    assert tab.locator("header").bounding_box()["height"] < 994


def test_a_second_candidate_gets_fresh_cases_and_a_share_of_the_risk(desk, monkeypatch):
    """Validation is made to favour the law as given, which in truth fails the requirement."""
    monkeypatch.setattr(screening.Screened, "qualifies", True)
    monkeypatch.setattr(
        screening.Screened, "is_clear", property(lambda s: s.candidate.role == "law")
    )
    record = spacectl.study("study.yaml", *LAWS_ONLY).attrs
    assert [attempt["role"] for attempt in record["attempts"]] == ["law", "tuned"]
    assert record["subject"] == "tuned"
    assert record["met"]
    assert [row["confidence"] for row in record["requirements"][:4]] == pytest.approx([0.95] * 4)
    first, second = (set(verified_cases(record, place)["wind_mps"]) for place in (0, 1))
    assert not first & second
    assert "Law as given did not pass" in Path("review/review.html").read_text()


def test_what_a_stage_that_cannot_run_should_show_is_not_met(desk, monkeypatch):
    words = "tuned=false", *LAWS_ONLY, "baseline.gains.gain_per_s=0.7", "target=cortex-m4"
    with monkeypatch.context() as patch:
        patch.setenv("CC", "no-such-compiler")
        record = spacectl.study("study.yaml", *words).attrs
    found = verdicts(record)
    assert (found["miss_m<=0.5"], found["flight code"], found["target"]) == (
        "met",
        *["not met"] * 2,
    )
    assert (record["recommended"], record["met"]) == (None, False)
    assert "no verified flight code" in Path("review/review.html").read_text()
    assert spacectl.study("study.yaml", *words[:-1]).attrs["met"]  # the failure was not kept

    rounded = "actions=discrete", "actions.choices=21"
    record = spacectl.study("study.yaml", *words[:-1], *rounded).attrs
    assert verdicts(record)["gain_margin_db>=6"] == "not met"
    assert verdicts(record)["no unstable case"] == "undecided"
    assert "not linear" in " ".join(record["not_shown"])


def test_an_unstable_law_is_flagged_even_if_no_margin_is_required(desk):
    words = "tuned=false", *LAWS_ONLY, "baseline.gains.gain_per_s=2.05", "requirements=[success]"
    record = spacectl.study("study.yaml", *words, "margins=null").attrs
    assert "linearly unstable in 50 of 50" in record["cautions"][0]
    assert not spacectl.study("study.yaml", *words).attrs["met"]


def test_margins_that_are_required_at_a_given_time_are_verified_then(desk):
    record = spacectl.study("study.yaml", *LAWS_ONLY, "controller.margins_at_s=[8]").attrs
    assert list(record["finalists"]) == ["tuned"]
    assert "over all loops at 8 s" in " ".join(
        record["attempts"][0]["evidence"]["verification"]["notes"]
    )


def test_a_task_without_a_law_gets_a_network_alone(desk):
    Path("study.yaml").write_text(Path("study.yaml").read_text().replace("baseline=steer, ", ""))
    record = spacectl.study("study.yaml", "margins=null").attrs
    assert list(record["finalists"]) == ["learned"]
    assert "task=drift has no law" in " ".join(record["not_shown"])


def test_an_edit_during_a_study_gives_no_review(desk, monkeypatch):
    examine = attempt.Examiner.examine

    def edit_afterwards(*arguments):
        examine(*arguments)
        Path("steer_units.py").write_text("SCALE = -1.0\n")

    monkeypatch.setattr(attempt.Examiner, "examine", edit_afterwards)
    with pytest.raises(UserError, match=r"steer_units\.py"):
        spacectl.study("study.yaml", "tuned=false", *LAWS_ONLY, "baseline.gains.gain_per_s=0.7")
    assert not Path("review/review.json").exists()
    assert not Path("review/flight").exists()


def test_a_study_that_is_killed_in_each_stage_ends_as_one_that_never_was(desk):
    words = "target=cortex-m4", "learned=false"
    for stage in progress.TITLES:
        command = [sys.executable, Path(__file__).with_name("killed.py"), stage, *words]
        ended = subprocess.run(command, capture_output=True, text=True)
        assert ended.returncode == -signal.SIGKILL, ended.stderr
        assert not Path("review/review.json").exists()
    resumed = spacectl.study("study.yaml", *words).attrs
    flight = digests(Path("review/flight"))
    shutil.rmtree("review")
    whole = spacectl.study("study.yaml", *words).attrs
    assert resumed["met"]
    for key in ("recommended", "requirements", "finalists", "comparison", "summary"):
        assert resumed[key] == whole[key], key
    assert flight["gnc.c"] == digests(Path("review/flight"))["gnc.c"]
