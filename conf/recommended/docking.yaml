# Settings that work for task=docking; docs/guides/configuration.md explains the format.

- when: {algorithm: [ppo, rllib_ppo]}
  set:
    algorithm:
      discount: 0.997

- when: {algorithm: [rllib_appo, rllib_impala]}
  set:
    steps: 4_000_000
    algorithm:
      num_envs: 128
      rollout_steps: 8
      action_repeat: 20 # as for the off-policy learners below
      discount: 0.997
      learning_rate: 2.0e-3
      entropy_weight: 0.0

- when: {algorithm: [sac, td3, td7, mrq]}
  set:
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

- when: {algorithm: sac}
  set:
    algorithm:
      initial_temperature: 0.01
      target_entropy_per_action: 0.0

- when: {algorithm: [td3, td7]}
  set:
    algorithm:
      exploration_noise: 0.3
      target_noise: 0.1

- when: {algorithm: mrq}
  set:
    steps: 6_000_000 # it is the slowest of the four to start docking
    algorithm:
      exploration_noise: 0.3
      target_noise: 0.1
