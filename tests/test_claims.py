"""How tables decide the papers' claims, and what an open claim would cost."""

import numpy as np
import pandas as pd
import pytest

from docs.tools.pages import claim_costs, claim_tests, claims
from spacectl.errors import UserError
from studies import tables

NO_GAIN = {"margin": 2, "one_sided": True, "expect": ["no better"]}


@pytest.mark.parametrize(
    ("speeds", "keys", "status"),
    [
        ([1.0, 1.1, 1.2], {}, "reproduced"),
        ([9.0, 9.1, 9.2], {}, "contradicted"),
        ([9.0, 9.1, 9.2], {"control": True}, "undecided"),
        ([1.0, 1.1, 9.0], {}, "undecided"),
        ([1.0, 1.1, np.nan], {}, "undecided"),
        ([1.0], {}, "undecided"),
        ([1.0, 1.0], {}, "undecided"),
        ([4.9, 5.0, 5.1], {}, "undecided"),
        ([4.9, 5.0, 5.1], {"margin": 1}, "contradicted"),
        ([5.0, 6.0, 7.0], {"margin": 2, "expect": ["same"]}, "undecided"),
        ([5.0, 6.0, 7.0], NO_GAIN, "reproduced"),
        ([3.0, 4.0, 5.0], NO_GAIN, "undecided"),
        ([1.0, 1.1, 1.2], NO_GAIN, "contradicted"),
        ([5.0, 6.0, 7.0], NO_GAIN | {"expect": ["better"]}, "contradicted"),
        ([1.0, 1.1, 9.0], {"expect": ["worse", "undecided"]}, "reproduced"),
        ([1.0, 1.1, 1.2], {"expect": ["worse", "undecided"]}, "contradicted"),
        ([1.0, 1.1, 1.2], {"meets": {"speed_mps<": 1.2}}, "reproduced"),
        ([1.0, 1.1, 1.2], {"meets": {"speed_mps<": 1.1}}, "undecided"),
        ([1.0, 1.1, 1.2], {"meets": {"speed_mps>": 2}}, "contradicted"),
        ([1.0], {"meets": {"speed_mps>": 2}}, "undecided"),
        ([np.nan, np.nan], {"meets": {"speed_mps>": 2}}, "undecided"),
    ],
)
def test_a_figure_of_whole_runs_is_judged_over_seeds(speeds, keys, status, tmp_path):
    runs = [("rl", seed, speed) for seed, speed in enumerate(speeds)] + [("baseline", None, 5.0)]
    study = str(tmp_path / "runs")
    tables.write(pd.DataFrame(runs, columns=["controller", "seed", "speed_mps"]), study)
    sides = {"ours": {"controller": "rl"}, "against": {"controller": "baseline"}}
    test = {"metric": "speed_mps", "by_seed": True, "expect": ["better"], **sides, **keys}
    assert claim_tests.outcome(study, [test]) == status


def test_a_map_with_gaps_or_an_unknown_metric_decides_nothing(tmp_path):
    runs = [("rl", seed, miss) for seed in range(3) for miss in (1 + seed / 10, np.nan)]
    table = pd.DataFrame([*runs, ("baseline", None, 5.0)], columns=["controller", "seed", "miss_m"])
    study = str(tmp_path / "map")
    tables.write(table.assign(capture_rate=1.0), study)
    sides = {"ours": {"controller": "rl"}, "against": {"controller": "baseline"}}
    test = {"metric": "miss_m", "by_seed": True, "expect": ["better"], **sides}
    assert claim_tests.outcome(study, [test]) == "undecided"
    with pytest.raises(UserError, match="no size would decide"):
        claim_costs.more_seeds(study, [test])
    with pytest.raises(UserError, match="whether more capture_rate is better"):
        claim_tests.outcome(study, [test | {"metric": "capture_rate"}])
    with pytest.raises(UserError, match="has no margin"):
        claim_tests.outcome(study, [test | {"one_sided": True}])
    with pytest.raises(UserError, match="has no tests"):
        claim_tests.outcome(study, [])


@pytest.mark.parametrize(
    ("verdicts", "status"),
    [
        (["better", "better"], "reproduced"),
        (["better", "undecided"], "undecided"),
        (["better", "same"], "contradicted"),
        (["undecided", "worse"], "contradicted"),
    ],
)
def test_a_claim_needs_all_its_comparisons(verdicts, status):
    assert claim_tests.status_of(verdicts, ["better"]) == status


def test_an_open_claim_costs_the_seeds_that_it_needs_of_both_sides(tmp_path):
    runs = [("a", 0, 1.0, 60), ("a", 1, 3.0, 60), ("b", 0, 2.0, 30), ("b", 1, 4.0, 30)]
    table = pd.DataFrame(
        [*runs, ("b", 2, 3.0, 30)], columns=["label", "seed", "x_m", "cpu_seconds"]
    )
    study = str(tmp_path / "runs")
    tables.write(table.assign(controller="rl", steps=1, run_id=list("vwxyz")), study)
    test = {"metric": "x_m", "by_seed": True, "pairs": [["a", "b"]], "expect": ["better"]}
    seeds, cpu_s = claim_costs.more_seeds(study, [test])
    assert seeds > 3
    assert cpu_s == seeds * 90
    assert claim_costs.more_seeds(study, [test, test]) == (seeds, cpu_s)


def test_the_limits_page_counts_the_claims_as_their_own_page_does():
    statuses = [claims.status(claim) for claim in claims.every_claim()]
    numbers = ["None", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine"]
    limits = " ".join((tables.ROOT / "docs" / "limits.md").read_text("utf-8").split())
    assert f"{numbers[statuses.count('contradicted')]} of the papers' [claims]" in limits
    assert f"{numbers[statuses.count('undecided')]} are undecided" in limits
