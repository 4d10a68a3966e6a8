"""A tested law flown again on the same samples: clipped, under other noise, or to be drawn."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from spacectl.tasks.robust_trajectory.config import EnsembleConfig
from spacectl.tasks.robust_trajectory.ensemble import Ensembles
from spacectl.tasks.robust_trajectory.linear import LinearModel
from spacectl.tasks.robust_trajectory.statistics import quantile
from spacectl.tasks.task import Columns, Plot

BUNDLE_FLIGHTS = 40
SCATTER_FLIGHTS = 1500
_ONLY = np.arange(1)


def ensemble_plots(length: str, speed: str, control: str, fuel: str) -> tuple[Plot, ...]:
    """The figures of an ensemble task, whose columns end in these units."""
    x, y, vx, vy = f"x_{length}", f"y_{length}", f"vx_{speed}", f"vy_{speed}"
    effort = tuple(f"{name}_{control}" for name in ("effort_p95", "effort_p05", "cap"))
    arrival: dict[str, Any] = {"kind": "scatter", "table": "arrival", "group": None}
    return (
        Plot("Trajectory bundle", x, (y,), table="bundle", group="flight"),
        Plot("Effort at each node", "node", effort, table="nodes", group=None),
        Plot("Dispersion", "node", (f"sigma_{x}", f"sigma_{y}"), table="nodes", group=None),
        Plot("Fuel", fuel, ("share_of_flights",), table="fuel", group=None),
        Plot("Terminal position error", x, (y,), **arrival),
        Plot("Terminal velocity error", vx, (vy,), **arrival),
    )


@dataclass
class Rerun:
    linear: LinearModel
    nominal_path: np.ndarray
    settings: EnsembleConfig
    laws: np.ndarray
    starts: np.ndarray
    # Standard normal, shaped (segment, state, sample).
    draws: np.ndarray

    def figures(
        self, saturation: bool, noise_scales: tuple[float, float] | None = None
    ) -> dict[str, float]:
        *_, arrived = self._nodes(saturation, noise_scales)
        return {name: float(column[0]) for name, column in arrived.figures(_ONLY).items()}

    def tables(self) -> dict[str, Mapping[str, Any]]:
        problem = self.linear.problem
        names, unit = problem.state_names, problem.control_names[0].rpartition("_")[2]
        paths, sigmas, efforts = [], [], []
        for node, ensemble in enumerate(self._nodes(self.settings.saturation)):
            paths.append(ensemble.states[:, 0, : 1 + BUNDLE_FLIGHTS].copy())
            sigmas.append(np.sqrt(ensemble.covariance[0].diagonal()))
            if node:
                effort = ensemble.controls[-1, :, 1:]
                efforts.append([*quantile(effort, 0.95), *quantile(effort, 0.05), effort.mean()])
        efforts.append([np.linalg.norm(ensemble.second_leg(_ONLY)) or np.nan] * 3)
        path = np.array(paths)  # (node, state, flight)

        node_of, flight_of = np.indices(path[:, 0].shape).reshape(2, -1)
        bundle = {name: path[:, i].ravel() for i, name in enumerate(names)}
        effort_names = [f"effort_{statistic}_{unit}" for statistic in ("p95", "p05", "mean")]
        nodes = {
            "node": np.arange(len(path)),
            **dict(zip(effort_names, np.transpose(efforts), strict=True)),
            f"cap_{unit}": problem.cap / path[:, -1, 0],
            **{f"sigma_{n}": row for n, row in zip(names, np.transpose(sigmas), strict=True)},
        }
        shares = np.linspace(0.005, 0.995, 100)
        spent = np.quantile(ensemble.delta_v(_ONLY)[0, 1:], shares)
        fuel = {n.replace("_p95", ""): v for n, v in problem.fuel_figures({"p95": spent}).items()}
        errors = ensemble.errors(_ONLY)[:, 0, :SCATTER_FLIGHTS]
        return {
            "law": self._law_table(path[:-1, :-1, 0]),
            "bundle": {"flight": flight_of, "node": node_of, **bundle},
            "nodes": nodes,
            "fuel": {"share_of_flights": shares, **fuel},
            "arrival": dict(zip(names, errors, strict=True)),
            "noise_sweep": self._noise_sweep(),
        }

    def _law_table(self, reference: np.ndarray) -> Mapping[str, Any]:
        """One row a node and control axis: control = feed_forward + gains . (state - reference)."""
        problem = self.linear.problem
        node, axis = np.indices(self.laws.shape[:2]).reshape(2, -1)
        columns = ("feed_forward", *(f"gain_on_{name}" for name in problem.state_names))
        return {
            "node": node,
            "t_s": node * problem.dt_s,
            "control": np.array(problem.control_names)[axis],
            **dict(zip(columns, self.laws[node, axis].T, strict=True)),
            **{f"reference_{n}": reference[node, i] for i, n in enumerate(problem.state_names)},
        }

    def _noise_sweep(self) -> Columns:
        """Section 3.5.3. A kind of noise that the problem lacks is not swept."""
        problem, noise = self.linear.problem, self.settings.noise
        position = (noise.sweep if problem.noise[0] else []) or [noise.position_scale]
        velocity = (noise.sweep if problem.noise[-1] else []) or [noise.velocity_scale]
        rows = [
            {"position_scale": scales[0], "velocity_scale": scales[1]}
            | self.figures(self.settings.saturation, scales)
            for scales in itertools.product(position, velocity)
        ]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def _nodes(
        self, saturation: bool, noise_scales: tuple[float, float] | None = None
    ) -> Iterator[Ensembles]:
        """The ensemble at each node in turn."""
        noise, samples = self.settings.noise, self.starts.shape[2]
        scales = noise_scales or (noise.position_scale, noise.velocity_scale)
        factors = self.linear.noise_factors(*scales).astype(np.float32)
        problem = self.linear.problem
        ensemble = Ensembles(problem, self.nominal_path, self.settings, 1, samples, saturation)
        ensemble.start(_ONLY, self.starts)
        yield ensemble
        for law, factor, draws in zip(self.laws, factors, self.draws, strict=True):
            ensemble.step(law[None], (factor @ draws)[None])
            yield ensemble
