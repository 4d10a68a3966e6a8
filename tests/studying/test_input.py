"""A wrong study is refused before anything is written."""

from pathlib import Path

import pytest
import yaml

import spacectl
from spacectl.errors import UserError
from spacectl.studying.entries import Entries
from spacectl.studying.spec import read_spec


def edit(**changes):
    file = Path("study.yaml")
    file.write_text(yaml.safe_dump(yaml.safe_load(file.read_text()) | changes))


def refusal(*typed):
    with pytest.raises(UserError) as raised:
        spacectl.study("study.yaml", *typed)
    assert not Path("review").exists()
    return str(raised.value)


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"requirement": ["success"]}, "Did you mean 'requirements'"),
        ({"overrides": None}, "overrides: [task=NAME]"),
        ({"overrides": {"task": "drift"}}, "must list overrides"),
        ({"overrides": ["task=drift", "seed=3"]}, "`seeds`"),
        ({"overrides": ["task=drift", "steps=1,2"]}, "is a sweep"),
        ({"overrides": ["task=drift", "controller=rl"]}, "tries each kind"),
        ({"margins": {"gain": 6}}, "Did you mean 'gain_db'"),
        ({"margins": {"phase_deg": "0.5 rad"}}, "bare number"),
        ({"worthwhile": 0.05}, "such as `5%`"),
        ({"worthwhile": "2 km"}, "such as `2 m`"),
        ({"reserve": "150%"}, "percentage below 100"),
        ({"seeds": 0}, "from 1 to 100"),
        ({"target": "cortex_m4"}, "Did you mean 'cortex-m4'"),
        ({"config_dir": "nowhere"}, "does not exist"),
    ],
)
def test_a_wrong_key_or_unit_is_refused(desk, changes, advice):
    edit(**changes)
    assert advice in refusal()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"objective": "miss_km"}, "Did you mean 'miss_m'"),
        ({"requirements": ["miss_km<=1"]}, "Did you mean 'miss_m'"),
        ({"requirements": ["miss_m<=1 m"]}, "COLUMN<=NUMBER"),
        ({"requirements": ["success>=0.99"]}, "probability"),
        ({"requirements": []}, "lists no requirements"),
        ({"probability": 99.7}, "such as 0.99"),
        ({"probability": 0.999}, "could never show"),
        ({"probability": 0.9999999, "cases": None}, "the limit"),
        ({"hybrid": ["randomization=none"]}, "all controllers must share"),
        ({"hybrid": ["controller=rl"]}, "must be a hybrid"),
        ({"tuned": ["controller.populaton=8"]}, "Did you mean 'population'"),
    ],
)
def test_a_requirement_that_does_not_fit_the_task_is_refused(desk, changes, advice):
    edit(**changes)
    assert advice in refusal()


@pytest.mark.slow
def test_a_misspelt_key_is_answered_from_those_of_all_controllers(desk):
    assert "Did you mean 'authority'" in refusal("controller.authorty=0.1")


@pytest.mark.slow
def test_listed_cases_are_refused_since_none_would_be_fresh(desk):
    Path("cases.csv").write_text("wind_mps\n0.1\n-0.1\n")
    assert "fresh cases" in refusal("randomization=csv", "randomization.file=cases.csv")


def test_a_flight_folder_of_the_users_is_left_alone(desk):
    Path("mine/flight").mkdir(parents=True)
    with pytest.raises(UserError, match="no study has written it"):
        spacectl.study("study.yaml", output="mine")


def test_the_command_changes_the_files_keys_and_follows_its_overrides(desk):
    typed = ["seeds=4", "margins.gain_db=3", "steps=5", "worthwhile=0.2m", "probability=95%"]
    spec = read_spec(desk / "study.yaml", typed)
    assert (spec.seeds, spec.overrides[-1], spec.worthwhile.over(100.0)) == (4, "steps=5", 0.2)
    assert spec.given["margins"] == {"gain_db": 3, "phase_deg": 30}
    assert spec.given["probability"] == 0.95
    assert [Path(folder) for folder in spec.config_dirs] == [desk]


@pytest.mark.slow
def test_all_sides_get_the_same_aim_and_effort(desk):
    typed = ["controller.authority=0.2", "algorithm.pairs=8"]
    entries = Entries(read_spec(Path("study.yaml"), typed), "runs")
    trained = [config for role, config in entries.configs.items() if role != "law"]
    assert len(trained) == 3
    for config in trained:
        assert (config.steps, config.controller.objective) == (10_000, "miss_m")
        assert config.controller.requirements == [
            *("success", "miss_m<=0.45", "gain_margin_db>=6.6", "phase_margin_deg>=33")
        ]
    hybrid = entries.configs["hybrid"]
    assert (hybrid.controller.authority, hybrid.evaluation.law_as_floor) == (0.2, True)
    assert hybrid.algorithm.pairs == 8


@pytest.mark.slow
def test_a_dry_run_lists_the_stages_and_writes_nothing(desk, cli):
    code, printed, _ = cli("study", "study.yaml", "--dry-run", "seeds=2", "learned=false")
    assert code == 0
    assert "3 of 3 runs, 20,000 steps" in printed
    assert "2 of 2 runs, 20,000 steps" in printed
    assert "Not studied: the network alone" in printed
    assert not Path("review").exists()
