"""PPO's gradient step by torch autograd: for any network, for GPUs, and as the oracle."""

from typing import Any

import numpy as np
import torch
from ray.rllib.core.columns import Columns

from spacectl.learning.ppo.batch import Batch
from spacectl.learning.ppo.losses import MAX_LOG_RATIO, Rates
from spacectl.learning.ppo.module import ActorCritic
from spacectl.learning.rllib import to_arrays, to_tensors

ADAM_EPSILON = 1e-5


class TorchUpdate:
    def __init__(self, module: ActorCritic, max_gradient_norm: float):
        self.module, self.max_gradient_norm = module, max_gradient_norm
        self.device = module.log_std.device
        groups: list[dict[str, Any]] = [
            {"params": module.policy_parameters()},
            {"params": module.critic.parameters()},
        ]
        self.optimiser = torch.optim.Adam(groups, eps=ADAM_EPSILON, foreach=True)

    def epoch(
        self, batch: Batch, sequences: np.ndarray, minibatches: int, rates: Rates
    ) -> np.ndarray:
        """Take a step on each share of the sequences, and return the mean of the FIGURES."""
        tensors = {  # a remote runner's arrays are read-only, which torch warns of
            name: torch.from_numpy(np.require(array, requirements="W")).to(self.device)
            for name, array in batch._asdict().items()
        }
        figures = []
        for minibatch in np.array_split(sequences, minibatches):
            figures.append(self._backward(tensors, minibatch, rates))
            self._apply(rates)
        return np.mean(figures, axis=0)

    def _backward(self, batch: dict[str, Any], sequences: np.ndarray, rates: Rates) -> np.ndarray:
        rows = torch.from_numpy(sequences.T.copy()).to(self.device)
        result = self.module.forward_train(
            {
                Columns.OBS: batch["x"][rows, : self.module.critic_inputs],
                Columns.ACTIONS: batch["action"][rows],
                "keep": batch["keep"][rows],
                "features": batch["features"][rows],
                "actor_memory": batch["actor_memory"][rows[0]],
                "critic_memory": batch["critic_memory"][rows[0]],
            }
        )
        weight, advantage = batch["weight"][rows], batch["advantage"][rows]

        def mean(values: torch.Tensor) -> torch.Tensor:
            return (values * weight).sum() / weight.sum()

        log_ratio = (result[Columns.ACTION_LOGP] - batch["log_prob"][rows]) * weight
        ratio = log_ratio.clamp(max=MAX_LOG_RATIO).exp()
        bounded = ratio.clamp(1 - rates.clip_range, 1 + rates.clip_range)
        policy_loss = -mean(torch.minimum(ratio * advantage, bounded * advantage))  # Eq. 7
        errors = result[Columns.VF_PREDS] - batch["value_target"][rows]
        value_loss = 0.5 * mean(errors.square().sum(-1))
        entropy = mean(result["entropy"])
        (policy_loss - rates.entropy_weight * entropy + value_loss).backward()
        figures = policy_loss, value_loss, entropy, mean(0.5 * log_ratio**2), mean(bounded != ratio)
        return np.array([figure.item() for figure in figures])

    def _apply(self, rates: Rates) -> None:
        learning_rates = rates.policy_learning_rate, rates.value_learning_rate
        for group, rate in zip(self.optimiser.param_groups, learning_rates, strict=True):
            group["lr"] = rate
            torch.nn.utils.clip_grad_norm_(group["params"], self.max_gradient_norm)
        self.optimiser.step()
        self.optimiser.zero_grad()

    def get_state(self) -> dict[str, Any]:
        return dict(to_arrays(self.optimiser.state_dict()))

    def set_state(self, state: dict[str, Any]) -> None:
        saved = to_tensors(state)
        own: dict[str, Any] = self.optimiser.state_dict() | {"state": {}}
        # Releases 0.1 and 0.2 had a parameter for each array, in the same order.
        for stored, group, wanted in zip(
            saved["param_groups"], self.optimiser.param_groups, own["param_groups"], strict=True
        ):
            entries = [saved["state"][i] for i in stored["params"] if i in saved["state"]]
            stored["params"] = wanted["params"]
            used = [
                (i, p) for i, p in zip(wanted["params"], group["params"], strict=True) if p.numel()
            ]
            for name in ("exp_avg", "exp_avg_sq") if entries else ():
                flat = torch.cat([entry[name].ravel() for entry in entries])
                for (i, p), part in zip(
                    used, flat.split([p.numel() for _, p in used]), strict=True
                ):
                    entry = own["state"].setdefault(i, {"step": entries[0]["step"].clone()})
                    entry[name] = part.reshape(p.shape).clone()
        self.optimiser.load_state_dict(saved | {"state": own["state"]})
