# @package _global_
algorithm:
  num_envs: 16
  rollout_steps: 128
  minibatch_size: 256
  epochs: 10
  discount: 0.98
