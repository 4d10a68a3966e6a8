"""Teach the policy to command what the classical law would, by DAgger (Ross et al., 2011).

At first the law is in control. The policy then takes over one environment after another, while
the law goes on saying what it would have done. So the policy learns to recover from its own errors.
"""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import torch

from spacectl.config.registry import schema_of
from spacectl.config.schema import RunConfig
from spacectl.control.architectures.controllers import Classical
from spacectl.control.loop import ControlLoop
from spacectl.control.policy import Normaliser
from spacectl.errors import Diverged
from spacectl.learning.env_runner import Rollout, Sampler
from spacectl.learning.moments import normalise
from spacectl.learning.ppo.config import PpoConfig
from spacectl.learning.ppo.explorers import NetworkExplorer
from spacectl.learning.ppo.module import ActorCritic
from spacectl.learning.rllib import to_arrays, to_tensors
from spacectl.support.state import Stateful
from spacectl.tasks.task import Columns

# No env runner has this number, so imitation meets cases of its own.
_RUNNER = 2**16
# By this share of the imitation, the policy is in control of every environment.
_HANDED_OVER_AT = 0.3
# The loss is quadratic below this error, in half ranges, and linear above it. A law that coasts
# must be copied closely near zero, and one that switches must not be averaged.
_QUADRATIC_BELOW = 0.003
_MINIBATCH_SIZE = 512


class Pupil(NetworkExplorer):
    """Acts without noise, but leaves the first `law_rows` environments to the law."""

    def __init__(self, imitation: "Imitation", normaliser: Normaliser, law_rows: int):
        super().__init__(imitation.module.actor, normaliser)
        self.law, self.loop, self.law_rows = imitation.law, imitation.sampler.loop, law_rows

    def act(
        self, observation: np.ndarray, memory: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, Columns]:
        extras = {"memory": memory.copy(), "taught": self._ask_law()}
        action = self.loop.actions.best(self.outputs(observation, memory)[0])
        action[: self.law_rows] = extras["taught"][: self.law_rows]
        return action, extras

    def hold(self, action: np.ndarray, loop: ControlLoop, going_on: np.ndarray) -> np.ndarray:
        self._ask_law()  # its filters move on in every step
        return super().hold(action, loop, going_on)

    def _ask_law(self) -> np.ndarray:
        if (started := (self.loop.task.steps == 0).nonzero()[0]).size:
            self.law.reset(started)
        return self.loop.actions.nearest(self.law.controls(np.empty((self.loop.n, 0))))


class Imitation(Stateful):
    """It has its own batch of environments, in the learner's process."""

    not_saved: ClassVar[tuple[str, ...]] = ("module",)

    def __init__(self, run: RunConfig, settings: PpoConfig, module: ActorCritic):
        self.settings, self.module = settings, module
        unscheduled = replace(run, scheduler=schema_of("scheduler", "uniform")(name="uniform"))
        loop = ControlLoop(unscheduled, settings.num_envs, "train")
        self.sampler = Sampler(loop, run.seed, _RUNNER)
        self.law = Classical(run, loop.task)
        self.parameters = tuple(p for p in module.actor.parameters() if p.requires_grad)
        self.optimiser = torch.optim.Adam(self.parameters, fused=True)

    def collect(self, normaliser: Normaliser, progress: float) -> tuple[Rollout, Columns]:
        law_rows = round(self.settings.num_envs * max(1 - progress / _HANDED_OVER_AT, 0))
        return self.sampler.collect(Pupil(self, normaliser, law_rows), self.settings.rollout_steps)

    def learn(self, rollout: Rollout, normaliser: Normaliser, progress: float) -> float:
        """Fit the policy to the law's commands in `rollout`, and return the mean loss."""
        actor, plan = self.module.actor, self.settings.imitation
        x = self._in_sequences(normalise(normaliser, rollout.observation))
        memory, taught = (self._in_sequences(rollout.extras[key]) for key in ("memory", "taught"))
        taught = taught if actor.learned is None else taught[..., actor.learned]
        keep = self._in_sequences(rollout.continued)
        self.optimiser.param_groups[0]["lr"] = plan.learning_rate * (1 - progress)
        count, losses = max(keep.numel() // _MINIBATCH_SIZE, 1), []
        for _ in range(plan.epochs):
            order = torch.from_numpy(self.sampler.rng.permutation(x.shape[1]))
            for rows in order.tensor_split(min(count, len(order))):
                outputs = actor(x[:, rows], memory[0, rows], keep[:, rows])
                loss = self._losses(outputs, taught[:, rows]).mean()
                torch.autograd.backward(loss)
                self.optimiser.step()
                self.optimiser.zero_grad()
                losses.append(loss.detach())
        mean_loss = torch.stack(losses).mean().item()
        if not np.isfinite(mean_loss):
            raise Diverged("Imitation met a NaN or infinite command. Check the classical law.")
        return mean_loss

    def _in_sequences(self, array: np.ndarray) -> torch.Tensor:
        """From (step, environment, ...) to (step, sequence, ...), without any steps left over."""
        unroll = min(self.module.actor.unroll, len(array))
        parts = np.split(array[: len(array) // unroll * unroll], len(array) // unroll)
        joined = torch.from_numpy(np.concatenate(parts, axis=1))
        return joined.to(self.module.log_std.device, torch.float32)

    def _losses(self, outputs: torch.Tensor, taught: torch.Tensor) -> torch.Tensor:
        """By step, sequence and action."""
        if self.module.discrete:
            axes = outputs.split(np.diff(self.module.edges).tolist(), dim=-1)
            chosen = taught.long().unsqueeze(-1).unbind(-2)
            pairs = zip(axes, chosen, strict=True)
            return -torch.cat([axis.log_softmax(-1).gather(-1, i) for axis, i in pairs], -1)
        # An output beyond a limit is clipped, so it is no error where the law is at that limit.
        beyond = (taught.abs() >= 1) & (outputs * taught >= 1)
        return torch.nn.functional.smooth_l1_loss(
            torch.where(beyond, taught, outputs), taught, reduction="none", beta=_QUADRATIC_BELOW
        )

    def get_state(self) -> dict[str, Any]:
        return super().get_state() | {"adam": to_arrays(self.optimiser.state_dict())}

    def set_state(self, state: dict[str, Any]) -> None:
        super().set_state({name: value for name, value in state.items() if name != "adam"})
        self.optimiser.load_state_dict(to_tensors(state["adam"]))
