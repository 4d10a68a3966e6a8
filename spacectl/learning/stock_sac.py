"""`algorithm=rllib_sac`."""

from typing import Any, cast

from ray.rllib.algorithms.sac import SACConfig
from ray.rllib.core import DEFAULT_MODULE_ID
from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig

from spacectl.learning.nn.config import MlpConfig
from spacectl.learning.off_policy.config import StockSacConfig
from spacectl.learning.rllib import to_arrays, to_tensors
from spacectl.learning.stock import StockTrainer


class StockSac(StockTrainer):
    """Its replay buffer holds Python objects and is not saved: a resumed run fills it afresh."""

    def rllib_config(self) -> SACConfig:
        settings = cast(StockSacConfig, self.run.algorithm)
        widths = cast(MlpConfig, self.run.network).widths(
            self.loop.observation.shape[1], len(self.loop.actions.names)
        )
        model = DefaultModelConfig(fcnet_hiddens=widths, fcnet_activation="relu")
        config = SACConfig().rl_module(model_config=model)
        config.env_runners(
            rollout_fragment_length=max(settings.rollout_steps, settings.return_steps)
        )
        # RLlib counts the local env runner among those that sample, though it may not.
        runners = settings.num_env_runners
        intensity = settings.updates_per_transition * settings.batch_size
        config.training(
            train_batch_size_per_learner=settings.batch_size,
            training_intensity=intensity * max(runners, 1) / (runners + 1),
            num_steps_sampled_before_learning_starts=settings.random_steps,
            replay_buffer_config={"type": "EpisodeReplayBuffer", "capacity": settings.buffer_size},
            gamma=settings.discount,
            n_step=settings.return_steps,
            actor_lr=settings.actor_learning_rate,
            critic_lr=settings.critic_learning_rate,
            alpha_lr=settings.temperature_learning_rate,
            initial_alpha=settings.initial_temperature,
            tau=settings.target_rate,
        )
        return cast(SACConfig, config)

    def snapshot(self) -> dict[str, Any]:
        log_temperature = self.learner.curr_log_alpha[DEFAULT_MODULE_ID]
        return super().snapshot() | {"log_temperature": to_arrays(log_temperature)}

    def load_snapshot(self, snapshot: dict[str, Any]) -> None:
        super().load_snapshot(snapshot)
        saved = to_tensors(snapshot["log_temperature"])
        self.learner.curr_log_alpha[DEFAULT_MODULE_ID].data.copy_(saved)
