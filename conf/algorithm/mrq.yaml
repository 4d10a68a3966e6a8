# MR.Q: TD3 on model-based features, with multi-step returns and scaled rewards.
defaults:
  - /schema/algorithm@_here_: mrq
  - shared/off_policy@_here_
  - _self_

critic_activation: elu
initialisation: xavier_uniform
weight_decay: 1.0e-4
max_critic_gradient_norm: 20.0
# In units of half the action range.
exploration_noise: 0.2
target_noise: 0.2
target_noise_limit: 0.3
target_interval: 50 # updates between copies of the target networks
priority_exponent: 0.4
min_priority: 1.0
encoder_hidden: [64, 64]
latent_size: 64
embedding_size: 32 # of the action
encoder_learning_rate: 1.0e-3
encoder_updates: 10 # in a row, after each copy
encoder_horizon: 5
dynamics_weight: 1.0
reward_weight: 0.1
terminal_weight: 0.1
preactivation_weight: 1.0e-5
reward_bins: 65
reward_log_range: 10.0 # the outermost bins lie at exp(this) - 1
