# @package _global_
# Corrections to the LQR law. A feed-forward error is never fed back, so exploration must be faint.
controller:
  authority: 0.2
task:
  training:
    noise: true # a law trained without it leaves no room under the cap for the feedback
algorithm:
  initial_log_std: -3.5
  entropy_weight: 0.0
  learning_rate: 3.0e-4
  gae_lambda: 0.9
