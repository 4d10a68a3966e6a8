"""Tables of cases from elsewhere never say more than their rows do."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spacectl
from spacectl.assessment.verify.case_tables import input_columns, read_rows
from spacectl.assessment.verify.independence import each_once
from spacectl.errors import UserError
from spacectl.evaluation.requirements import parse_requirement
from spacectl.readers.repeats import repeated_rows
from tests.user_files import DATA

CASES = DATA / "cases"


def read_cases(path, required):
    return each_once(path, read_rows(path, required), required)


def drawn(seed, n):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"mass_kg": rng.normal(100, 5, n), "miss_m": rng.gamma(2, 1, n)})
    return table.round(3)


@pytest.mark.parametrize("name", ["cases_once.csv", "cases_twice.csv"])
def test_a_file_that_was_appended_twice_proves_no_more(name, capsys):
    row = spacectl.verify(CASES / name, require="miss_m<=5", probability=0.9).iloc[0]
    assert (row.cases, row.verdict) == (12, "undecided")
    assert row.probability_low == pytest.approx(0.8254, abs=1e-4)
    assert ("12 of 24 rows repeat" in capsys.readouterr().err) == ("twice" in name)


@given(st.integers(0, 999), st.integers(12, 80), st.floats(0.1, 3), st.sampled_from(["case", "n"]))
def test_repeats_are_found_in_any_order_and_under_new_numbers(seed, n, share, counter):
    once = drawn(seed, n)
    again = once.sample(frac=share, replace=True, random_state=seed)
    table = pd.concat([once, again]).sample(frac=1, random_state=seed)
    table.insert(0, counter, range(len(table)))
    kept = table[~repeated_rows(table)]
    assert sorted(kept.miss_m) == sorted(once.miss_m)


@settings(max_examples=20)
@given(st.integers(0, 999), st.integers(30, 500))
def test_rows_that_are_equal_by_chance_all_count(seed, n):
    table = drawn(seed, n).round().assign(success=lambda t: t.miss_m < 4, case=range(n))
    for columns in (["success"], ["miss_m"], ["case", "success"], ["mass_kg", "success"]):
        assert not repeated_rows(table[columns].astype(float)).any()


def test_a_lone_column_that_was_appended_and_a_case_that_never_varies_are_repeats():
    lone = drawn(0, 12)[["miss_m"]]
    assert repeated_rows(pd.concat([lone] * 3)).sum() == 24
    assert repeated_rows(pd.concat([drawn(0, 1)] * 50)).sum() == 49


def test_the_same_draws_with_other_results_are_refused(tmp_path):
    once = drawn(0, 20).rename_axis("case")
    pd.concat([once, once.assign(miss_m=once.miss_m + 0.1)]).to_csv(tmp_path / "a.csv")
    with pytest.raises(UserError, match="not independent"):
        read_cases(tmp_path / "a.csv", ["miss_m"])
    pd.concat([once, drawn(1, 20).rename_axis("case")]).to_csv(tmp_path / "a.csv")
    assert len(read_cases(tmp_path / "a.csv", ["miss_m"])) == 40


@given(
    st.lists(st.sampled_from([np.inf, -np.inf, np.nan, 2.5, 7.5]), min_size=2, max_size=8),
    st.sampled_from(["csv", "parquet"]),
    st.sampled_from(["", "nan", "NA", "#N/A"]),
)
def test_infinity_is_a_number_and_a_gap_fails_in_every_format(tmp_path_factory, values, kind, gap):
    table = pd.DataFrame({"case": np.arange(len(values)) + 1, "margin_db": values})
    file = tmp_path_factory.getbasetemp() / f"margins.{kind}"
    table.to_csv(file, index=False, na_rep=gap) if kind == "csv" else table.to_parquet(file)
    passes = parse_requirement("margin_db>=6").passes(read_cases(file, ["margin_db"]))
    assert passes.tolist() == [value >= 6 for value in values]


@pytest.mark.parametrize("columns", [["mass_kg", "miss_m"], ["miss_m"]])
def test_empty_rows_are_asked_about_and_rows_of_nan_fail(tmp_path, columns):
    table = drawn(0, 30)[columns].reindex(range(-3, 30))
    table.to_csv(file := tmp_path / "a.csv", index=False)
    with pytest.raises(UserError, match=r"line 2: this row is empty \(3 in all"):
        read_cases(file, ["miss_m"])
    table.to_csv(file, index=False, na_rep="nan")
    assert read_cases(file, ["miss_m"]).miss_m.isna().sum() == 3


@pytest.mark.slow
def test_an_infinite_margin_is_met(tmp_path):
    options = {"require": "gain_margin_db>=6", "probability": 0.9, "output": tmp_path}
    row = spacectl.verify(CASES / "infinite_margin.csv", **options).iloc[0]
    assert (row.failures, row.verdict) == (0, "met")
    (tmp_path / "a.csv").write_text(
        "case,gain_margin_db\n" + "".join(f"{i},Inf\n" for i in range(30))
    )
    row = spacectl.verify(tmp_path / "a.csv", **options).iloc[0]
    assert (row.verdict, row.design_value) == ("met", np.inf)


def test_correlated_inputs_stay_inputs():
    file = CASES / "correlated_inputs.csv"
    assert len(input_columns(read_cases(file, ["miss_m"]), ["miss_m"], [])) == 3
    assert spacectl.verify(file, require="miss_m<=5").top_driver[0] == "mass_kg"


def test_an_empty_level_is_an_error():
    with pytest.raises(UserError, match="requirement 1: probability is empty"):
        spacectl.verify(CASES / "cases_once.csv", require=CASES / "empty_probability.yaml")


def test_a_limit_on_a_percentage_must_say_so(tmp_path):
    (tmp_path / "a.csv").write_text("case,lit [%]\n1,40\n2,95\n")
    with pytest.raises(UserError, match="in % or a plain share"):
        read_cases(tmp_path / "a.csv", ["lit"])
    assert read_cases(tmp_path / "a.csv", ["lit_pct"]).lit_pct.tolist() == [40, 95]


@pytest.mark.parametrize("text", ["miss_m [km]\n1\n2", "miss_m\nkm\n1\n2", "miss_m\n1 km\n2 km"])
def test_a_figure_in_another_unit_is_refused_wherever_that_stands(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(UserError, match="gives miss_m in km"):
        read_cases(tmp_path / "a.csv", ["miss_m"])


@pytest.mark.parametrize("n", [400, 3000])
def test_rounded_figures_that_recur_by_chance_all_count(n):
    table = drawn(0, n).round(1)
    for cases in (table, table.assign(miss_m=(table.mass_kg / 20).round(2))):
        assert cases.duplicated().any()
        assert not repeated_rows(cases).any()


@pytest.mark.parametrize("clock", ["wall_s", "solver_effort"])
def test_a_rerun_is_a_repeat_although_it_took_another_time(tmp_path, clock):
    table = pd.concat([drawn(0, 50)] * 4)
    table[clock] = np.random.default_rng(1).uniform(1, 2, 200)
    table.to_csv(tmp_path / "a.csv", index=False)
    assert len(read_cases(tmp_path / "a.csv", ["miss_m"])) == 50


def test_results_that_saturate_together_are_no_reruns(tmp_path):
    table = drawn(0, 400).assign(late_s=drawn(1, 400).miss_m)
    table.loc[:199, ["miss_m", "late_s"]] = 0.0
    table.to_csv(tmp_path / "a.csv", index=False)
    assert len(read_cases(tmp_path / "a.csv", ["miss_m"])) == 400


def test_a_copy_with_fewer_digits_is_refused(tmp_path):
    once = (drawn(0, 30) / 7).rename_axis("case")
    pd.concat([once, once.round(4)]).to_csv(tmp_path / "a.csv")
    with pytest.raises(UserError, match="not independent"):
        read_cases(tmp_path / "a.csv", ["miss_m"])


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_a_diverged_case_fails_in_any_letter_case(tmp_path, kind):
    table = drawn(0, 30).assign(Diverged=np.arange(30) < 4)
    getattr(table, f"to_{kind}")(file := tmp_path / f"a.{kind}", index=False)
    assert (~parse_requirement("miss_m<=99").passes(read_cases(file, ["miss_m"]))).sum() == 4


def test_skipped_numbers_and_a_status_are_pointed_out(tmp_path):
    table = drawn(0, 30).rename_axis("case").assign(status="ok")
    table.to_csv(file := tmp_path / "a.csv")
    assert not read_cases(file, ["miss_m"]).attrs["notes"]
    table.loc[5, "status"] = "crashed"
    table.drop(index=[7, 9]).to_csv(file)
    skipped, status = read_cases(file, ["miss_m"]).attrs["notes"]
    assert "case skips 2 " in skipped
    assert "differ in status" in status


def verified(table, folder):
    table.to_csv(folder / "a.csv", index=False)
    return spacectl.verify(folder / "a.csv", require="miss_m<=50", probability=0.9).iloc[0]


def test_crashed_cases_all_count_and_make_no_driver(tmp_path):
    table = drawn(0, 1000).assign(case=range(1000), status="ok")
    table.loc[7::20, ["mass_kg", "miss_m", "status"]] = np.nan, np.nan, "crashed"
    row = verified(table, tmp_path)
    assert (row.cases, row.failures) == (1000, 50)
    assert verified(table.drop(columns="status"), tmp_path).top_driver is None


def test_a_copy_in_single_precision_is_a_copy(tmp_path):
    once = drawn(1, 200)
    copy = once.assign(miss_m=once.miss_m.astype("float32").astype(float))
    assert verified(pd.concat([once, copy]).assign(case=range(400)), tmp_path).cases == 200


def test_histories_are_refused_but_batches_numbered_alike_are_not(tmp_path):
    table = drawn(2, 200).drop(columns="mass_kg").assign(case=np.arange(200) % 50)
    with pytest.raises(UserError, match="follows each case over t_s"):
        verified(table.assign(t_s=np.arange(200) // 50), tmp_path)
    assert verified(table.assign(t_s=drawn(3, 200).mass_kg), tmp_path).cases == 200


def test_any_code_but_zero_is_a_divergence(tmp_path):
    assert verified(drawn(4, 40).assign(diverged=[0, -1, 2, 0] * 10), tmp_path).failures == 20


def test_a_blank_line_in_a_single_column_may_be_a_lost_case(tmp_path):
    (tmp_path / "a.csv").write_text("miss_m\n1.5\n2.5\n\n0.5\n")
    with pytest.raises(UserError, match="line 4: this row is empty"):
        read_cases(tmp_path / "a.csv", ["miss_m"])
    (tmp_path / "a.csv").write_text("miss_m\n\n1.5\n\n2.5\n\n0.5\n\n\n")
    assert len(read_cases(tmp_path / "a.csv", ["miss_m"])) == 3


@pytest.mark.parametrize("cell", ["#DIV/0!", "#VALUE!"])
def test_a_spreadsheets_error_in_a_single_column_is_no_comment(tmp_path, cell):
    (tmp_path / "a.csv").write_text(f"miss_m\n{cell}\n1.5\n# a remark\n{cell}\n0.5\n")
    assert read_cases(tmp_path / "a.csv", ["miss_m"]).miss_m.isna().tolist() == [1, 0, 1, 0]
    (tmp_path / "a.csv").write_text(f"miss_m,mass_kg\n1.5,9\n{cell},\n0.5,8\n")
    assert read_cases(tmp_path / "a.csv", ["miss_m"]).miss_m.isna().tolist() == [0, 1, 0]
