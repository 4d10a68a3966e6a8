"""The fuel-optimal trajectory without uncertainty, by sequential convex programming (Eq. 42)."""

import json
import os
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

from spacectl.errors import UserError
from spacectl.readers.user_files import digest
from spacectl.support.files import load_tree, plain, save_tree
from spacectl.tasks.robust_trajectory.problem import Problem, with_magnitude

# Part of the cache's key: raise it when a change here or in the dynamics alters a design.
_METHOD_VERSION = 1
_MAX_ITERATIONS = 60
_FREE_ITERATIONS = 12
_VIRTUAL_CONTROL_WEIGHT = 100.0
# In units of each state's scale.
_DEFECT_TOLERANCE, _MISS_TOLERANCE = 1e-8, 1e-5
_REMEDY = "Raise the thrust or impulse limit, or change the flight time or the boundary states."


class Nominal:
    """A trajectory that has been flown through the nonlinear dynamics, one column a node."""

    def __init__(self, problem: Problem, controls: np.ndarray):
        self.controls = with_magnitude(controls)
        states = [np.append(problem.start, 1.0)[:, None]]
        for control in self.controls.T:
            states.append(states[-1].copy())
            problem.advance(states[-1], control[:, None].copy())
        self.states = np.hstack(states)
        error = self.states[:-1, -1] - problem.target
        self.second_leg = float(np.linalg.norm(error[problem.axes :])) * problem.second_leg
        self.delta_v = self.controls[-1].sum() * problem.delta_v_per_control + self.second_leg
        aimed_at = slice(problem.axes if problem.second_leg else None)
        miss = np.abs(error / problem.scale)[aimed_at].max()
        load = max(*(self.controls[-1] * self.states[-1, :-1]), self.second_leg) / problem.cap
        self.valid = bool(miss < _MISS_TOLERANCE and load < 1 + 1e-5)


def nominal_for(problem: Problem) -> Nominal:
    """From the user's cache folder, or designed now and put there."""
    inputs = [_METHOD_VERSION, type(problem).__name__, problem.segments, problem.dt_s, problem.cap]
    inputs += [problem.start, problem.target, problem.corridor, problem.constants]
    key = digest(json.dumps(plain(inputs)), 24)
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    file = cache / "spacectl" / "nominal" / f"{key}.npz"
    with suppress(UserError):  # a missing or damaged file is made again
        controls = load_tree(file)
        if np.shape(controls) == (problem.axes, problem.segments):
            cached = Nominal(problem, controls)
            if cached.valid:
                return cached
    nominal = design(problem)
    with suppress(OSError):  # a read-only home only costs time
        save_tree(file, nominal.controls[:-1])
    return nominal


def design(problem: Problem) -> Nominal:
    """Raises UserError unless the result reaches the target under an independent integrator."""
    states, controls = problem.first_guess()
    scale = np.append(problem.scale, 1.0)[:, None]
    cost = np.inf
    for iteration in range(_MAX_ITERATIONS):
        # Most problems converge unaided. For the others, steps are shortened more and more.
        damping = 1e-2 * 1.5 ** (iteration - _FREE_ITERATIONS) * (iteration >= _FREE_ITERATIONS)
        before = cost
        states, controls, cost = _convex_step(problem, states, controls, damping)
        defect = np.abs((_advanced(problem, states, controls) - states[:, 1:]) / scale).max()
        settled = abs(cost - before) < 1e-7 * max(cost, 1.0)
        if settled and (defect < _DEFECT_TOLERANCE or iteration >= _FREE_ITERATIONS):
            break
    nominal = Nominal(problem, controls[:-1])
    if not nominal.valid:
        raise UserError(
            f"No trajectory was found that reaches the target within the limits. {_REMEDY}"
        )

    state = nominal.states[:, 0]
    for control in nominal.controls.T:
        state = problem.integrate(state, control)
    if not np.abs((state - nominal.states[:, -1]) / scale[:, 0]).max() < _MISS_TOLERANCE:
        raise UserError(
            f"task.segments={problem.segments} makes the segments too long to fly accurately. "
            "Use more."
        )
    return nominal


def _advanced(problem: Problem, states: np.ndarray, controls: np.ndarray) -> np.ndarray:
    moved = states[:, :-1].copy()
    problem.advance(moved, controls)
    return moved


def _convex_step(
    problem: Problem, states: np.ndarray, controls: np.ndarray, damping: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """The best trajectory under dynamics linearised about this one, and its penalised cost.

    The control's magnitude is a variable of its own, which the optimum pulls tight. Virtual
    control keeps every step solvable, and remains only where the problem has no solution.
    """
    import cvxpy as cp  # a second's import, which a cached design does without
    from scipy.sparse import block_diag

    size, axes, cap = problem.size, problem.axes, problem.cap
    scale = np.append(problem.scale, 1.0)[:, None]
    by_state, by_control = problem.jacobians(states[:, :-1], controls)
    defect = (_advanced(problem, states, controls) - states[:, 1:]) / scale
    if not all(np.isfinite(part).all() for part in (by_state, by_control, defect)):
        raise UserError(f"The search for a trajectory diverged. {_REMEDY} Or raise task.segments.")

    change = cp.Variable(states.shape)
    control = cp.Variable(controls.shape)
    virtual = cp.Variable(defect.shape)
    state = states / scale + change
    error = state[:size] - problem.target[:, None] / scale[:size]
    mass = states[-1, :-1]
    constraints = [
        cp.vec(change[:, 1:] - defect - virtual, "F")
        == block_diag(by_state * scale.T / scale) @ cp.vec(change[:, :-1], "F")
        + block_diag(by_control * cap / scale) @ cp.vec(control - controls / cap, "F"),
        state[:, 0] == np.append(problem.start, 1.0) / scale[:, 0],
        error[:axes, -1] == 0,
        cp.norm(control[:axes], axis=0) <= control[axes],
        # Eq. 55. The tangent of 1 / mass lies below it, so the true cap holds too.
        control[axes] <= 1 / mass - cp.multiply(change[-1, :-1], mass**-2),
    ]
    arrival = cp.norm(error[axes:, -1]) * problem.scale[-1] / cap
    constraints.append(arrival <= 1 if problem.second_leg else error[axes:, -1] == 0)
    if problem.corridor.size:
        constraints.append(problem.corridor * problem.scale / scale[0] @ error[:, :-1] <= 0)
    fuel = cp.sum(control[axes]) + (arrival if problem.second_leg else 0)
    cost = fuel * cap * problem.delta_v_per_control / problem.scale[-1]
    cost += _VIRTUAL_CONTROL_WEIGHT * cp.sum(cp.abs(virtual))
    program = cp.Problem(cp.Minimize(cost + damping * cp.sum_squares(change)), constraints)
    with suppress(cp.SolverError), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of inaccuracy: the result is checked by flying it
        program.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    if change.value is None:
        raise UserError(f"No trajectory was found that keeps within the limits. {_REMEDY}")
    states = np.ascontiguousarray(states + change.value * scale)
    return states, np.ascontiguousarray(control.value * cap), float(cost.value)
