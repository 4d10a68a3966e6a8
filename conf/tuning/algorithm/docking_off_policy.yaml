# @package _global_
steps: 1_500_000
evaluation:
  interval_steps: 250_000
algorithm:
  num_envs: 64
  rollout_steps: 1
  # One second of thrust changes the value too little for a critic to tell actions apart.
  action_repeat: 10
  random_steps: 100_000
  discount: 0.997
