"""Simulate probes of many parameters side by side, all on the same test cases."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from spacectl.assessment.margins.search import Probe
from spacectl.config.avionics import AVIONICS
from spacectl.config.schema import RunConfig
from spacectl.control.loop import ControlLoop
from spacectl.control.policy import Policy
from spacectl.errors import UserError
from spacectl.evaluation.batch import Cases
from spacectl.evaluation.linear.figures import required_figures
from spacectl.evaluation.requirements import Requirement, passes_all
from spacectl.evaluation.runner import Flown, run_cases


class Probes:
    """A probe sets one parameter. Everything else in a case stays as the config draws it."""

    def __init__(
        self, config: RunConfig, policy: Policy | None, requirements: Sequence[Requirement]
    ):
        self.config, self.policy, self.requirements = config, policy, requirements
        self.sample = ControlLoop(config, 1, "test")
        self.task = self.sample.task
        # Whether each case passed, from case 0 on, by parameter and value.
        self.passed: dict[tuple[str, float] | None, np.ndarray] = {}
        self.drawn: dict[str, np.ndarray] = {}
        self.mean_steps = 0.0
        # How many cases of each parameter have raised or diverged.
        self.diverged: Counter[str] = Counter()

    def run_as_drawn(self, cases: int) -> None:
        """Call it first, with the most cases that a probe will have."""
        flown = self._run(Cases("test", np.arange(cases)))
        self.drawn = {name: np.full(cases, ideal) for name, ideal in AVIONICS.items()}
        self.drawn |= flown.contexts
        self.passed[None] = passes_all(self.requirements, flown.figures)
        self.mean_steps = float(flown.figures["episode_steps"].mean())

    def accepts(self, parameter: str, value: float) -> bool:
        """Whether the task starts an episode with this value, or refuses it as unphysical."""
        try:
            self.sample.start(0, fixed_context={parameter: np.array([value])})
        except UserError:
            return False
        except Exception:  # its cases will count as failed
            return True
        return True

    def failures(self, probes: list[Probe]) -> dict[Probe, int]:
        """How many cases fail in each probe. Only those not yet simulated cost anything."""
        keys = {probe: self._key(probe) for probe in probes}
        missing = {
            key: np.arange(len(self.passed.setdefault(key, np.empty(0, bool))), probe.cases)
            for probe, key in keys.items()
            if key is not None
        }
        numbers = np.concatenate([np.empty(0, int), *missing.values()])
        if numbers.size:
            edges = np.cumsum([0, *map(len, missing.values())])
            places = dict(zip(missing, map(slice, edges, edges[1:]), strict=True))
            fixed = {name: self.drawn[name][numbers] for name, _ in missing}
            for (name, value), rows in places.items():
                fixed[name][rows] = value
            figures = self._run(Cases("test", numbers, fixed_context=fixed), extreme=True).figures
            passes = passes_all(self.requirements, figures)
            for key, rows in places.items():
                self.diverged[key[0]] += int(figures["diverged"][rows].sum())
                self.passed[key] = np.append(self.passed[key], passes[rows])
        return {probe: int((~self.passed[key][: probe.cases]).sum()) for probe, key in keys.items()}

    def close(self) -> None:
        self.task.close()

    def _run(self, cases: Cases, extreme: bool = False) -> Flown:
        config, policy = self.config, self.policy
        flown = run_cases(config, policy, cases, size=self.task.max_rows, extreme=extreme)
        flown.figures |= required_figures(self.requirements, flown.figures, config, policy, cases)
        return flown

    def _key(self, probe: Probe) -> tuple[str, float] | None:
        changes_nothing = (self.drawn[probe.parameter] == probe.value).all()
        return None if changes_nothing else (probe.parameter, probe.value)
