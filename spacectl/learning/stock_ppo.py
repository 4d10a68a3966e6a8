"""`algorithm=rllib_ppo`."""

from typing import cast

from ray.rllib.algorithms.ppo import PPOConfig

from spacectl.learning.config import OnPolicyConfig
from spacectl.learning.stock import StockTrainer


class StockPpo(StockTrainer):
    def rllib_config(self) -> PPOConfig:
        settings = cast(OnPolicyConfig, self.run.algorithm)
        config = PPOConfig().rl_module(model_config=self.mlp())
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
