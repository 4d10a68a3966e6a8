# Settings that work for task=gym; docs/guides/configuration.md explains the format.

- when: {algorithm: [ppo, rllib_ppo]}
  set:
    algorithm:
      num_envs: 16
      rollout_steps: 128
      minibatch_size: 256
      epochs: 10
      discount: 0.98

- when: {algorithm: [sac, td3, td7, mrq, rllib_sac]}
  set:
    steps: 30_000
    evaluation:
      interval_steps: 5000
    algorithm:
      num_envs: 8
      random_steps: 2000
      updates_per_transition: 0.25
