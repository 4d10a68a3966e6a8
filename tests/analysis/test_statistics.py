import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spacectl
from spacectl.report.statistics import iqm, iqm_interval, probability_of_improvement
from spacectl.support.formats import format_table


@pytest.mark.parametrize("n", [1, 3, 4, 10, 37])
def test_iqm_is_scipys_trimmed_mean(n):
    scores = np.random.default_rng(n).lognormal(size=n)
    assert iqm(scores) == pytest.approx(stats.trim_mean(scores, 0.25))


def test_the_interval_covers_the_truth_about_95_times_in_100():
    rng = np.random.default_rng(0)
    intervals = [iqm_interval([rng.normal(size=30)]) for _ in range(300)]
    assert 0.9 < np.mean([low < 0 < high for _, low, high in intervals]) < 0.98


def test_resampling_keeps_the_mix_of_strata():
    assert iqm_interval([np.zeros(4), np.full(4, 10.0)]) == (5, 5, 5)


def test_probability_of_improvement_is_mann_whitneys():
    x, y = np.array([1.0, 2, 2, 5]), np.array([0.0, 2, 3])
    estimate = probability_of_improvement([x], [y])
    assert estimate.value == pytest.approx(stats.mannwhitneyu(x, y).statistic / 12)
    assert estimate.low < estimate.value < estimate.high


def test_results_have_the_documented_columns_in_every_format(small_sweep, cli):
    table = spacectl.load_results(small_sweep)
    assert list(table["controller"]) == ["baseline", "rl", "rl"]
    assert {"run_id", "status", "task", "seed", "steps", "cpu_seconds", "delta_v_mps"} < set(table)
    as_csv = pd.read_csv(io.StringIO(cli("results", small_sweep, "--format", "csv")[1]))
    as_json = json.loads(cli("results", small_sweep, "--format", "json")[1])
    np.testing.assert_allclose(as_csv["return"], table["return"], rtol=1e-12)
    assert [row["return"] for row in as_json] == list(table["return"])


def test_by_aggregates_over_seeds(small_sweep, cli):
    returns = spacectl.load_results(small_sweep)["return"]
    baseline, learned = json.loads(
        cli("results", small_sweep, "--by", "controller", "--format", "json")[1]
    )
    assert (baseline["runs"], baseline["return_low"]) == (1, None)
    assert learned["return"] == pytest.approx(returns[1:].mean())
    assert learned["p_beats_baseline"] == (returns[1:] > returns[0]).mean()


def test_text_stays_text_in_spreadsheets_and_markdown():
    table = pd.DataFrame({"label": ["=1+1", "<b>|"], "value": [-1.5, 2]})
    assert format_table(table, "csv").splitlines()[1] == "'=1+1,-1.5"
    assert format_table(table, "md").splitlines()[3] == r"| \<b\>\| | 2 |"
