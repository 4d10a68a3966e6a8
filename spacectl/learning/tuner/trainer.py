"""CMA-ES (Hansen, 2016) over a law's gains. A generation is simulated as one batch."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd
from cmaes import CMA

from spacectl.config.registry import schema_of
from spacectl.config.resolve import to_plain
from spacectl.config.schema import RunConfig
from spacectl.control.architectures.config import TunedConfig
from spacectl.control.architectures.controllers import Classical
from spacectl.control.architectures.gains import GainSpace, with_gains
from spacectl.control.loop import ControlLoop, concatenate, episode_means
from spacectl.control.network import dense
from spacectl.control.policy import Normaliser, Policy
from spacectl.evaluation.batch import Cases
from spacectl.evaluation.objective import Objective
from spacectl.evaluation.runner import drawn_contexts, run_cases
from spacectl.learning.trainer import Trainer
from spacectl.physics.random import generator
from spacectl.tasks.task import Columns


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
        self.training = replace(
            with_gains(config, self._named(self.space.start)),
            # A batch draws its cases from this seed. The "train" split keeps them apart from tests.
            evaluation=replace(config.evaluation, seed=config.seed),
            scheduler=schema_of("scheduler", "uniform")(name="uniform"),
        )
        # The candidates' order in each generation so far, from which CMA-ES's state follows.
        self.ranks: list[np.ndarray] = []
        self.strategy = self._new_strategy(np.zeros(len(self.space.bounds)))

    def advance(self, until_steps: int) -> dict[str, float]:
        batches = []
        while self.steps < until_steps:
            points = self._ask()
            episodes = self._simulate(np.array([self.space.values(point) for point in points]))
            table, cases = pd.DataFrame(episodes), self.settings.cases
            scores = [
                self.objective.score(table.iloc[first : first + cases])
                for first in range(0, len(table), cases)
            ]
            # Of candidates that tie, as on a plateau, the one nearer the start wins.
            order = sorted(
                range(len(points)), key=lambda i: (scores[i], -points[i] @ points[i]), reverse=True
            )
            self._tell(points, np.argsort(order))
            self.steps += int(episodes["episode_steps"].sum())
            batches.append(episodes)
        figures = {f"train/{k}": v for k, v in episode_means(concatenate(batches)).items()}
        figures |= {f"gains/{name}": value for name, value in self.gains().items()}
        return figures | {"generation": len(self.ranks)}

    def gains(self) -> dict[str, float]:
        """At the population's centre. Its best member owes too much to a few lucky cases."""
        return self._named(self.space.values(self.strategy.mean))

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

    def snapshot(self) -> dict[str, Any]:
        return {"steps": self.steps, "ranks": np.array(self.ranks)}

    def load_snapshot(self, snapshot: dict[str, Any]) -> None:
        """The library saves itself by pickle only, so it is told the same ranks again."""
        self.steps = snapshot["steps"]
        for ranks in snapshot["ranks"]:
            self._tell(self._ask(), ranks)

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
        self.ranks.append(ranks)
        if self.strategy.should_stop():  # it has converged, and there is budget left to look around
            self.strategy = self._new_strategy(self.strategy.mean.clip(*self.space.bounds.T))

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
