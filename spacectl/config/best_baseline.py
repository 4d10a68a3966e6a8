"""`baseline=best` stands for another choice, which depends on the rest of the run."""

from typing import Any

from spacectl.config.schema import DEFAULT_LAW

BEST = "best"


def best_law(data: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The law that conf/baseline/best.yaml names for a plain config, and the keys that it sets."""
    law, values = DEFAULT_LAW, {}
    for rule in data["baseline"]["rules"]:
        if all(
            data[group]["name"] in (names if isinstance(names, list) else [names])
            for group, names in rule["when"].items()
        ):
            law, values = rule["law"], rule.get("set", {})
    if law == DEFAULT_LAW and data["actions"]["name"] == "discrete":
        values = values | {"ignores_actions": False}
    return law, values
