# @package _global_
# Corrections to the LQR law. A feed-forward error is never fed back, so exploration must be faint.
controller:
  authority: 0.4
algorithm:
  initial_log_std: -2.5
  entropy_weight: 0.0
  gae_lambda: 0.9
evaluation:
  select: success_rate # the reward's tolerances admit laws that break a constraint slightly
