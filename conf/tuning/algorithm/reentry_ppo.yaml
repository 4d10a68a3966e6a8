# @package _global_
task:
  segments:
    steps: 500
    altitude_spread_m: 1500.0
randomization:
  train_margin: 0.15 # flights fail in the envelope's corners, which plain draws seldom reach
algorithm:
  epochs: 3
  discount: 0.98
  gae_lambda: 0.9
  initial_log_std: -1.5
  entropy_weight: 0.015 # lasting noise stirs up poorly damped modes, so the policy damps them
