# Settings that work for any task; docs/guides/configuration.md explains the format.

- when: {algorithm: [sac, td3, td7, mrq]}
  set:
    network: {activation: null} # each has its own, for the actor and for the critics

- when: {algorithm: es}
  set:
    steps: 30_000_000
    network: {hidden: [16]}
    evaluation: {interval_steps: 2_000_000, law_as_floor: true}

# Appendices E and F of Fabisch et al.: what the four algorithms share, or most of them.
- when: {algorithm: [sac, td3, td7, mrq], budget: paper}
  set:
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

# Appendix E of Fabisch et al.
- when: {algorithm: sac, budget: paper}
  set:
    algorithm:
      random_steps: 5000
      critic_learning_rate: 1.0e-3
      policy_delay: 1
      target_rate: 5.0e-3
      initial_temperature: 1.0
      temperature_learning_rate: 1.0e-3
      target_entropy_per_action: -1.0

# Appendix E of Fabisch et al.
- when: {algorithm: td3, budget: paper}
  set:
    algorithm:
      target_rate: 5.0e-3
      exploration_noise: 0.2
      target_noise: 0.2
      target_noise_limit: 0.5

# Appendix E of Fabisch et al.
- when: {algorithm: td7, budget: paper}
  set:
    algorithm:
      exploration_noise: 0.1
      target_noise: 0.2
      target_noise_limit: 0.5
      target_interval: 250
      encoder_hidden: [256, 256]
      latent_size: 256
      embedding_size: 256
      encoder_learning_rate: 3.0e-4
      policy_checkpoints: true

# Appendix E of Fabisch et al.
- when: {algorithm: mrq, budget: paper}
  set:
    network:
      hidden: [512, 512]
      value_hidden: [512, 512, 512]
    algorithm:
      random_steps: 10_000
      return_steps: 3
      policy_delay: 1
      exploration_noise: 0.2
      target_noise: 0.2
      target_noise_limit: 0.3
      target_interval: 250
      encoder_hidden: [512, 512]
      latent_size: 512
      embedding_size: 256
      encoder_learning_rate: 1.0e-4
      encoder_updates: 250
      encoder_horizon: 5
