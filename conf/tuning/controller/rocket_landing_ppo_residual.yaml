# @package _global_
# Corrections to the LQR law. A feed-forward error is never fed back, so exploration must be faint.
controller:
  authority: 0.2
algorithm:
  initial_log_std: -3.0
  learning_rate: 4.0e-4
