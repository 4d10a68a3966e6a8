"""A fixed set of samples flown under a law, and the way back from its outcome to the law."""

from dataclasses import dataclass

import numpy as np

from spacectl.tasks.robust_trajectory.law import command, command_adjoint
from spacectl.tasks.robust_trajectory.problem import Problem

# Of the cap. A coasting node has no gradient without it.
_SMOOTHING = 1e-3


@dataclass
class Outcome:
    """What the criteria read, or a derivative by it. The last axis is the sample."""

    effort: np.ndarray  # (segment, sample)
    load: np.ndarray  # (segment, sample)
    mean: np.ndarray  # (segment, state), at each segment's start
    arrival: np.ndarray  # (state, sample)

    def zeros(self) -> "Outcome":
        return Outcome(**{name: np.zeros_like(part) for name, part in vars(self).items()})


class Flights:
    """`starts` is shaped (state, sample) and `disturbances` (segment, state, sample).

    Only `taped` flights can be pulled back; the others keep one node's states at a time.
    """

    def __init__(
        self,
        problem: Problem,
        saturation: bool,
        starts: np.ndarray,
        disturbances: np.ndarray,
        taped: bool,
    ):
        self.problem, self.saturation, self.taped = problem, saturation, taped
        self.disturbances = disturbances
        self.first = np.ones((problem.size + 1, 1 + starts.shape[1]))
        self.first[:-1] = np.column_stack([problem.start, starts])
        kept, flights = problem.segments if taped else 1, self.first.shape[1]
        self.states = np.empty((kept, problem.size + 1, flights))
        self.controls = np.empty((kept, problem.axes + 1, flights))
        self.load, self.effort = np.empty((2, problem.segments, flights))

    def fly(self, laws: np.ndarray) -> Outcome:
        problem, state = self.problem, self.first.copy()
        mean = np.zeros((problem.segments, problem.size))
        smoothing = _SMOOTHING * problem.cap * self.taped
        for k in range(problem.segments):
            controls = self.controls[k * self.taped]
            if self.taped:
                self.states[k] = state
            if problem.corridor.size:
                mean[k] = state[:-1, 1:].sum(1) / (state.shape[1] - 1)
            command(
                state[:, None], laws[k : k + 1], problem.cap, self.saturation, smoothing,
                controls[:, None], self.load[k : k + 1],
            )  # fmt: skip
            self.effort[k] = controls[-1]
            problem.advance(state, controls)
            state[:-1, 1:] += self.disturbances[k]
        return Outcome(self.effort[:, 1:], self.load[:, 1:], mean, state[:-1, 1:])

    def pull_back(self, laws: np.ndarray, by_outcome: Outcome) -> np.ndarray:
        """The derivative by `laws`, which must be those flown last."""
        by_laws = np.empty_like(laws)
        by_state, by_control = np.zeros_like(self.first), np.empty_like(self.controls[0])
        by_state[:-1, 1:] = by_outcome.arrival
        by_load = np.pad(by_outcome.load, ((0, 0), (1, 0)))
        in_corridor = not by_outcome.mean.any()
        for k in reversed(range(len(laws))):
            states, controls = self.states[k], self.controls[k]
            self.problem.pull_back(states, controls, by_state, by_control)
            by_control[-1, 1:] += by_outcome.effort[k]
            command_adjoint(
                states, laws[k], self.saturation, controls, self.load[k],
                by_control, by_load[k], by_state, by_laws[k],
            )  # fmt: skip
            if not in_corridor:
                by_state[:-1, 1:] += by_outcome.mean[k, :, None] / by_outcome.load.shape[1]
        return by_laws
