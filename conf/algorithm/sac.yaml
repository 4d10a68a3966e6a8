# Soft actor-critic: off-policy, with a stochastic policy and a learned temperature.
defaults:
  - /schema/algorithm@_here_: sac
  - shared/off_policy@_here_
  - _self_

actor_activation: silu
target_rate: 0.01 # the share of the way that target networks move at each of their updates
initial_temperature: 0.1 # the starting weight of the policy's entropy
temperature_learning_rate: 3.0e-3 # Adam's step size for that weight
target_entropy_per_action: -1.0 # the temperature steers the entropy towards this
