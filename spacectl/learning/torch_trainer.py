"""A base for users' learners, which leaves them only the learning to write."""

from abc import abstractmethod
from typing import Any, ClassVar, cast

import numpy as np
import torch

from spacectl.config.resolve import to_plain
from spacectl.config.schema import RunConfig
from spacectl.control.envs import TaskVectorEnv
from spacectl.control.loop import concatenate, episode_means
from spacectl.control.policy import Normaliser, Policy
from spacectl.errors import Diverged, UserError
from spacectl.learning.config import SamplingConfig
from spacectl.learning.global_random import GlobalRandom
from spacectl.learning.moments import RunningMoments
from spacectl.learning.nn.config import NetworkConfig
from spacectl.learning.nn.network import Network
from spacectl.learning.rllib import to_arrays, to_tensors
from spacectl.learning.trainer import Trainer
from spacectl.support.state import StatefulWithSettings
from spacectl.tasks.task import Columns

_NOT_FIGURES = ("is_success", "privileged")


class TorchTrainer(Trainer, StatefulWithSettings):
    """A subclass writes `iterate`, which trains `actor`. That gives actions, or choices' logits.

    Checkpoints hold the attributes that are torch modules, tensors, optimisers, arrays, numbers
    or generators, the environments, and the global random states that `iterate` draws from.
    """

    not_saved: ClassVar[tuple[str, ...]] = ("info", "_episodes")

    def __init__(self, config: RunConfig):
        torch.set_num_threads(config.launcher.cpus_per_run)
        torch.manual_seed(config.seed)
        self.config, self.steps = config, 0
        self._global_random = GlobalRandom(config.seed)
        settings = cast(SamplingConfig, config.algorithm)
        if settings.num_env_runners or settings.num_gpus:
            raise UserError(
                f"algorithm={settings.name} is a TorchTrainer, which uses one process and no GPU. "
                "Leave algorithm.num_env_runners and algorithm.num_gpus at 0."
            )
        self.env = TaskVectorEnv(config, settings.num_envs, "train", "SameStep")
        self.loop, actions = self.env.loop, self.env.loop.actions
        # The environment's own, of the latest step.
        self.raw_observation, self.info = self.env.reset(seed=config.seed)
        self.moments = RunningMoments(self.raw_observation.shape[1])
        self.moments.add(self.raw_observation)
        self._seen = RunningMoments(self.raw_observation.shape[1])
        self._seen.set_state(self.moments.get_state())
        outputs = int(actions.edges[-1]) if actions.discrete else len(actions.names)
        self.actor = self._network(len(self.moments.mean), outputs, len(actions.names))
        self._episodes: list[Columns] = []

    @abstractmethod
    def iterate(self) -> dict[str, float] | None:
        """Call `step` some times, and learn from that. What it returns is logged."""

    def make_critic(self, further_inputs: int = 0) -> Network:
        """A network of the run's kind, from the observation and any further inputs to a value."""
        return self._network(len(self.moments.mean) + further_inputs, 1, None)

    @property
    def observation(self) -> torch.Tensor:
        """Normalised, with a row for each environment."""
        return torch.from_numpy(self._normaliser()(self.raw_observation))

    def step(self, action: torch.Tensor) -> tuple[torch.Tensor, ...]:
        """Gives the reward, the next observation before any reset, `terminated` and `ended`."""
        self.raw_observation, reward, terminated, truncated, self.info = self.env.step(
            action.numpy(force=True)
        )
        if not np.isfinite(self.raw_observation).all():
            raise Diverged("Training met a NaN or infinite observation.")
        self.steps += len(reward)
        self._seen.add(self.raw_observation)
        ended, last = terminated | truncated, self.info.get("final_obs", self.raw_observation)
        if final := self.info.get("final_info"):
            names = (name for name in final if f"_{name}" in final and name not in _NOT_FIGURES)
            self._episodes.append({name: final[name][ended] for name in names})
        results = reward.astype(np.float32), self._normaliser()(last), terminated, ended
        return tuple(map(torch.from_numpy, results))

    def advance(self, until_steps: int) -> dict[str, float]:
        figures: dict[str, float] = {}
        while (before := self.steps) < until_steps:
            # The scale changes only here, so that an iteration's observations all share one.
            self.moments.set_state(self._seen.get_state())
            with self._global_random.in_use():
                figures = self.iterate() or {}
            if self.steps == before:
                raise RuntimeError("iterate took no step. Call self.step(action) in it.")
        means, self._episodes = episode_means(concatenate(self._episodes)), []
        logged = {f"learner/{name}": float(value) for name, value in figures.items()}
        if means:
            logged |= {f"scheduler/{name}": x for name, x in self.loop.contexts.figures().items()}
        return {f"train/{name}": value for name, value in means.items()} | logged

    def policy(self) -> Policy:
        names, config = list(self.loop.controller.observation_names), to_plain(self.config)
        return Policy(self.actor.layers(), self._normaliser(), self.loop.actions, names, config)

    def snapshot(self) -> dict[str, Any]:
        parts = {name: _state_of(part) for name, part in self._torch_parts().items()}
        random = to_arrays(torch.get_rng_state())
        return {"arrays": self.get_state(), "torch": to_arrays(parts), "random": random}

    def load_snapshot(self, snapshot: dict[str, Any]) -> None:
        self.set_state(snapshot["arrays"])
        self.raw_observation, self.info = self.loop.observation, self.env.privileged_info()
        for name, saved in to_tensors(snapshot["torch"]).items():
            if isinstance(part := getattr(self, name, None), torch.nn.Parameter):
                part.data.copy_(saved)
            elif isinstance(part, torch.Generator):
                part.set_state(saved)
            elif isinstance(saved, torch.Tensor):
                setattr(self, name, saved.requires_grad_(getattr(part, "requires_grad", False)))
            else:
                self._torch_parts()[name].load_state_dict(saved)
        torch.set_rng_state(to_tensors(snapshot["random"]))

    def close(self) -> None:
        self.env.close()

    def _torch_parts(self) -> dict[str, Any]:
        return {
            name: part
            for name, part in vars(self).items()
            if isinstance(part, torch.Tensor | torch.Generator) or hasattr(part, "load_state_dict")
        }

    def _normaliser(self) -> Normaliser:
        return self.moments.normaliser(std_floor=1e-3)

    def _network(self, inputs: int, outputs: int, actions: int | None) -> Network:
        settings = cast(NetworkConfig, self.config.network)
        return cast(Network, settings.network(self.config, inputs, outputs, actions))


def _state_of(part: Any) -> Any:
    if isinstance(part, torch.Generator):
        return part.get_state()
    return part if isinstance(part, torch.Tensor) else part.state_dict()
