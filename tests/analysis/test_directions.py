import spacectl
from spacectl.assessment.results import tabulate


def test_a_tasks_declaration_says_which_metrics_are_good():
    table = spacectl.evaluate("inspection", "episodes=2")
    good = ["return", "success_rate", "inspected_points", "closest_range_m"]
    assert table.attrs["higher_is_better"] == good


def test_names_decide_only_where_nothing_was_declared():
    record = {"settings": {}, "summary": {"capture_rate": 1.0, "margin_m": 2.0}}
    guessed = tabulate([record]).attrs["higher_is_better"]
    declared = tabulate([record | {"higher_is_better": ["margin_m"]}]).attrs["higher_is_better"]
    assert (guessed[2:], declared[2:]) == (["capture_rate"], ["margin_m"])
