"""`spacectl compare` on stored runs, and `spacectl.compare` on a user's table."""

import io
import json
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spacectl
from spacectl.assessment.groups import group_name
from spacectl.orchestration.in_process import train_in_process, work_in_process
from spacectl.report.tables import aggregate
from tests.helpers import TINY

SPREAD = np.sin(np.arange(60))


def cases_of(controller, scores, seed=None, **more):
    episodes = np.arange(len(scores))
    return pd.DataFrame(
        {"controller": controller, "seed": seed, "episode": episodes, "return": scores, **more}
    )


def seeds_of(controller, leads, **more):
    return pd.concat(cases_of(controller, SPREAD + x, i, **more) for i, x in enumerate(leads))


def only_row(*parts, **options):
    (row,) = spacectl.compare(pd.concat(parts), **options).to_dict("records")
    return row


def said(table):
    return " ".join(table.attrs["verdict"])


def test_with_cases_that_add_nothing_the_interval_is_students_over_seeds():
    leads = [1.0, 1.5, 2.5, 1.2]
    row = only_row(cases_of("pid", SPREAD), seeds_of("rl", leads))
    assert (row["low"], row["high"]) == pytest.approx(
        stats.ttest_1samp(leads, 0).confidence_interval()
    )
    assert [row[key] for key in ("controller", "against", "verdict", "seeds", "cases")] == [
        *("rl", "pid", "better", 4, 60)
    ]


def test_cases_are_paired_by_number_and_not_by_order():
    law, learned = cases_of("pid", SPREAD), seeds_of("rl", [0.010, 0.011, 0.012])
    assert only_row(law[::-1], learned.sample(frac=1, random_state=0))["verdict"] == "better"
    assert only_row(law, learned, higher_is_better=False)["verdict"] == "worse"


def test_one_seed_answers_for_its_policy_and_not_for_the_method():
    row = only_row(cases_of("pid", SPREAD), cases_of("rl", 1.1 * SPREAD + 1, 0))
    assert (row["verdict"], row["seeds_needed"], row["policy_verdict"]) == (
        "undecided",
        5,
        "better",
    )
    expected = stats.ttest_rel(1.1 * SPREAD + 1, SPREAD).confidence_interval()
    assert (row["policy_low"], row["policy_high"]) == pytest.approx(expected)


def test_same_needs_a_margin():
    parts = cases_of("pid", SPREAD), seeds_of("rl", [-0.01, 0.0, 0.02])
    found = [only_row(*parts, margin=margin)["verdict"] for margin in (None, 0.01, 0.1)]
    assert found == ["undecided", "undecided", "same"]


def test_where_cases_are_what_is_lacking_it_asks_for_cases():
    row = only_row(cases_of("pid", -SPREAD), seeds_of("rl", [0.1, 0.101, 0.102]))
    assert (row["verdict"], row["seeds_needed"]) == ("undecided", 3)
    textbook = ((1.96 + 0.84) * 2 * SPREAD.std(ddof=1) / row["difference"]) ** 2
    assert row["cases_needed"] == pytest.approx(textbook, rel=0.05)


def test_no_failures_in_few_cases_prove_little():
    parts = cases_of("pid", SPREAD, success=True), seeds_of("rl", [0, 0], success=True)
    row = only_row(*parts, metric="success", margin=0.01)
    bound = 0.025 ** (1 / 60)
    assert (row["verdict"], row["policy_success_low"]) == ("undecided", pytest.approx(bound))
    assert row["high"] == pytest.approx(1 - bound)


def test_success_comes_before_the_metric():
    rare = np.arange(60) < 3
    row = only_row(cases_of("pid", SPREAD + 9, success=rare), seeds_of("rl", [0, 0.1], success=1))
    assert (row["verdict"], row["decided_by"], row["metric_verdict"]) == (
        *("better", "success_rate", "worse"),
    )


def test_seeds_that_often_fail_do_not_win_while_their_success_is_in_doubt():
    learned = seeds_of("rl", [5.0, 5.1])
    learned["success"] = learned["episode"] < np.where(learned["seed"], 50, 20)
    row = only_row(cases_of("pid", SPREAD, success=True), learned)
    assert (row["verdict"], row["metric_verdict"]) == ("undecided", "better")
    assert row["seeds_needed"] > 2


def test_a_metric_of_successful_cases_is_marked_and_its_gaps_are_failures():
    learned = seeds_of("rl", [5.0, 5.1, 5.2])
    learned["return"] = learned["return"].where(learned["episode"] < 20)
    table = spacectl.compare(pd.concat([cases_of("pid", SPREAD), learned]))
    assert table[["verdict", "successful_cases_only", "cases"]].values.tolist() == [
        ["worse", True, 20]
    ]
    assert "successful cases only" in said(table)


@pytest.mark.parametrize("diverged", [np.nan, np.inf])
def test_a_diverged_seed_counts_against_its_method(diverged):
    row = only_row(cases_of("pid", SPREAD), seeds_of("rl", [5.0] * 9 + [diverged]))
    assert (row["verdict"], row["seeds"], row["failed_seeds"]) == ("undecided", 10, 1)
    assert (row["difference"], row["policy_verdict"]) == (pytest.approx(5), "better")


def test_the_rival_is_the_strongest_law_that_succeeds():
    parts = [
        cases_of("weak", SPREAD - 1, success=True),
        cases_of("strong", SPREAD, success=np.arange(60) > 0),
        cases_of("reckless", SPREAD + 9, success=np.arange(60) < 3),
        seeds_of("rl", [1.0, 1.1, 1.2], success=True),
    ]
    assert set(spacectl.compare(pd.concat(parts))["against"]) == {"strong"}
    assert set(spacectl.compare(pd.concat(parts), against="rl")["against"]) == {"rl"}


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.drop(columns="episode"), {}, "no column episode"),
        (lambda t: t.assign(seed=None), {}, "twice"),
        (lambda t: t.assign(episode=range(len(t))), {}, "same cases"),
        (lambda t: t.assign(**{"return": "high"}), {}, "must hold numbers"),
        (lambda t: t.assign(kind="robust"), {}, "not a kind"),
        (lambda t: t[t["controller"] == "rl"], {}, "only controller"),
        (lambda t: t, {"against": "pd"}, "Did you mean 'pid'"),
        (lambda t: t, {"margin": -1}, "positive"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(change, options, message):
    table = pd.concat([cases_of("pid", SPREAD), seeds_of("rl", [0, 1])])
    with pytest.raises(spacectl.UserError, match=message):
        spacectl.compare(change(table), **options)


@pytest.fixture
def runs(add_run, tmp_path):
    """A law that scores 2, and three seeds that score about 3."""
    add_run("law", 2.0)
    for seed, score in enumerate([3.0, 3.1, 3.2]):
        add_run(f"rl-{seed}", score, seed)
    return tmp_path / "runs"


def test_the_command_gives_the_table_and_the_sentences(runs, cli):
    code, text, errors = cli("compare", runs, "--format", "csv", "--metric", "delta_v_mps")
    (row,) = pd.read_csv(io.StringIO(text)).to_dict("records")
    assert (code, row["controller"], row["against"], row["verdict"]) == (
        0,
        "rl",
        "baseline",
        "better",
    )
    assert row["difference"] == pytest.approx(-1.1, abs=0.01)
    assert errors.startswith("rl is better than baseline on delta v (m/s)")
    assert "rl is better than baseline on return" in cli("compare", runs)[1]
    assert "Did you mean 'delta_v_mps'" in cli("compare", runs, "--metric", "delta_v")[2]


def test_the_policy_is_chosen_on_validation_cases(runs):
    steps = json.loads((runs / "rl-0" / "run.json").read_text())["policy_steps"]
    row = {"steps": steps, "validation/return": 99.0, "validation/success_rate": 1.0}
    (runs / "rl-0" / "metrics.jsonl").write_text(json.dumps(row) + "\n")
    assert spacectl.compare(runs)["policy"].tolist() == ["rl-0"]


def test_failed_runs_count_and_copies_and_unfinished_ones_do_not(runs, add_run, tmp_path):
    add_run("diverged", 0.0, 3, status="failed", error="Diverged", summary={})
    add_run("running", 0.0, 4, status="running", summary={})
    table = spacectl.compare([runs, shutil.copytree(runs, tmp_path / "copy")])
    assert table[["verdict", "seeds", "failed_seeds"]].values.tolist() == [["undecided", 4, 1]]
    assert "rl failed in 1 of 4 runs" in said(table)
    assert "1 run(s) that have not finished" in said(table)
    assert aggregate(spacectl.load_results(runs), ["controller"])["failed"].tolist() == [0, 1]


@pytest.mark.parametrize(
    "other",
    [
        {"avionics.name": "realistic"},
        {"randomization.parameters.command_delay_s": 1.0},
        {"evaluation.seed": 1},
    ],
)
def test_runs_under_other_conditions_are_never_compared(other, runs, add_run):
    add_run("apart", 9.0, 0, settings=other)
    table = spacectl.compare(runs)
    assert table[["seeds", "verdict"]].values.tolist() == [[3, "better"], [1, "undecided"]]
    assert table["against"].isna().tolist() == [False, True]
    assert next(iter(other)).removesuffix(".name") in table["conditions"][1]


def test_unequal_budgets_are_never_pooled_unseen(runs, add_run, cli):
    add_run("longer", 9.0, 3, planned_steps=500_000, steps=507_904)
    table = spacectl.compare(runs)
    assert table[["controller", "seeds"]].values.tolist() == [
        ["rl · planned_steps=500000", 1],
        ["rl · planned_steps=2048", 3],
    ]
    _, text, errors = cli("results", runs, "--by", "controller")
    assert "steps=2048,507904" in text
    assert "steps=2048,507904" in errors


def test_by_names_the_settings_that_it_pooled(runs, add_run):
    for i in range(11):
        add_run(f"law-{i}", 1.0, settings={"task.baseline.speed_fraction": i / 20})
    table = aggregate(spacectl.load_results(runs), ["controller"])
    assert table["pooled"].tolist() == ["task.baseline.speed_fraction (12 values)", ""]


def test_a_key_added_with_a_default_does_not_split_old_runs_from_new(runs, add_run):
    key = "randomization.train_margin"
    add_run("law-2", 2.0, settings={"randomization.name": "envelope"})
    for seed, added in enumerate([{}, {}, {key: 0.0}, {key: 0.5}]):
        add_run(
            f"wide-{seed}", 3.0 + seed, seed, settings={"randomization.name": "envelope"} | added
        )
    table = spacectl.compare(runs).set_index("conditions").loc["randomization=envelope"]
    assert table[["controller", "seeds"]].values.tolist() == [
        ["rl · train_margin=0", 3],
        ["rl · train_margin=0.5", 1],
    ]


def test_it_says_when_budgets_or_training_aids_differ(runs, add_run):
    tuned = {"controller.name": "tuned", "task.curriculum.enabled": True}
    for seed in range(2):
        add_run(f"tuned-{seed}", 2.5, seed, settings=tuned, steps=100, planned_steps=100)
    text = said(spacectl.compare(runs))
    assert "budgets differ, in steps: rl 2,048, tuned 100" in text
    assert "task.curriculum.enabled is unset and True" in text
    assert "not tuned" not in text


def test_train_ends_in_the_verdict_and_its_command_tunes_the_law(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "spacectl.orchestration.jobs.start.run_in_foreground", lambda out, _: work_in_process(out)
    )
    monkeypatch.setenv("COLUMNS", "80")
    code, text, _ = cli("train", *TINY, "controller=baseline,rl", "seed=0,1", f"output={tmp_path}")
    *lines, command = text.splitlines()
    assert code == 0
    assert max(map(len, lines)) <= 80
    assert {"success_rate", "return", "delta_v_mps"} <= set(text.split("\n\n")[0].split())
    verdict = spacectl.compare(tmp_path).attrs["verdict"]
    assert text.split("\n\n")[1].split() == " ".join(verdict).split()
    assert "was not tuned" in verdict[-1]

    other_cases = "controller=baseline", "evaluation.seed=1"
    (apart,) = train_in_process(*TINY, *other_cases, f"output={tmp_path}")
    code, text, _ = cli(*shlex.split(command)[1:], "steps=1")
    assert code == 0
    # It counts the earlier runs that met its test cases, and no others.
    assert "rl" in text.split("\n\n")[1].split()
    assert "evaluation.seed" not in text
    shutil.rmtree(apart.path)
    table = spacectl.compare(tmp_path, against="tuned")
    assert set(table["controller"]) == {"baseline", "rl"}
    assert "not tuned" not in said(table)


def test_the_seed_of_the_test_cases_is_not_named_as_the_runs_seed():
    runs = pd.DataFrame({"kind": ["learned"], "controller": ["rl"]})
    values = {"evaluation.seed": 3, "algorithm.lr": 0.1}
    assert group_name(values, runs, runs) == "evaluation.seed=3 · lr=0.1"
