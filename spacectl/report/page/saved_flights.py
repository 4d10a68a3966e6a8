"""Which time histories a saved report holds, having no server to ask for others."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, cast

import numpy as np

from spacectl.assessment.compare.judging import SUCCESS
from spacectl.assessment.compare.studies import Study
from spacectl.errors import UserError
from spacectl.evaluation.worst_trajectories import WORST_TABLE
from spacectl.report.page.flights import flights, needs_outside_code, stored_paths
from spacectl.report.page.run_data import FIRST_TABLE, PageRun, best_first
from spacectl.report.page.scorecard import MOST_GROUPS

_WORST_CASES = 3
# So many controllers of a study, and of all studies, fly one another's worst cases.
_MOST_PAIRED, _MOST_SIMULATED = 8, 32
# With more runs than this, or very many groups, only the two of each verdict do.
_MOST_RUNS = 500
# So many more show the worst cases that they stored.
_MOST_UNPAIRED = 100


def saved_flights(
    studies: Sequence[Study],
    cards: Sequence[dict[str, Any]],
    keys: Mapping[PageRun, str],
    run_code: bool,
) -> dict[str, Any]:
    """By run. Each controller is the run of its group that validated best."""
    wanted: dict[PageRun, tuple[list[int], bool]] = {}
    unpaired: list[PageRun] = []
    for study, card in zip(studies, cards, strict=True):
        runs = _controllers(study, card)
        few = len(runs) <= MOST_GROUPS and len(keys) <= _MOST_RUNS
        count = min(_MOST_PAIRED if few else 2, _MOST_SIMULATED - len(wanted))
        paired, unpaired = runs[:count], unpaired + runs[count:]
        simulated = [run for run in paired if run_code or not needs_outside_code(run)]
        cases = [case for run in simulated for case in _worst(run, study)]
        for run in (run for run in paired if run not in simulated):
            # Every run stores the same first cases, so these can be paired without simulating.
            cases += [*stored_paths(run, WORST_TABLE), *stored_paths(run, FIRST_TABLE)]
        wanted |= {run: (list(dict.fromkeys(cases)), run in simulated) for run in paired}
    for run in unpaired[:_MOST_UNPAIRED]:
        wanted[run] = list(stored_paths(run, WORST_TABLE)), False
    found = {}
    for run, (cases, simulate) in wanted.items():
        known = [case for case in cases if 0 <= case < len(run.cases["return"])]
        with suppress(UserError), run.reading("time histories"):
            found[keys[run]] = flights(run, known, simulate)
    return found


def _controllers(study: Study, card: dict[str, Any]) -> list[PageRun]:
    """The two that the scorecard is about come first."""
    named = {side["name"] for score in card["scores"] for side in score["sides"]}
    entrants = sorted(study.entrants, key=lambda one: one.name not in named)
    groups = (best_first(cast(list[PageRun], study.runs[one])) for one in entrants)
    return [runs[0] for runs in groups if runs]


def _worst(run: PageRun, study: Study) -> list[int]:
    """Failures first, then cases without a value, as the page ranks them."""
    metric = study.objective if study.objective in run.cases else "return"
    metric = "return" if metric == SUCCESS else metric
    merit = run.cases[metric] * (1 if metric in ("return", *study.higher_is_better) else -1)
    order = np.lexsort((np.where(np.isfinite(merit), merit, -np.inf), run.cases[SUCCESS] != 0))
    return list(order[:_WORST_CASES].tolist())
