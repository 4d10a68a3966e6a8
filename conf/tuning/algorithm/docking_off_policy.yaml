# @package _global_
algorithm:
  num_envs: 256
  rollout_steps: 1
  # One second of thrust changes the value too little for a critic to tell actions apart.
  action_repeat: 20
  random_steps: 200_000
  updates_per_transition: 0.05
  discount: 0.998
  normalise_observations: false # early flights stray far, and would shrink the docking region
