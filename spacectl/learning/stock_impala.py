"""`algorithm=rllib_impala` and `algorithm=rllib_appo`."""

from typing import Any, cast

from ray.rllib.algorithms.appo import APPOConfig
from ray.rllib.algorithms.impala import IMPALAConfig

from spacectl.learning.config import AppoConfig, ImpalaConfig
from spacectl.learning.stock import StockTrainer


class StockImpala(StockTrainer):
    def rllib_config(self) -> Any:
        return self.with_settings(IMPALAConfig())

    def with_settings(self, config: Any) -> Any:
        settings = cast(ImpalaConfig, self.run.algorithm)
        config.rl_module(model_config=self.mlp())
        config.env_runners(rollout_fragment_length=settings.rollout_steps)
        return config.training(
            train_batch_size_per_learner=settings.num_envs * settings.rollout_steps,
            gamma=settings.discount**settings.action_repeat,
            lr=settings.learning_rate,
            entropy_coeff=settings.entropy_weight,
            vf_loss_coeff=settings.value_weight,
            grad_clip=settings.max_gradient_norm,
            vtrace_clip_rho_threshold=settings.max_importance_weight,
            vtrace_clip_pg_rho_threshold=settings.max_importance_weight,
        )


class StockAppo(StockImpala):
    def rllib_config(self) -> Any:
        settings = cast(AppoConfig, self.run.algorithm)
        return self.with_settings(APPOConfig()).training(
            clip_param=settings.clip_range,
            # Each batch is used up before the next arrives, so a longer buffer would stay empty.
            circular_buffer_num_batches=1,
            circular_buffer_iterations_per_batch=settings.updates_per_batch,
            target_network_update_freq=settings.target_interval,
        )
