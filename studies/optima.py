"""Write results/optima.csv: `python studies/optima.py [TASK...]`.

The least cost of the first test cases of experiment=fuel_and_time, for a controller that knows the
vehicle and has no delay or noise. Docking ignores the speed limit on the way, Mars the glideslope,
and the asteroid that its thrusters are pulsed. The CubeSat's is a local minimum.
"""

import sys
from collections.abc import Callable, Iterator
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy.linalg import expm
from scipy.optimize import minimize

from spacectl.config.compose import compose
from spacectl.evaluation.batch import Batch, Cases
from spacectl.physics.compiled import kernel
from spacectl.physics.rotations import about_axis, multiply, rotation_vector
from spacectl.physics.vectors import add, norm, scale, take3
from spacectl.tasks.cubesat.body import RPM
from spacectl.tasks.landing import lander
from studies import tables

CASES, NODES = 200, 40
TEST_SEEDS = {"docking": 20272, "mars_landing": 20272, "asteroid_landing": 20271, "cubesat": 20271}
# The cost of a case, and its duration in seconds.
Optimum = tuple[float, float]


def best_time(cost: Callable[[float], float], shortest_s: float, longest_s: float) -> Optimum:
    """A coarse grid, since the cost may have several minima, and then a finer one."""
    coarse, spacing_s = np.linspace(shortest_s, longest_s, 8, retstep=True)
    found = [(cost(time_s), time_s) for time_s in coarse]
    finer = min(found)[1] + spacing_s * np.array([-2, -1, 1, 2]) / 3
    return min(found + [(cost(time_s), time_s) for time_s in finer if time_s < longest_s])


class Transfer:
    """Linear motion under accelerations that are held between nodes, to within limits of rest."""

    def __init__(self, miss: float, speed: float):
        self.x, self.u = x, u = cp.Variable((NODES + 1, 6)), cp.Variable((NODES, 3))
        self.start, self.drift = cp.Parameter(6), cp.Parameter((NODES, 6))
        self.a, self.b = cp.Parameter((6, 6)), cp.Parameter((3, 6))
        self.constraints = [
            x[0] == self.start,
            x[1:] == x[:-1] @ self.a + u @ self.b + self.drift,
            cp.norm(x[-1, :3]) <= miss,
            cp.norm(x[-1, 3:]) <= speed,
        ]

    def solve(
        self, problem: cp.Problem, start: Any, field: np.ndarray, steady: Any, time: float
    ) -> float:
        """`field` gives the acceleration from the state. Infinite if there is no such transfer."""
        rates = np.zeros((9, 9))
        rates[:3, 3:6], rates[3:6, :6], rates[3:6, 6:] = np.eye(3), field, np.eye(3)
        step = expm(rates * time / NODES)[:6].T
        self.start.value, self.a.value, self.b.value = start, step[:6], step[6:]
        self.drift.value = np.tile(steady @ step[6:], (NODES, 1))
        try:
            problem.solve(solver="CLARABEL")
        except cp.SolverError:  # it can stall at the very edge of what is feasible
            return np.inf
        return float(problem.value)


def docking(task: Any) -> Iterator[Optimum]:
    """In km, m/s and ks, which suit the solver."""
    transfer, limit = Transfer(task.limit.radius_m / 1e3, task.limit.speed_mps), cp.Parameter()
    sizes = cp.abs(transfer.u)
    problem = cp.Problem(
        cp.Minimize(cp.sum(sizes) / NODES), [*transfer.constraints, sizes <= limit]
    )
    for state, (mass_kg, thrust_scale, n) in zip(task.state, task.context[:, :3], strict=True):
        field, n = np.zeros((3, 6)), 1e3 * n
        field[0, 0], field[0, 4], field[1, 3], field[2, 2] = 3 * n * n, 2 * n, -2 * n, -n * n
        limit.value = 1e3 * task.controls[0].high * thrust_scale / mass_kg
        start = np.r_[state[:3] / 1e3, state[3:]]

        def delta_v_mps(time_s: float, start: Any = start, field: Any = field) -> float:
            return transfer.solve(problem, start, field, np.zeros(3), time_s / 1e3) * time_s / 1e3

        yield best_time(delta_v_mps, 250.0, task.max_steps * task.dt_s)


def asteroid(task: Any) -> Iterator[Optimum]:
    """In km, m/s and ks. The lander burns a thousandth of its mass, which is left out."""
    rules, limit = task.settings.reward, cp.Parameter()
    transfer = Transfer(rules.miss_limit_m / 1e3, rules.speed_limit_mps)
    problem = cp.Problem(
        cp.Minimize(cp.sum(cp.norm(transfer.u, axis=1)) / NODES),
        [*transfer.constraints, cp.abs(transfer.u) <= limit, transfer.x[:, 2] >= 0],
    )
    for state, plant in zip(task.state, task.plant, strict=True):
        mass_kg, spin = state[lander.MASS], 1e3 * plant[lander.SPIN : lander.SPIN + 3]
        turn = np.cross(np.eye(3), spin)
        field = np.c_[-turn @ turn, -2 * turn]
        steady = 1e3 * plant[:3] - turn @ turn @ task.vehicle.target_from_centre_m / 1e3
        limit.value = 1e3 * task.vehicle.max_thrust_n * plant[lander.THRUST_SCALE] / mass_kg
        flight = np.r_[state[:3] / 1e3, state[3:6]], field, steady
        kg_per_mps = mass_kg / plant[lander.EXHAUST_SPEED]

        def delta_v_mps(time_s: float, flight: Any = flight) -> float:
            return transfer.solve(problem, *flight, time_s / 1e3) * time_s / 1e3

        least_mps, time_s = best_time(delta_v_mps, 1000.0, task.max_steps * task.dt_s)
        yield kg_per_mps * least_mps, time_s


def mars(task: Any) -> Iterator[Optimum]:
    """Made convex in the logarithm of the mass, as by Acikmese and Ploen (2007)."""
    rules, vehicle = task.settings.reward, task.vehicle
    transfer, size = Transfer(rules.miss_limit_m, rules.speed_limit_mps), cp.Variable(NODES)
    most, least, per_share = cp.Parameter(NODES), cp.Parameter(NODES), cp.Parameter((NODES, 3))
    problem = cp.Problem(
        cp.Minimize(cp.sum(size) / NODES),
        [
            *transfer.constraints,
            transfer.x[:, 2] >= 0,
            transfer.x[-1, 2] == 0,
            cp.norm(transfer.u, axis=1) <= size,
            size >= least,
            cp.norm(cp.multiply(per_share, transfer.u), axis=1) <= most,
        ],
    )
    for state, plant in zip(task.state, task.plant, strict=True):
        mass_kg, exhaust_mps = state[lander.MASS], plant[lander.EXHAUST_SPEED]
        per_share.value = np.tile(1 / plant[lander.AXIS_SHARE : lander.AXIS_SHARE + 3], (NODES, 1))
        steady = plant[:3] + plant[lander.FORCE : lander.FORCE + 3] / mass_kg
        flight = state[:6], np.zeros((3, 6)), steady

        def delta_v_mps(time_s: float, flight: Any = flight) -> float:
            return transfer.solve(problem, *flight, time_s) * time_s

        def bound_thrust(spent_mps: np.ndarray, plant: Any = plant) -> None:
            masses_kg = plant[lander.START_MASS] * np.exp(-spent_mps / plant[lander.EXHAUST_SPEED])
            most.value = plant[lander.THRUST_SCALE] * vehicle.max_thrust_n / masses_kg
            least.value = plant[lander.THRUST_SCALE] * vehicle.min_thrust_n / masses_kg

        # The limits on the acceleration follow the mass: first as guessed, and then as found.
        bound_thrust(np.linspace(0.0, 250.0, NODES))
        time_s = best_time(delta_v_mps, 25.0, 60.0)[1]
        delta_v_mps(time_s)
        bound_thrust((np.cumsum(size.value) - size.value / 2) * time_s / NODES)
        least_mps, time_s = min((delta_v_mps(time_s + late), time_s + late) for late in range(3))
        yield mass_kg * (1 - np.exp(-least_mps / exhaust_mps)), time_s


_SLEW_NODES, _SUBSTEPS, _TIME_UNIT_S = 10, 3, 20.0


@kernel
def _slack(plan: np.ndarray, start: np.ndarray, limits: np.ndarray, band_rad: float) -> np.ndarray:
    """Of every constraint, for torques as shares of their limits, followed by the duration.

    A satellite that starts without momentum has no gyroscopic torque.
    """
    h, slack = plan[-1] * _TIME_UNIT_S / (_SLEW_NODES * _SUBSTEPS), np.empty((_SLEW_NODES + 2, 6))
    attitude, rate = (start[0], start[1], start[2], start[3]), (0.0, 0.0, 0.0)
    x, y, z = take3(limits, 0, 0)
    for node in range(_SLEW_NODES):
        acceleration = plan[3 * node] * x, plan[3 * node + 1] * y, plan[3 * node + 2] * z
        for _ in range(_SUBSTEPS):
            turn, rate = scale(add(rate, acceleration, h / 2), h), add(rate, acceleration, h)
            angle = norm(turn) + 1e-12
            attitude = multiply(attitude, about_axis(scale(turn, 1 / angle), angle))
        for axis in range(3):
            share = rate[axis] / limits[1, axis]
            slack[node, axis], slack[node, 3 + axis] = 1 - share, 1 + share
    # It must be in the band, and able to stop there.
    error = rotation_vector(attitude)
    for axis in range(3):
        at_rest = error[axis] + rate[axis] * abs(rate[axis]) / (2 * limits[0, axis])
        for i, angle in enumerate((error[axis], at_rest)):
            slack[-1 - i, axis], slack[-1 - i, 3 + axis] = band_rad - angle, band_rad + angle
    slack[-2:] *= 5.0
    return slack.ravel()


def cubesat(task: Any) -> Iterator[Optimum]:
    """The best of three searches, from the turn about the eigenaxis and from beside it."""
    settings, rng = task.settings, np.random.default_rng(0)
    wheel_nms = [
        task.dynamics.wheel_inertia_kgm2 * RPM * settings.limits[f"wheel_{axis}_rpm"]["clip"]
        for axis in "xyz"
    ]
    fastest_radps = np.radians([settings.limits[f"gyro_{axis}_dps"]["trip"] for axis in "xyz"])
    duration = np.eye(3 * _SLEW_NODES + 1)[-1]
    for attitude, inertia in zip(task.state[:, :4], task.inertia_kgm2, strict=True):
        most = settings.torque_command_nm / inertia
        limits = np.array([most, np.minimum(wheel_nms / inertia, fastest_radps)])
        known = attitude.copy(), limits, np.radians(settings.settling.band_deg)
        load_s2 = -np.array(rotation_vector(tuple(attitude))) / most
        shares = np.outer(np.repeat([1, -1], _SLEW_NODES // 2), load_s2 / abs(load_s2).max())
        times_s = []
        for spread in (0.0, 0.4, 0.8):
            guess = np.clip(shares.ravel() + spread * rng.normal(size=shares.size), -1, 1)
            plan = minimize(
                lambda plan: plan[-1],
                np.r_[guess, 2 * np.sqrt(abs(load_s2).max()) / _TIME_UNIT_S],
                jac=lambda plan: duration,
                bounds=[(-1, 1)] * shares.size + [(0.05, 3)],
                constraints={"type": "ineq", "fun": _slack, "args": known},
                method="SLSQP",
                options={"maxiter": 100, "ftol": 1e-5},
            ).x
            if _slack(plan, *known).min() > -1e-3:
                times_s.append(plan[-1] * _TIME_UNIT_S)
        yield (min(times_s, default=np.inf),) * 2


SOLVERS = {
    "docking": (docking, "delta_v_mps", ()),
    "mars_landing": (mars, "fuel_kg", ("dynamics=engine_failure",)),
    "asteroid_landing": (asteroid, "fuel_kg", ()),
    "cubesat": (cubesat, "settling_s", ()),
}


def optima(name: str, cases: int, seed: int) -> pd.DataFrame:
    """A row for each case. One that was not solved has no figures."""
    solver, metric, words = SOLVERS[name]
    config = compose(
        f"task={name}", *words, "controller=baseline", "randomization=envelope",
        "avionics=realistic", f"evaluation.seed={seed}",
    )  # fmt: skip
    task = Batch(config, None, Cases("test", np.arange(cases))).loop.task
    table = pd.DataFrame(solver(task), columns=["cost", "flight_s"])
    table = table.where(np.isfinite(table["cost"]), axis=0).rename_axis("case").reset_index()
    return table.assign(task=name, metric=metric)


if __name__ == "__main__":
    for name in sys.argv[1:] or SOLVERS:
        table = optima(name, CASES, TEST_SEEDS[name])
        tables.replace_rows(tables.stamped(table), "optima", key="task", digits=4)
