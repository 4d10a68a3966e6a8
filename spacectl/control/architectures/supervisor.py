"""Hand control back to the baseline when the policy sees what training never showed it."""

from dataclasses import dataclass

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.control.architectures.config import SupervisorConfig
from spacectl.control.architectures.controllers import Classical, Controller, Hybrid
from spacectl.physics.random import generator
from spacectl.support.state import Stateful
from spacectl.tasks.task import Columns

SAMPLE_SIZE = 8192
# Added to the correlations, so that observations which nearly repeat one another do not dominate.
_RIDGE = 1e-3


@dataclass
class Detector:
    """The Mahalanobis distance from the training observations."""

    mean: np.ndarray
    whitening: np.ndarray
    # Their own distances, so that the threshold can be chosen after training.
    distances: np.ndarray

    @classmethod
    def fit(cls, observations: np.ndarray) -> "Detector":
        mean, std = observations.mean(0, float), observations.std(0, float) + 1e-6
        scaled = (observations - mean) / std
        correlation = scaled.T @ scaled / len(scaled) + _RIDGE * np.eye(len(mean))
        whitening = np.linalg.inv(np.linalg.cholesky(correlation)).T / std[:, None]
        detector = cls(mean.astype(np.float32), whitening.astype(np.float32), np.empty(0))
        detector.distances = np.quantile(detector.distance(observations), np.linspace(0, 1, 2001))
        return detector

    def distance(self, observations: np.ndarray) -> np.ndarray:
        white = (observations - self.mean) @ self.whitening
        return np.sqrt(np.einsum("ij,ij->i", white, white))


class RecentObservations(Stateful):
    """A random sample of what the policy saw in about the last `span` transitions."""

    def __init__(self, size: int, span: int, seed: int):
        self.rng = generator("detector", seed)
        self.kept_share = min(SAMPLE_SIZE / span, 1.0)
        self.sample = np.zeros((min(SAMPLE_SIZE, span), size), np.float32)
        self.count = 0

    def add(self, observations: np.ndarray) -> None:
        seen = observations.reshape(-1, observations.shape[-1])
        kept = seen[self.rng.random(len(seen)) < self.kept_share][-len(self.sample) :]
        self.sample[(self.count + np.arange(len(kept))) % len(self.sample)] = kept
        self.count += len(kept)

    def extras(self) -> dict[str, dict[str, np.ndarray]]:
        """The detector as it travels with a Policy."""
        return {"detector": vars(Detector.fit(self.sample[: self.count]))} if self.count else {}


class Supervisor(Stateful):
    """Decides, row by row, whether the policy or the baseline alone flies the next step."""

    not_saved = ("controller",)

    def __init__(
        self,
        config: RunConfig,
        settings: SupervisorConfig,
        controller: Controller,
        detector: Detector,
    ):
        self.settings, self.controller, self.detector = settings, controller, detector
        self.threshold = float(np.quantile(detector.distances, settings.quantile))
        task = controller.task
        # A hybrid's zero output is the baseline. A pure policy needs one standing by.
        self.standby = None if isinstance(controller, Hybrid) else Classical(config, task)
        self.fallen_back = np.zeros(task.n, bool)
        # Steps in a row that spoke for the other side.
        self.streak = np.zeros(task.n, int)
        self.handovers = np.zeros(task.n, int)
        self.fallback_steps = np.zeros(task.n, int)

    def reset(self, rows: np.ndarray) -> None:
        self.fallen_back[rows] = False
        self.streak[rows] = self.handovers[rows] = self.fallback_steps[rows] = 0
        if self.standby:
            self.standby.reset(rows)

    def controls(self, observation: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """As Controller.controls, for the outputs that the policy gave for `observation`."""
        familiar = self.detector.distance(observation) <= self.threshold
        self.streak = np.where(familiar == self.fallen_back, self.streak + 1, 0)
        resume_steps = self.settings.resume_steps or np.inf
        switch = self.streak >= np.where(self.fallen_back, resume_steps, self.settings.trip_steps)
        self.streak[switch] = 0
        self.fallen_back ^= switch
        handed_over = switch & self.fallen_back
        self.handovers += handed_over
        self.fallback_steps += self.fallen_back

        fallen_back = self.fallen_back[:, None]
        if self.standby is None:
            return self.controller.controls(np.where(fallen_back, 0.0, outputs))
        if handed_over.any():
            # Its integrators have wound up on errors that it could not act on.
            self.standby.reset(handed_over.nonzero()[0])
        classical = self.standby.controls(outputs)
        return np.where(fallen_back, classical, self.controller.controls(outputs))

    def metrics(self) -> Columns:
        return {
            "fallback_rate": self.fallback_steps / np.maximum(self.controller.task.steps, 1),
            "handovers": self.handovers,
        }
