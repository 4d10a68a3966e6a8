"""What a test keeps beyond each episode's figures: trajectories, percentiles, control usage."""

import numpy as np
import pandas as pd

from spacectl.control.loop import ControlLoop
from spacectl.physics.compiled import kernel
from spacectl.tasks.task import Columns, Plot

TRAJECTORIES = 5
POINTS_PER_TRAJECTORY = 250
PERCENTILES = (50, 90, 95, 98)
CONTROL_BINS = 101


class Recorder:
    """Follows one batch after another, and keeps the paths of the first few cases."""

    def __init__(self, loop: ControlLoop, most_points: int = POINTS_PER_TRAJECTORY):
        self.task, self.most_points = loop.task, most_points
        self.control_names = [control.name for control in self.task.controls]
        self.low = np.array([control.low for control in self.task.controls])
        self.span = np.array([control.high for control in self.task.controls]) - self.low
        self.control_counts = np.zeros(CONTROL_BINS, int)
        self.pooled: list[np.ndarray] = []
        numeric = (name for name, x in self._signals(loop).items() if x.dtype.kind in "fiub")
        self.names = ["episode", "t_s", *numeric]
        # A column a point: its case, its step, whether it is kept, and its signals.
        self.points: list[np.ndarray] = []
        # How many cases come before the present batch.
        self.offset = 0
        self._before = self.control_counts.copy(), 0, 0

    def begin(self, loop: ControlLoop, places: np.ndarray) -> None:
        """Take note of a batch's start."""
        self._before = self.control_counts.copy(), len(self.pooled), len(self.points)
        kept = self._kept(places, np.ones(loop.n, bool))
        self._add_points(loop, places, kept, self._signals(loop))

    def forget_batch(self) -> None:
        """The latest batch has raised, and its cases will be simulated again."""
        self.control_counts, pooled, points = self._before
        del self.pooled[pooled:], self.points[points:]

    def _signals(self, loop: ControlLoop) -> Columns:
        controls = zip(self.control_names, loop.applied_controls.T, strict=True)
        return dict(controls) | loop.task.signals()

    def _add_points(
        self, loop: ControlLoop, places: np.ndarray, kept: np.ndarray, signals: Columns
    ) -> None:
        few = len(kept)
        columns = [self.offset + places[:few], loop.task.steps[:few], kept]
        columns += [signals[name][:few] for name in self.names[2:]]
        self.points.append(np.concatenate(columns, dtype=float).reshape(-1, few))

    def _kept(self, places: np.ndarray, running: np.ndarray) -> np.ndarray:
        """Of the first few rows. A batch keeps its cases in order, so no other can be wanted."""
        return running[:TRAJECTORIES] & (places[:TRAJECTORIES] < TRAJECTORIES - self.offset)

    def record(self, loop: ControlLoop, places: np.ndarray, running: np.ndarray) -> None:
        """Take note of the step just made by the `running` rows, which hold the cases `places`."""
        _count_controls(loop.applied_controls, running, self.low, self.span, self.control_counts)
        kept, names = self._kept(places, running), self.task.percentile_signals
        is_kept = np.count_nonzero(kept)
        signals = self._signals(loop) if names or is_kept else {}
        if is_kept:
            self._add_points(loop, places, kept, signals)
        if names:
            pooled = np.concatenate([signals[name] for name in names], dtype=np.float32)
            self.pooled.append(pooled.reshape(len(names), -1).compress(running, axis=1))

    def percentiles(self) -> dict[str, float]:
        """`alpha_error_deg` gives `alpha_error_p50_deg` and so on."""
        figures = {}
        for i, name in enumerate(self.task.percentile_signals):
            # Sorting is much faster than the search that it spares `percentile`.
            pooled = np.sort(np.abs(np.concatenate([step[i] for step in self.pooled])))
            values = np.percentile(pooled[np.isfinite(pooled)], PERCENTILES)
            quantity, _, unit = name.rpartition("_")
            for percent, value in zip(PERCENTILES, values.tolist(), strict=True):
                figures[f"{quantity}_p{percent}_{unit}"] = value
        return figures

    def paths(self) -> pd.DataFrame:
        table = np.concatenate([np.empty((len(self.names) + 1, 0)), *self.points], axis=1)
        table[1] *= self.task.dt_s
        points = pd.DataFrame(np.delete(table, 2, 0).T[table[2] == 1], columns=self.names)
        thinned = [
            path.iloc[np.unique(np.linspace(0, len(path) - 1, self.most_points).astype(int))]
            for _, path in points.astype({"episode": int}).groupby("episode")
        ]
        return pd.concat(thinned) if thinned else points.astype({"episode": int})

    def tables(self) -> dict[str, pd.DataFrame]:
        usage = {
            "control_over_limit": np.linspace(-1, 1, CONTROL_BINS).round(6),
            "share_of_commands": self.control_counts / max(self.control_counts.sum(), 1),
        }
        own = {name: pd.DataFrame(dict(columns)) for name, columns in self.task.tables().items()}
        return {"trajectories": self.paths(), "controls": pd.DataFrame(usage), **own}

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


@kernel
def _count_controls(
    controls: np.ndarray, running: np.ndarray, low: np.ndarray, span: np.ndarray, counts: np.ndarray
) -> None:
    for axis in range(len(low)):
        lowest, width = low[axis], max(span[axis], 1e-300)
        for row in range(len(running)):
            share = (controls[row, axis] - lowest) / width
            share = min(share, 1.0) if share > 0.0 else 0.0  # NaN counts as the lowest
            counts[np.uintp(np.rint(share * (len(counts) - 1)))] += running[row]
