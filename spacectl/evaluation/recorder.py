"""What a test keeps beyond each episode's figures: trajectories, percentiles, control usage."""

import numpy as np
import pandas as pd

from spacectl.control.loop import ControlLoop
from spacectl.tasks.task import Plot

TRAJECTORIES = 5
POINTS_PER_TRAJECTORY = 250
PERCENTILES = (50, 90, 95, 98)
CONTROL_BINS = 101


class Recorder:
    def __init__(self, loop: ControlLoop):
        self.loop, self.task = loop, loop.task
        self.control_names = [control.name for control in self.task.controls]
        self.low = np.array([control.low for control in self.task.controls])
        self.span = np.array([control.high for control in self.task.controls]) - self.low
        self.control_counts = np.zeros(CONTROL_BINS, int)
        self.pooled: list[np.ndarray] = []
        self.names = ["episode", "t_s", *self._signals()]
        self.points: list[np.ndarray] = []
        self._add_points(np.ones(loop.n, bool), self._signals())

    def _signals(self) -> dict[str, np.ndarray]:
        controls = zip(self.control_names, self.loop.applied_controls.T, strict=True)
        signals = dict(controls) | self.task.signals()
        return {name: column for name, column in signals.items() if column.dtype.kind in "fiub"}

    def _add_points(self, flying: np.ndarray, signals: dict[str, np.ndarray]) -> None:
        rows = flying[:TRAJECTORIES].nonzero()[0]
        if rows.size:
            time_s = self.task.steps[rows] * self.task.dt_s
            self.points.append(np.array([rows, time_s, *(c[rows] for c in signals.values())]).T)

    def record(self, flying: np.ndarray) -> None:
        """Take note of the step just made by the rows that were `flying`."""
        share = (self.loop.applied_controls[flying] - self.low) / np.maximum(self.span, 1e-300)
        bins = np.rint(np.nan_to_num(share).clip(0, 1) * (CONTROL_BINS - 1)).astype(int)
        self.control_counts += np.bincount(bins.ravel(), minlength=CONTROL_BINS)
        if self.task.percentile_signals or flying[:TRAJECTORIES].any():
            signals = self._signals()
            self._add_points(flying, signals)
            pooled = [signals[name][flying] for name in self.task.percentile_signals]
            self.pooled += [np.abs(np.array(pooled, np.float32))] if pooled else []

    def percentiles(self) -> dict[str, float]:
        """`alpha_error_deg` gives `alpha_error_p50_deg` and so on."""
        figures = {}
        for i, name in enumerate(self.task.percentile_signals):
            values = np.percentile(np.concatenate([step[i] for step in self.pooled]), PERCENTILES)
            quantity, _, unit = name.rpartition("_")
            for percent, value in zip(PERCENTILES, values.tolist(), strict=True):
                figures[f"{quantity}_p{percent}_{unit}"] = value
        return figures

    def tables(self) -> dict[str, pd.DataFrame]:
        points = pd.DataFrame(np.concatenate(self.points), columns=self.names)
        thinned = [
            path.iloc[np.unique(np.linspace(0, len(path) - 1, POINTS_PER_TRAJECTORY).astype(int))]
            for _, path in points.astype({"episode": int}).groupby("episode")
        ]
        usage = {
            "control_over_limit": np.linspace(-1, 1, CONTROL_BINS).round(6),
            "share_of_commands": self.control_counts / self.control_counts.sum(),
        }
        own = {name: pd.DataFrame(dict(columns)) for name, columns in self.task.tables().items()}
        return {"trajectories": pd.concat(thinned), "controls": pd.DataFrame(usage), **own}

    def plots(self) -> list[Plot]:
        usage = Plot(
            "Action histogram",
            "control_over_limit",
            ("share_of_commands",),
            kind="bar",
            table="controls",
            group=None,
        )
        return [*self.task.plots, usage]
