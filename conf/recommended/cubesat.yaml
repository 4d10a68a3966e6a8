# Settings that work for task=cubesat; docs/guides/configuration.md explains the format.

- when: {algorithm: [ppo, skip_ppo]}
  set:
    algorithm:
      num_envs: 512
      rollout_steps: 32
      minibatch_size: 1024
      epochs: 3
      discount: 0.97
      gae_lambda: 0.85
      initial_log_std: -1.0
      final_learning_rate_factor: 0.02

- when: {algorithm: [ppo, skip_ppo], network: split}
  set:
    network:
      subnetworks:
        wheels: {actions: [0, 1, 2], state: ACTIVE}
        torquers: {actions: [3, 4, 5], state: ACTIVE}

# What the stages of Djebko et al. share; Stable-Baselines3's defaults where they give no value.
- when: {algorithm: [ppo, skip_ppo], budget: paper}
  set:
    steps: 500_000_000
    algorithm:
      num_envs: 8
      minibatch_size: 64
      epochs: 10
      gae_lambda: 0.95
      initial_log_std: -2.0
      final_learning_rate_factor: 1.0
    network:
      hidden: [64, 64, 64]
      value_hidden: [64, 64, 64, 64]

# Gains are tuned on episodes as long as those that score them. A few gains need far fewer steps
# than a network does.
- when: {controller: tuned}
  set:
    steps: 4_000_000
    evaluation:
      interval_steps: 1_000_000
    task:
      training: {max_steps: null}
