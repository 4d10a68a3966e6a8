# Settings that work for task=earth_mars; docs/guides/configuration.md explains the format.

- when: {algorithm: direct}
  set:
    steps: 60_000
    algorithm:
      objective: node_sum # as the paper's reward; it also keeps the worst flights cheap
      penalty: [15, 100] # with less, the first rounds give up on Mars
      noise_scale: 30.0 # without it the law comes to rely on a noise-free flight
    evaluation:
      interval_steps: 15_000
      select: last # the algorithm chooses its law on a far larger ensemble than validation flies

# The paper's Table 4, with smaller batches and fewer epochs. budget=paper restores them.
- when: {algorithm: ppo}
  set:
    steps: 2_000_000
    algorithm:
      num_envs: 32
      rollout_steps: 160
      minibatch_size: 1280
      epochs: 4
      discount: 0.9999
      gae_lambda: 0.99
      learning_rate: 2.0e-4
      final_learning_rate_factor: 0.05
      clip_range: 0.25
      final_clip_range_factor: 0.4
      entropy_weight: 7.5e-4
      initial_log_std: 0.0
    network:
      hidden: [155, 127, 105]
      value_hidden: [124, 22, 4]
    evaluation:
      interval_steps: 100_000

# Corrections to the LQR law. A feed-forward error is never fed back, so exploration must be faint.
- when: {algorithm: ppo, controller: residual}
  set:
    controller:
      authority: 0.4
    algorithm:
      initial_log_std: -2.5
      entropy_weight: 0.0
      gae_lambda: 0.9
    evaluation:
      select: success_rate # the reward's tolerances admit laws that break a constraint slightly

- when: {algorithm: ppo, budget: paper}
  set:
    steps: 80_000_000
    algorithm:
      num_envs: 8
      rollout_steps: 3200
      minibatch_size: 3200
      epochs: 10
    evaluation:
      interval_steps: 1_000_000

# There are two gains, and every episode is a whole ensemble already.
- when: {controller: tuned}
  set:
    steps: 100_000
    controller:
      population: 8
      cases: 4
    evaluation:
      interval_steps: 20_000
