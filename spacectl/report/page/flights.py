"""One run's time histories on chosen test cases: as it stored them, or simulated again."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from spacectl.assessment import labels
from spacectl.assessment.sources import open_sources
from spacectl.config.resolve import flatten
from spacectl.errors import UserError
from spacectl.evaluation.batch import Cases
from spacectl.evaluation.recorder import POINTS_PER_TRAJECTORY, TRAJECTORIES
from spacectl.evaluation.requirements import SUCCESS, Requirement, parse_requirement
from spacectl.evaluation.runner import run_cases
from spacectl.evaluation.worst_trajectories import WORST_TABLE
from spacectl.report.page.run_data import FIRST_TABLE, PageRun, packed
from spacectl.support.files import read_json
from spacectl.tasks.task import Columns, Plot

_MOST_OWN_PLOTS = 6
# Keys that lead to code or files from outside spacectl.
_OUTSIDE_KEYS = ("code_hash", "file", "sources", "_target_")
_OUTSIDE_SIMULATORS = ("gym", "basilisk")
# Another processor rounds otherwise, and a closed loop carries that into the return.
_SAME_RETURN = 1e-4


@dataclass
class _Simulated:
    paths: dict[int, pd.DataFrame] = field(default_factory=dict)
    # By case, why its path is missing or is not that of the stored test.
    warnings: dict[int, str] = field(default_factory=dict)
    requirements: Sequence[str] = ()


def flights(
    run: PageRun, cases: Sequence[int], simulate: bool, points: int = POINTS_PER_TRAJECTORY
) -> dict[str, Any]:
    """With `simulate` this runs whatever code the run names: ask `needs_outside_code` first."""
    stored = stored_paths(run, WORST_TABLE)
    if set(cases) - set(stored):
        stored |= stored_paths(run, FIRST_TABLE)
    again = _Simulated()
    if simulate:
        finer = points > POINTS_PER_TRAJECTORY
        # One case at least, since only a task that is built tells its requirements.
        wanted = [case for case in cases if finer or case not in stored] or list(cases[:1])
        again = _simulated(run, wanted, points)
    for case in set(again.warnings) & set(stored):
        del again.warnings[case]
        again.paths.pop(case, None)
    paths = stored | again.paths
    plots = _plots(run, next(iter(paths.values()), pd.DataFrame()).columns)
    drawn = {name for plot in plots for name in (plot["x"], *plot["y"], plot["z"]) if name}
    texts = [*again.requirements, *run.record["settings"].get("controller.requirements", ())]
    requirements = dict.fromkeys(map(parse_requirement, texts))
    episodes = run.table("episodes").drop(columns="episode")
    columns = {str(name): values.to_numpy(float) for name, values in episodes.items()}
    return {
        "plots": plots,
        "titles": {name: labels.axis_title(name) for name in sorted({*drawn, *episodes})},
        "cases": [
            {
                "case": case,
                "path": _columns(paths[case], drawn) if case in paths else None,
                "warning": again.warnings.get(case),
                "row": {name: values[case] for name, values in columns.items()},
                "checks": list(_checks(requirements, columns, case)),
            }
            for case in cases
        ],
    }


def needs_outside_code(run: PageRun) -> bool:
    """Told from the configs that would be simulated, since the record could say anything."""
    try:
        configs = [read_json(run.folder.path / "config.json")]
        if (policy := run.folder.policy / "policy.json").exists():
            configs.append(read_json(policy)["config"])
        return any(
            (value and key.endswith(_OUTSIDE_KEYS))
            or value in _OUTSIDE_SIMULATORS
            or "${" in str(value)  # it could turn into either
            for config in configs
            for key, value in flatten(config).items()
        )
    except (UserError, OSError, KeyError, TypeError, AttributeError):
        return True


def stored_paths(run: PageRun, table: str) -> dict[int, pd.DataFrame]:
    if table not in run.paths:
        run.paths[table] = {}
        with suppress(OSError, ValueError, KeyError):
            by_case = run.table(table).groupby("episode", sort=False)
            # A case that could not start has a number and no signals.
            run.paths[table] = {int(str(case)): path for case, path in by_case if "t_s" in path}
    return dict(run.paths[table])


def _simulated(run: PageRun, cases: list[int], points: int) -> _Simulated:
    found = _Simulated()
    try:
        (source,) = open_sources([run.folder.path])
        for first in range(0, len(cases), TRAJECTORIES):  # a recorder keeps no more
            numbers = cases[first : first + TRAJECTORIES]
            chosen = Cases("test", np.array(numbers))
            flown = run_cases(source.config, source.policy, chosen, points=points)
            paths = flown.recorder.paths().groupby("episode") if flown.recorder else ()
            found.paths |= {numbers[int(str(place))]: path for place, path in paths}
            if flown.task and not source.changes:
                found.requirements = flown.task.requirements
            for place, case in enumerate(numbers):
                now, then = flown.figures["return"][place], run.cases["return"][case]
                if source.changes:
                    found.warnings[case] = (
                        f"Stale: since the run was made, {' and '.join(source.changes)}. The "
                        "curve is of the present state, and the figures are those of its test."
                    )
                elif error := flown.raised.get(place):
                    found.warnings[case] = f"The case raises {type(error).__name__}: {error}"
                elif not np.isclose(now, then, rtol=_SAME_RETURN, atol=1e-8, equal_nan=True):
                    found.warnings[case] = (
                        f"The curve is not that of its test: simulated again, the case returns "
                        f"{now:.6g} and not {then:.6g}."
                    )
    except Exception as error:  # a user's code may raise anything, and the rest is still shown
        return _Simulated(warnings=dict.fromkeys(cases, f"It cannot be simulated: {error}"))
    return found


def _plots(run: PageRun, signals: Collection[str]) -> list[dict[str, Any]]:
    """Those that the task declares, or else one for each of its last few signals."""
    plots = [plot for plot in run.record.get("plots", ()) if plot["table"] == FIRST_TABLE]
    own = [name for name in signals if name not in ("episode", "t_s")][-_MOST_OWN_PLOTS:]
    plots = plots or [asdict(Plot(labels.axis_title(name), "t_s", (name,))) for name in own]
    return [run.described(plot) | {"data": None} for plot in plots]


def _columns(path: pd.DataFrame, names: Collection[str]) -> dict[str, str]:
    return {name: packed(path[name].to_numpy(float)) for name in path if name in names}


def _checks(
    requirements: Collection[Requirement], cases: Columns, case: int
) -> Iterator[dict[str, Any]]:
    for one in requirements:
        if one != SUCCESS and one.column in cases:
            yield {
                "requirement": str(one),
                "column": one.column,
                "limit": one.limit,
                "value": one.values(cases)[case],
                "met": bool(one.passes(cases)[case]),
            }
