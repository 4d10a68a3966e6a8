# MR.Q: TD3 on model-based features, with multi-step returns and scaled rewards.
defaults:
  - /schema/algorithm@_here_: mrq
  - shared/off_policy@_here_
  - _self_

critic_activation: elu
initialisation: xavier_uniform
weight_decay: 1.0e-4
max_critic_gradient_norm: 20.0
exploration_noise: 0.2 # its standard deviation, as a share of half the action range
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
encoder_horizon: 5 # steps that the encoder is unrolled for
dynamics_weight: 1.0 # in the encoder's loss, of the next latent state
reward_weight: 0.1 # in the encoder's loss, of the reward
terminal_weight: 0.1 # in the encoder's loss, of the episode's end
preactivation_weight: 1.0e-5 # penalises the policy's outputs before their tanh
reward_bins: 65 # of the encoder's reward prediction
reward_log_range: 10.0 # the outermost bins lie at exp(this) - 1
