# TD7: TD3 with learned embeddings, prioritised replay and policy checkpoints.
defaults:
  - /schema/algorithm@_here_: td7
  - shared/off_policy@_here_
  - _self_

critic_activation: elu
exploration_noise: 0.2 # its standard deviation, as a share of half the action range
target_noise: 0.2
target_noise_limit: 0.5
target_interval: 50 # updates between copies of the target networks
priority_exponent: 0.4 # on the critics' error, which gives a transition's priority in replay
min_priority: 1.0 # smaller errors count as this one
encoder_hidden: [64, 64] # the widths of the encoder's layers
latent_size: 32 # the length of the encoder's output
embedding_size: 32 # of the raw inputs to actor and critics
encoder_learning_rate: 3.0e-4 # Adam's step size for the encoder
policy_checkpoints: false # true: updates wait for whole episodes, which suits few environments
assessment_episodes: 20 # in a long assessment of a policy checkpoint; at first it takes one
long_assessments_after_updates: 750_000 # when assessments become long
record_reset_factor: 0.9 # the record return is multiplied by this at that point
