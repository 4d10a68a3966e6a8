# TD7: TD3 with learned embeddings, prioritised replay and policy checkpoints.
defaults:
  - /schema/algorithm@_here_: td7
  - shared/off_policy@_here_
  - _self_

critic_activation: elu
# In units of half the action range.
exploration_noise: 0.2
target_noise: 0.2
target_noise_limit: 0.5
target_interval: 50 # updates between copies of the target networks
priority_exponent: 0.4
min_priority: 1.0
encoder_hidden: [64, 64]
latent_size: 32
embedding_size: 32 # of the raw inputs to actor and critics
encoder_learning_rate: 3.0e-4
policy_checkpoints: false # true: updates wait for whole episodes, which suits few environments
assessment_episodes: 20 # at first an assessment takes one
long_assessments_after_updates: 750_000
record_reset_factor: 0.9
