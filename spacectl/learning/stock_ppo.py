"""`algorithm=rllib_ppo`."""

from typing import cast

from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig

from spacectl.control.network import Layer
from spacectl.learning.config import OnPolicyConfig
from spacectl.learning.nn.config import MlpConfig
from spacectl.learning.stock import StockTrainer, stock_layers


class StockPpo(StockTrainer):
    def rllib_config(self) -> PPOConfig:
        settings = cast(OnPolicyConfig, self.run.algorithm)
        network = cast(MlpConfig, self.run.network)
        model = DefaultModelConfig(
            fcnet_hiddens=network.widths(
                self.loop.observation.shape[1], len(self.loop.actions.names)
            ),
            fcnet_activation=network.activation or "tanh",
            vf_share_layers=False,
            free_log_std=not self.loop.actions.discrete,
        )
        config = PPOConfig().rl_module(model_config=model)
        config.training(
            train_batch_size_per_learner=settings.num_envs * settings.rollout_steps,
            minibatch_size=settings.minibatch_size,
            num_epochs=settings.epochs,
            gamma=settings.discount,
            lambda_=settings.gae_lambda,
            lr=settings.learning_rate,
            clip_param=settings.clip_range,
            entropy_coeff=settings.entropy_weight,
            grad_clip=settings.max_gradient_norm,
        )
        return cast(PPOConfig, config)

    def actor_layers(self) -> list[Layer]:
        return stock_layers(self.module.encoder.actor_encoder, self.module.pi)
