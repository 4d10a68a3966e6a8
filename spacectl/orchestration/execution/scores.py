"""How a search judges a run: by validation cases alone, so the test cases stay unseen."""

from collections.abc import Mapping
from typing import Any

from spacectl.errors import UserError, suggest
from spacectl.orchestration.config import SearchConfig
from spacectl.store.run_folder import RunFolder

SCORE = "validation_score"


class UnknownMetric(UserError):
    pass


def scores(run: RunFolder, settings: SearchConfig) -> list[dict[str, float]]:
    """At each validation, the steps taken and the best value of the metric so far."""
    better = max if settings.goal == "max" else min
    history: list[dict[str, float]] = []
    for row in run.metrics():
        value = _metric(row, settings.metric)
        if value is not None:
            best = better(value, history[-1][SCORE]) if history else value
            history.append({"steps": row["steps"], SCORE: best})
    return history


def _metric(row: Mapping[str, Any], name: str) -> float | None:
    known = {k.removeprefix("validation/"): row[k] for k in row if k.startswith("validation/")}
    if known and name not in known:
        raise UnknownMetric(
            f"search.metric={name} is not a validation metric. {suggest(name, known)}"
        )
    return known.get(name)
