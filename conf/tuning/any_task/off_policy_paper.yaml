# @package _global_
# Appendices E and F of Fabisch et al.: what the four algorithms share, or most of them.
network:
  hidden: [256, 256]
  value_hidden: [256, 256]

algorithm:
  num_envs: 1
  rollout_steps: 1
  action_repeat: 1
  random_steps: 25_000
  updates_per_transition: 1.0
  buffer_size: 2_000_000
  min_context_buffer_size: 200_000
  batch_size: 256
  discount: 0.99
  return_steps: 1
  actor_learning_rate: 3.0e-4
  critic_learning_rate: 3.0e-4
  normalise_observations: false
  actor_output_gain: 1.0
  policy_delay: 2
