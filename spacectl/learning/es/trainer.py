"""Antithetic evolution strategies (Salimans et al., 2017). A generation is simulated as one batch.

Each pair of networks lies on opposite sides of the centre and flies one and the same case, so the
difference between them is due to their weights alone.
"""

import math
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from spacectl.config.optimised import OptimisedConfig
from spacectl.config.schema import RunConfig
from spacectl.control.loop import ControlLoop, concatenate, episode_means
from spacectl.control.network import forward
from spacectl.control.policy import Policy
from spacectl.errors import UserError
from spacectl.evaluation.batch import Cases
from spacectl.evaluation.linear.figures import case_figures, required_times
from spacectl.evaluation.linear.linearise import Lineariser
from spacectl.evaluation.objective import Objective
from spacectl.evaluation.population import ACTIVATIONS, flat_weights, with_weights
from spacectl.evaluation.runner import drawn_contexts, run_cases
from spacectl.learning.es.config import EsConfig
from spacectl.learning.es.judge import Judge
from spacectl.learning.es.start import starting_policy
from spacectl.learning.es.workers import Workers
from spacectl.learning.trainer import Trainer
from spacectl.learning.tuner.corners import RESERVE, Corners
from spacectl.learning.tuner.training import training_config
from spacectl.physics.random import generator
from spacectl.support.state import Stateful
from spacectl.tasks.task import Columns

# Unless `pairs` is given, it shares the steps among so many generations, within these numbers.
_GENERATIONS, _PAIRS = 150, (32, 1024)
_MOST_WEIGHTS = 100_000_000  # of all networks of a generation together
# The centre also flies the cases of one in so many pairs, and at least so many.
_CENTRE_EVERY, _FEWEST_CENTRE_CASES = 6, 4
# The spread shrinks while under this share of the pairs' networks beat the centre (Rechenberg's
# rule), or while they fail so much more often than a centre that always passes.
_WINNING_SHARE, _BEARABLE_LOSS = 0.25, 0.15
# Margins are dear, so only so many pairs are linearised, and only in every few generations the
# centre on other cases than its worst.
_LINEARISED_PAIRS, _SCREENING_GENERATIONS = 16, 8
# A step changes the outputs by at most this share of what the spread does.
_TRUSTED = 0.4
_MOMENTUM, _SIZE_MEMORY = 0.8, 0.95


class Search(Stateful):
    """Where the search stands. Its steps are Adam's (Kingma and Ba, 2015)."""

    def __init__(self, weights: np.ndarray):
        self.centre = weights.astype(float)
        self.slope, self.squares = np.zeros((2, len(weights)))
        self.generation = self.updates = 0
        # The share of the scheduled spread that the task has been found to bear.
        self.reach = 1.0

    def heading(self, gradient: np.ndarray) -> np.ndarray:
        """Take in a gradient, and return the next step for a learning rate of one."""
        # Only the direction counts, since the prices change the gradient's size.
        gradient = gradient / np.sqrt(np.mean(gradient**2))
        self.updates += 1
        self.slope += (1 - _MOMENTUM) * (gradient - self.slope)
        self.squares += (1 - _SIZE_MEMORY) * (gradient**2 - self.squares)
        size = np.sqrt(self.squares / (1 - _SIZE_MEMORY**self.updates)) + 1e-9
        return np.asarray(self.slope / size)


class EvolutionStrategy(Trainer):
    start_steps = 0

    def __init__(self, config: RunConfig):
        self.config, self.settings = config, cast(EsConfig, config.algorithm)
        self.training = training_config(config)
        self.aim = cast(OptimisedConfig, config.controller)
        self.loop = ControlLoop(config, 1, "train")
        with closing(self.loop.task):
            self.loop.start(config.seed)
            self.objective = Objective(self.aim, self.loop)
        self.judge = Judge(self.objective)
        self.corners = Corners(self.objective, _SCREENING_GENERATIONS)
        start, self.survey = starting_policy(self.training)
        affordable = config.steps / (2 * self.survey.episode_steps * _GENERATIONS)
        self.pairs = self.settings.pairs or int(np.clip(affordable, *_PAIRS))
        self.start_from(start)
        self.workers = Workers(self.settings.num_env_runners)

    def start_from(self, policy: Policy) -> None:
        self.loop.attach(policy)
        for kind in {layer["kind"] for layer in policy.layers} - {"dense", *ACTIVATIONS}:
            raise UserError(
                f"algorithm=es trains plain perceptrons, and the policy of init_from has a {kind} "
                "layer. Start from one with network=mlp."
            )
        self.network = replace(policy, actions=self.loop.actions, extras={}, fingerprint=None)
        self.search = Search(flat_weights(policy.layers))
        if 2 * self.pairs * len(self.search.centre) > _MOST_WEIGHTS:
            raise UserError(
                f"{self.pairs:,} pairs of networks with {len(self.search.centre):,} weights are "
                f"over the limit of {_MOST_WEIGHTS:,} weights at once. Lower algorithm.pairs or "
                "network.hidden."
            )

    def advance(self, until_steps: int) -> dict[str, float]:
        batches = []
        self.steps = self.steps or min(self.survey.steps, until_steps - 1)
        while self.steps < until_steps:
            batches.append(self._generation())
        figures = {f"train/{k}": v for k, v in episode_means(concatenate(batches)).items()}
        progress = {"generation": self.search.generation, "spread": self._spread()}
        return figures | self.judge.figures() | progress

    def policy(self) -> Policy:
        return replace(self.network, layers=with_weights(self.network.layers, self.search.centre))

    def score(self, episodes: pd.DataFrame) -> list[float] | None:
        return None if self.aim.wants_plain_return else self.objective.score(episodes)

    def shortfall(self, score: list[float]) -> str:
        return self.objective.shortfall(score)

    def snapshot(self) -> dict[str, Any]:
        return {
            "steps": self.steps,
            "pairs": self.pairs,
            "network": self.network.to_tree(),
            "search": self.search.get_state(),
            "judge": self.judge.get_state(),
            "corners": self.corners.worst,
        }

    def load_snapshot(self, snapshot: dict[str, Any]) -> None:
        self.steps, self.pairs = snapshot["steps"], snapshot["pairs"]
        self.start_from(Policy.from_tree(snapshot["network"]))
        self.search.set_state(snapshot["search"])
        self.judge.set_state(snapshot["judge"])
        self.corners.worst = snapshot["corners"]

    def close(self) -> None:
        self.workers.close()

    def _generation(self) -> Columns:
        """Fly the pairs and the centre, and move the centre. Returns the centre's episodes."""
        search, pairs = self.search, self.pairs
        rng = generator("es", self.config.seed, search.generation)
        directions = rng.standard_normal((pairs, len(search.centre)), np.float32)
        offsets = np.float32(self._spread()) * directions
        watched = max(pairs // _CENTRE_EVERY, _FEWEST_CENTRE_CASES)
        weights = np.vstack([offsets, -offsets, np.zeros_like(offsets[:watched])])
        weights += search.centre.astype(np.float32)
        episodes = self._fly(np.r_[:pairs, :pairs, :watched], weights)
        twins = {name: values[: 2 * pairs] for name, values in episodes.items()}
        centre = {name: values[2 * pairs :] for name, values in episodes.items()}

        passing = float(self.judge.passes(centre).mean())
        room = self._room(episodes, watched, passing)
        # The centre stays where it is until a spread has been found that the task bears.
        if room < 0 and not search.updates:
            search.reach /= 2
        else:
            search.reach = min(search.reach * math.exp(room), 1.0)
            self.judge.reprice(centre)
            leads = self.judge.leads(twins)
            if self.objective.margins and passing > 0.5:
                margin_leads = self._margin_leads(weights)
                # So few pairs carry as much weight as all of them would.
                leads[: len(margin_leads)] += margin_leads * math.sqrt(pairs / len(margin_leads))
            if leads.any():
                step = self._rate() * search.heading(np.einsum("p,pw->w", leads, directions))
                search.centre += step * self._trusted_share(step, offsets)
        search.generation += 1
        self.steps += int(episodes["episode_steps"].sum())
        return centre

    def _room(self, episodes: Columns, watched: int, passing: float) -> float:
        """Above zero if the spread may grow, by how the pairs did on the centre's cases."""
        pairs = self.pairs
        moved, centre = np.r_[:watched, pairs : pairs + watched], 2 * pairs + np.arange(watched)
        rows = np.r_[moved, centre, centre]
        leads = self.judge.leads({name: values[rows] for name, values in episodes.items()})
        winning = (1 + np.sign(leads).mean()) / 2
        loss = passing - self.judge.passes(episodes)[moved].mean()
        bearable = _BEARABLE_LOSS + (1 - passing) / 2  # a poor centre has more to gain than to lose
        return float(min(winning - _WINNING_SHARE, bearable - loss))

    def _fly(self, numbers: np.ndarray, weights: np.ndarray) -> Columns:
        cases = Cases("train", np.arange(self.pairs), stream=self.search.generation + 1)
        if self.training.randomization.train_contexts:  # they are picked row by row, so only once
            cases = replace(cases, fixed_context=drawn_contexts(self.training, cases))
        work = partial(_flown, self.training, self.network, self.loop.task.max_rows)
        return self.workers.share(work, replace(cases[numbers], weights=weights))

    def _margin_leads(self, weights: np.ndarray) -> np.ndarray:
        """Of the first few pairs, on the centre's worst case. They are zero while it has room."""
        count, generation = min(_LINEARISED_PAIRS, self.pairs), self.search.generation
        figures_of = partial(self.workers.share, partial(_linearised, self.training, self.policy()))
        self.corners.screen(figures_of, generation)
        if not self.judge.minds_margins and generation % _SCREENING_GENERATIONS:
            return np.zeros(count)
        rows = np.r_[:count, self.pairs : self.pairs + count, -1]  # the last is the centre
        figures = figures_of(replace(self.corners.cases(1, len(rows)), weights=weights[rows]))
        self.judge.reprice_limit(-1, self.objective.margin_shortfalls(figures)[-1] + RESERVE)
        return self.judge.margin_leads({name: values[:-1] for name, values in figures.items()})

    def _spread(self) -> float:
        """The centre keeps its pairs clear of failure, so only a small spread nears a limit."""
        scheduled = self.settings.spread * self.settings.final_spread_factor ** self._progress()
        return float(scheduled * self.search.reach)

    def _trusted_share(self, step: np.ndarray, offsets: np.ndarray) -> float:
        """Where all weights pull one way, a whole step would leap to where outputs saturate."""
        seen, layers = self.network.normaliser(self.survey.sample), self.network.layers
        outputs = np.array(
            [
                forward(with_weights(layers, self.search.centre + change), seen, seen[:, :0])
                for change in (0.0, step, *offsets[:4])
            ]
        )
        moved, *tried = ((outputs[1:] - outputs[0]) ** 2).mean(axis=(1, 2))
        return float(min(_TRUSTED * np.sqrt(np.mean(tried) / (moved + 1e-30)), 1.0))

    def _rate(self) -> float:
        """Fewer pairs than weights give a noisy gradient, on which long steps would wander off."""
        trust = min(math.sqrt(self.pairs / len(self.search.centre)), 1.0)
        annealed = 1.0 + (self.settings.final_learning_rate_factor - 1.0) * self._progress()
        return self.settings.learning_rate * annealed * trust * self._spread()

    def _progress(self) -> float:
        return min(self.steps / self.config.steps, 1.0)


def _flown(config: RunConfig, network: Policy, most_rows: int, cases: Cases) -> Columns:
    size = math.ceil(len(cases) / math.ceil(len(cases) / most_rows))  # batches of a like size
    return run_cases(config, network, cases, size=size, extreme=True).figures


def _linearised(config: RunConfig, centre: Policy, cases: Cases) -> Columns:
    lineariser = Lineariser(config, centre, required_times(config), thorough=False)
    return case_figures(lineariser, cases)
