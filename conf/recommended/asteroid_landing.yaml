# Settings that work for task=asteroid_landing; docs/guides/configuration.md explains the format.

- include: mars_landing

- when: {algorithm: ppo}
  set:
    algorithm:
      initial_log_std: -0.8
      stream_weights: {fuel: 3.0}
