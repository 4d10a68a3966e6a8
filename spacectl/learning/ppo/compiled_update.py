"""The same gradient step as torch_update.py, compiled, tile by tile."""

import numpy as np

from spacectl.learning.nn import kernels
from spacectl.learning.nn.network import CompiledNetwork, FlatParameters
from spacectl.learning.ppo import losses
from spacectl.learning.ppo.batch import Batch
from spacectl.learning.ppo.module import ActorCritic
from spacectl.learning.ppo.torch_update import ADAM_EPSILON
from spacectl.state import Stateful

# With 64-wide layers this is the largest power of two for which OpenBLAS uses its small-matrix
# kernels, which skip the repacking of operands.
_TILE_ROWS = 128
_FEWEST_SEQUENCES = 16


class Adam(Stateful):
    def __init__(self, flat: FlatParameters):
        self.flat = flat
        self.moments = np.zeros((2, len(flat.values)), np.float32)
        self.count = 0

    def step(self, learning_rate: float, max_norm: float) -> None:
        flat = self.flat
        self.count += 1
        kernels.adam_step(
            flat.values,
            flat.gradient,
            self.moments,
            self.count,
            learning_rate,
            max_norm,
            ADAM_EPSILON,
        )


class CompiledUpdate(Stateful):
    def __init__(
        self,
        module: ActorCritic,
        max_gradient_norm: float,
        flats: tuple[FlatParameters, FlatParameters],
        networks: tuple[CompiledNetwork, CompiledNetwork],
    ):
        self.module, self.max_gradient_norm = module, max_gradient_norm
        self.flats, (self.actor, self.critic) = flats, networks
        self.policy_adam, self.value_adam = map(Adam, flats)

    @classmethod
    def of(cls, module: ActorCritic, max_gradient_norm: float) -> "CompiledUpdate | None":
        """None unless both networks have a compiled twin."""
        flats = (
            FlatParameters(module.policy_parameters()),
            FlatParameters(module.critic.parameters()),
        )
        actor, critic = module.actor.compiled(flats[0]), module.critic.compiled(flats[1])
        return cls(module, max_gradient_norm, flats, (actor, critic)) if actor and critic else None

    def load(self, batch: Batch) -> None:
        self.batch = batch

    def backward(self, sequences: np.ndarray, rates: losses.Rates) -> np.ndarray:
        batch, module, policy = self.batch, self.module, self.flats[0]
        for flat in self.flats:
            kernels.transpose_matrices(flat.values, flat.transposed, flat.matrices)
        figures = np.zeros(len(losses.FIGURES))
        share = 1.0 / float(batch.weight[sequences].sum())
        if module.discrete:
            policy_loss, head = losses.choice_loss, [module.edges]
        elif module.gsde:
            policy_loss = losses.gsde_loss  # type: ignore[assignment]
            variance = np.exp(2 * policy.view(policy.values, module.log_std)) * module.feature_mask
            head = [batch.features, variance, policy.view(policy.gradient, module.log_std)]
        else:
            policy_loss = losses.gaussian_loss  # type: ignore[assignment]
            head = [policy.view(flat, module.log_std) for flat in (policy.values, policy.gradient)]
        taken = batch.action, batch.log_prob, batch.advantage, batch.weight
        constants = (*taken, *head, share, rates.clip_range, rates.entropy_weight, figures)

        per_tile = max(_TILE_ROWS // sequences.shape[1], _FEWEST_SEQUENCES)
        recurrent = module.actor.memory_size > 0
        actor_memory = critic_memory = keep = batch.keep  # placeholders unless recurrent
        for start in range(0, len(sequences), per_tile):
            tile = sequences[start : start + per_tile].T
            rows = tile.ravel()
            x = batch.x.take(rows, 0)
            if recurrent:
                actor_memory, critic_memory = (
                    batch.actor_memory[tile[0]],
                    batch.critic_memory[tile[0]],
                )
                keep = batch.keep[rows].reshape(tile.shape)
            outputs = self.actor.forward(x, actor_memory, keep)
            policy_loss(outputs, rows, *constants)  # type: ignore[arg-type]
            self.actor.backward(outputs)
            values = self.critic.forward(x, critic_memory, keep)
            losses.value_loss(values, rows, batch.value_target, batch.weight, share, figures)
            self.critic.backward(values)
        return figures

    def apply(self, rates: losses.Rates) -> None:
        self.policy_adam.step(rates.policy_learning_rate, self.max_gradient_norm)
        self.value_adam.step(rates.value_learning_rate, self.max_gradient_norm)
