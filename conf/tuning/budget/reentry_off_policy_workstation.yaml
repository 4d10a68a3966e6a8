# @package _global_
steps: 1_000_000
evaluation:
  interval_steps: 250_000
task:
  segments:
    steps: 500
    altitude_spread_m: 1500.0
randomization:
  train_margin: 0.15 # flights fail in the envelope's corners, which plain draws seldom reach
algorithm:
  num_envs: 64
  rollout_steps: 2
  random_steps: 25_000
  updates_per_transition: 0.0625
  batch_size: 256
  discount: 0.97
  actor_learning_rate: 3.0e-4
  critic_learning_rate: 5.0e-4
  normalise_observations: false # the task scales them
