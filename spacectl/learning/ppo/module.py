"""PPO's RLModule: separate policy and value networks."""

import math
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from ray.rllib.core.columns import Columns

from spacectl.control.policy import Normaliser
from spacectl.learning.acting import ActingModule
from spacectl.learning.env_runner import Explorer
from spacectl.learning.nn.network import Network
from spacectl.learning.objective_loop import objective_stream_count
from spacectl.learning.ppo.explorers import (
    ChoiceExplorer,
    CompiledGaussianExplorer,
    GaussianExplorer,
    GsdeExplorer,
)
from spacectl.learning.ppo.losses import GSDE_VARIANCE_FLOOR
from spacectl.learning.ppo.returns import ValueHeads
from spacectl.learning.rllib import to_arrays


class ActorCritic(ActingModule):
    def setup(self) -> None:
        run = self.model_config["run"]
        inputs, actions = self.observation_space.shape[0], self.action_space.shape[0]
        self.discrete = isinstance(self.action_space, spaces.MultiDiscrete)
        # Axis i's logits are those from edges[i] up to edges[i + 1].
        self.edges = np.cumsum([0, *(self.action_space.nvec if self.discrete else [])])
        self.heads = ValueHeads(run.algorithm, self.model_config["reward_streams"])
        outputs = int(self.edges[-1]) if self.discrete else actions
        self.actor: Network = run.network.network(run, inputs, outputs, actions)
        values = len(self.heads.discounts) + objective_stream_count(run)
        # The critic's inputs are the policy's, followed by any privileged ones.
        self.inputs, self.critic_inputs = inputs, inputs + self.model_config.get("privileged", 0)
        self.critic: Network = run.network.network(run, self.critic_inputs, values, None)
        self.gsde, self.gsde_steps = run.algorithm.gsde, run.algorithm.gsde_steps
        self.feature_mask = mask = self.actor.feature_mask()
        shape = (0,) if self.discrete else mask.shape if self.gsde else mask.shape[1:]
        self.log_std = torch.nn.Parameter(torch.full(shape, run.algorithm.initial_log_std))

    def policy_parameters(self) -> list[torch.nn.Parameter]:
        return [*(p for p in self.actor.parameters() if p.requires_grad), self.log_std]

    def set_noise(self, std: float) -> None:
        """Explore with about this spread on each learned output."""
        # With gSDE the noise is a sum over the features, each about a half in size.
        features = self.feature_mask.sum(axis=0).mean()
        self.log_std.data.fill_(math.log(2 * std / math.sqrt(features) if self.gsde else std))

    def explorer(self, normaliser: Normaliser) -> Explorer:
        if self.discrete:
            return ChoiceExplorer(self.actor, normaliser, self.edges)
        if self.gsde:
            return GsdeExplorer(self.actor, normaliser, to_arrays(self.log_std), self.gsde_steps)
        gaussian = CompiledGaussianExplorer if self.actor.compiles else GaussianExplorer
        return gaussian(self.actor, normaliser, to_arrays(self.log_std))

    def _forward(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
        """Log-probabilities, entropies and values of a minibatch, shaped (step, sequence)."""
        x, action, keep = batch[Columns.OBS], batch[Columns.ACTIONS], batch["keep"]
        outputs = self.actor(x[..., : self.inputs], batch["actor_memory"], keep)
        if self.discrete:
            axes = outputs.split(np.diff(self.edges).tolist(), dim=-1)
            logs = [logits.log_softmax(-1) for logits in axes]
            log_prob = sum(
                log.gather(-1, action[..., [i]].long())[..., 0] for i, log in enumerate(logs)
            )
            entropy = -sum((log.exp() * log).sum(-1) for log in logs)
        else:
            std = self.log_std.exp()
            if self.gsde:
                variance = batch["features"] ** 2 @ (std**2 * std.new_tensor(self.feature_mask))
                std = (variance + GSDE_VARIANCE_FLOOR).sqrt()
            gaussian = torch.distributions.Normal(outputs, std, validate_args=False)
            log_prob, entropy = gaussian.log_prob(action).sum(-1), gaussian.entropy().sum(-1)
        values = self.critic(x, batch["critic_memory"], keep)
        return {Columns.ACTION_LOGP: log_prob, "entropy": entropy, Columns.VF_PREDS: values}
