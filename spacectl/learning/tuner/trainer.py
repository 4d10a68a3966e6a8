"""CMA-ES (Hansen, 2016) over a law's gains. A generation is simulated as one batch."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd
from cmaes import CMA

from spacectl.config.resolve import to_plain
from spacectl.config.schema import RunConfig
from spacectl.control.architectures.config import TunedConfig
from spacectl.control.architectures.controllers import Classical
from spacectl.control.architectures.gains import GainSpace, with_gains
from spacectl.control.loop import ControlLoop, concatenate, episode_means
from spacectl.control.network import dense
from spacectl.control.policy import Normaliser, Policy
from spacectl.evaluation.batch import Cases
from spacectl.evaluation.linear.figures import case_figures, required_times, with_required_figures
from spacectl.evaluation.linear.linearise import Lineariser
from spacectl.evaluation.objective import Objective
from spacectl.evaluation.runner import drawn_contexts, run_cases
from spacectl.learning.trainer import Trainer
from spacectl.learning.tuner import cautions
from spacectl.learning.tuner.corners import Corners
from spacectl.learning.tuner.training import training_config
from spacectl.physics.random import generator
from spacectl.tasks.task import Columns

# A restart begins about so many of `controller.spread` from the starting gains.
_RESTART_SPREADS = 2.0
# What an engineer would try by hand afterwards: about twice and half of each gain.
_EDIT = 0.7
# For margins: how often worse cases are looked for, and how many every candidate meets.
_SCREENING_GENERATIONS, _CORNERS_MET = 2, 2


class Tuner(Trainer):
    """All candidates of a generation meet the same training cases; the next meets fresh ones."""

    start_steps = 0

    def __init__(self, config: RunConfig):
        self.config, self.settings = config, cast(TunedConfig, config.controller)
        self.loop = ControlLoop(config, 1, "train")
        self.loop.start(config.seed)
        self.space = GainSpace(
            config, self.settings, cast(Classical, self.loop.controller).baseline
        )
        self.objective = Objective(self.settings, self.loop)
        self.training = training_config(with_gains(config, self._named(self.space.start)))
        self.corners: Corners | None = None
        if self.objective.margins:
            self.corners = Corners(self.objective, _SCREENING_GENERATIONS)
            self.lineariser = Lineariser(
                self.training, None, required_times(config), thorough=False
            )
        # Each generation's candidates and their order, from which CMA-ES's state follows.
        self.points: list[np.ndarray] = []
        self.ranks: list[np.ndarray] = []
        self.centres: list[np.ndarray] = []
        # The generations at which it has restarted, and the best end of a search before them.
        self.restarted_at: list[int] = []
        self.champion: np.ndarray | None = None
        self.strategy = self._new_strategy(np.zeros(len(self.space.bounds)))

    def advance(self, until_steps: int) -> dict[str, float]:
        batches = []
        while self.steps < until_steps:
            searches, done = self.settings.restarts + 1, len(self.restarted_at) + 1
            if done < searches and self.steps * searches >= done * self.config.steps:
                self.champion = self._best_point()
                self._restart()
            points = self._ask()
            if self.corners:
                mean = self.space.values(self.strategy.mean)[None]
                self.corners.screen(partial(self._margins, mean), len(self.ranks))
            episodes, scores = self._try(points)
            # Of candidates that tie, as on a plateau, the one nearer the start wins.
            order = sorted(
                range(len(points)), key=lambda i: (scores[i], -points[i] @ points[i]), reverse=True
            )
            self._tell(points, np.argsort(order))
            self.steps += int(episodes["episode_steps"].sum())
            batches.append(episodes)
        figures = {f"train/{k}": v for k, v in episode_means(concatenate(batches)).items()}
        centre = self._named(self.space.values(self.strategy.mean))
        figures |= {f"gains/{name}": value for name, value in centre.items()}
        return figures | {"generation": len(self.ranks)}

    def gains(self) -> dict[str, float]:
        """At a population's centre. Its best member owes too much to a few lucky cases."""
        return self._named(self.space.values(self._best_point()))

    def policy(self) -> Policy:
        """A network without outputs. The gains travel in its config."""
        names = list(self.loop.controller.observation_names)
        layers = [dense(np.empty((0, len(names))), np.empty(0))]
        config = to_plain(with_gains(self.config, self.gains()))
        return Policy(layers, Normaliser.identity(len(names)), self.loop.actions, names, config)

    def score(self, episodes: pd.DataFrame) -> list[float]:
        return self.objective.score(episodes)

    def shortfall(self, score: list[float]) -> str:
        return self.objective.shortfall(score)

    def cautions(self, gains: dict[str, float]) -> Iterator[str]:
        """What is wrong or doubtful about the `gains` that were chosen."""
        tuned = with_gains(self.config, gains)
        values = np.array([gains[name] for name in self.space.names])
        yield from cautions.on_stability(tuned)
        yield from cautions.on_bounds(self.space, values)
        yield from cautions.on_fragility(tuned, self.objective, self.loop.task)
        if progress := self._progress(values):
            yield f"Tuning was still improving: {progress}. Raise `steps` or controller.restarts."

    def snapshot(self) -> dict[str, Any]:
        return {
            "steps": self.steps,
            "ranks": np.array(self.ranks),
            "points": np.array(self.points),
            "restarted_at": self.restarted_at,
            "champion": self.champion,
            "corners": self.corners.worst if self.corners else None,
        }

    def load_snapshot(self, snapshot: dict[str, Any]) -> None:
        """The library saves itself by pickle only, so it is told of the same generations again.

        Another processor may draw other candidates from the same numbers, so the stored ones
        count. Releases 0.1 and 0.2 stored none.
        """
        self.steps, self.champion = snapshot["steps"], snapshot.get("champion")
        for generation, ranks in enumerate(snapshot["ranks"]):
            if generation in snapshot.get("restarted_at", ()):
                self._restart()
            drawn = self._ask()  # this also moves the random stream on
            self._tell(
                list(snapshot["points"][generation]) if "points" in snapshot else drawn, ranks
            )
        if self.corners:
            self.corners.worst = snapshot["corners"]

    def _try(self, points: list[np.ndarray]) -> tuple[Columns, list[list[float]]]:
        """The episodes of all candidates, and the score of each."""
        candidates, cases = np.array(list(map(self.space.values, points))), self.settings.cases
        episodes = self._simulate(candidates)
        margins = {}
        if self.corners:
            figures = self._margins(candidates, self.corners.cases(_CORNERS_MET, len(points)))
            margins = self.corners.worst_figures(figures, len(points))
        table = pd.DataFrame({k: v.repeat(cases) for k, v in margins.items()} | episodes)
        firsts = range(0, len(table), cases)
        return episodes, [self.objective.score(table.iloc[i : i + cases]) for i in firsts]

    def _margins(self, candidates: np.ndarray, cases: Cases) -> Columns:
        """The candidates take equal shares of the cases, one after another."""
        gains = candidates.repeat(len(cases) // len(candidates), axis=0)
        return case_figures(self.lineariser, replace(cases, gains=gains))

    def _validated(self, gains: np.ndarray) -> list[float]:
        config = with_gains(self.config, self._named(gains))
        cases = Cases("validation", np.arange(config.evaluation.validation_episodes))
        episodes = pd.DataFrame(run_cases(config, None, cases, extreme=True).figures)
        return self.objective.score(with_required_figures(episodes, config, None))

    def _best_point(self) -> np.ndarray:
        if self.champion is None:
            return np.array(self.strategy.mean)
        ends = self.champion, np.array(self.strategy.mean)
        return max(ends, key=lambda point: self._validated(self.space.values(point)))

    def _progress(self, gains: np.ndarray) -> str:
        """A sign that better gains are near; empty if there is none."""
        score, point = self._validated(gains), cautions.point_of(self.space, gains)
        moves = _EDIT * np.vstack([np.eye(len(point)), -np.eye(len(point))])
        edits = list((point + moves).clip(*self.space.bounds.T))
        scores = self._try(edits)[1]
        best = scores.index(max(scores))
        edited = self.space.values(edits[best])
        if cautions.is_clearly_better(self._validated(edited), score):
            i = np.flatnonzero(self.space.free)[best % len(point)]
            return f"{self.space.names[i]}={edited[i]:g} scores better than {gains[i]:g}"
        first = self.restarted_at[-1] if self.restarted_at else 0
        earlier = (first + 3 * len(self.centres)) // 4
        late = [self.space.values(centre) for centre in self.centres[earlier:]]
        if any(np.array_equal(gains, each) for each in late[1:]) and cautions.is_clearly_better(
            score, self._validated(late[0])
        ):
            return "its score rose in the last quarter of the search"
        return ""

    def _simulate(self, candidates: np.ndarray) -> Columns:
        """Each candidate's episodes, one candidate after another."""
        cases = Cases("train", np.arange(self.settings.cases), stream=len(self.ranks))
        # Training contexts are picked row by row, so they are picked once here and then repeated.
        cases = replace(cases, fixed_context=drawn_contexts(self.training, cases))
        gains = candidates.repeat(len(cases), axis=0)
        cases = replace(cases[np.tile(cases.numbers, len(candidates))], gains=gains)
        size = self.loop.task.max_rows
        return run_cases(self.training, None, cases, size=size, extreme=True).figures

    def _ask(self) -> list[np.ndarray]:
        return [self.strategy.ask() for _ in range(self.settings.population)]

    def _tell(self, points: list[np.ndarray], ranks: np.ndarray) -> None:
        self.strategy.tell(list(zip(points, ranks.tolist(), strict=True)))
        self.points.append(np.array(points))
        self.ranks.append(ranks)
        self.centres.append(np.array(self.strategy.mean))
        if self.strategy.should_stop():  # it has converged, and there is budget left to look around
            self.strategy = self._new_strategy(self.strategy.mean.clip(*self.space.bounds.T))

    def _restart(self) -> None:
        self.restarted_at.append(len(self.ranks))
        rng = generator("tuner restart", self.config.seed, len(self.restarted_at))
        centre = rng.normal(0.0, _RESTART_SPREADS * self.settings.spread, len(self.space.bounds))
        self.strategy = self._new_strategy(centre.clip(*self.space.bounds.T))

    def _new_strategy(self, centre: np.ndarray) -> CMA:
        return CMA(
            centre,
            self.settings.spread,
            bounds=self.space.bounds,
            seed=int(generator("tuner", self.config.seed, len(self.ranks)).integers(2**31)),
            population_size=self.settings.population,
        )

    def _named(self, values: np.ndarray) -> dict[str, float]:
        return dict(zip(self.space.names, values.tolist(), strict=True))
