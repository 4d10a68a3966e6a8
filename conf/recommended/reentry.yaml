# Settings that work for task=reentry; docs/guides/configuration.md explains the format.

- when: {algorithm: ppo}
  set:
    task:
      segments:
        steps: 500
        altitude_spread_m: 1500.0
    randomization:
      train_margin: 0.15 # flights fail in the envelope's corners, which plain draws seldom reach
    algorithm:
      epochs: 3
      discount: 0.98
      gae_lambda: 0.9
      initial_log_std: -1.5
      entropy_weight: 0.015 # lasting noise stirs up poorly damped modes, so the policy damps them

- when: {algorithm: ppo, controller: residual}
  set:
    controller:
      authority: 1.0 # as in the paper
    algorithm:
      stream_weights: {precision: 2.0} # the paper's reward hardly notices an alpha error of 0.2 degrees

- when: {algorithm: [sac, td3, td7, mrq], budget: workstation}
  set:
    steps: 1_000_000
    evaluation:
      interval_steps: 250_000
    task:
      segments:
        steps: 500
        altitude_spread_m: 1500.0
    randomization:
      train_margin: 0.15 # flights fail in the envelope's corners, which plain draws seldom reach
    algorithm:
      num_envs: 64
      rollout_steps: 2
      random_steps: 25_000
      updates_per_transition: 0.0625
      batch_size: 256
      discount: 0.97
      actor_learning_rate: 3.0e-4
      critic_learning_rate: 5.0e-4
      normalise_observations: false # the task scales them

- when: {algorithm: [sac, td3], budget: workstation}
  set:
    network:
      hidden: [128, 128]

# A whole entry takes too many steps for one candidate, so gains are tuned on segments of it.
- when: {controller: tuned}
  set:
    task:
      segments:
        steps: 500
        altitude_spread_m: 1500.0
