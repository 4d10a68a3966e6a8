# @package _global_
steps: 3_000_000
algorithm:
  num_envs: 256
  rollout_steps: 1
  # One second of thrust changes the value too little for a critic to tell actions apart.
  action_repeat: 20
  updates_per_transition: 0.05
  discount: 0.995
  # Early flights break the speed limit at great cost and stray far. They must be few and soon
  # forgotten, and must not set the scale of the observations.
  random_steps: 50_000
  buffer_size: 50_000
  min_context_buffer_size: 1000
  normalise_observations: false
  actor_learning_rate: 3.0e-4
