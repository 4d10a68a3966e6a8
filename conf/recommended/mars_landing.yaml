# Settings that work for task=mars_landing; docs/guides/configuration.md explains the format.

- when: {algorithm: ppo}
  set:
    algorithm:
      num_envs: 256
      rollout_steps: 60
      minibatch_size: 1280
      epochs: 3
      discount: 0.95
      gae_lambda: 0.9
      initial_log_std: -1.2
      learning_rate: 1.5e-3
      final_learning_rate_factor: 0.02
      stream_discounts: {landing: 0.995, precision: 0.995}
      stream_weights: {landing: 0.1}
    # The paper's return does not tell a 0.2 m miss from a 2 m one, and the rates anneal to nearly 0.
    evaluation:
      select: last

# Near Table 1's sizes, in the multiples of 16 that run fastest.
- when: {algorithm: ppo, network: [mlp, gru]}
  set:
    network:
      hidden: [48, 32, 32]
      value_hidden: [48, 32, 16]

# The authors' learning settings, as far as PPO's keys express them: about 30,000 episodes in
# batches of 32, Table 1's networks, the paper's reward and observations in SI units.
- when: {algorithm: ppo, budget: paper}
  set:
    steps: 9_000_000
    task:
      observation_knees: null
      training: {precision_bonus: 0.0}
    network:
      hidden: null
      value_hidden: null
    algorithm:
      num_envs: 32
      rollout_steps: 300
      minibatch_size: 9600
      epochs: 20
      gae_lambda: 1.0
      learning_rate: 1.5e-4
      value_learning_rate: 2.3e-3
      final_learning_rate_factor: 1.0
      initial_log_std: -0.5
      clip_range: 0.1
      kl_target: 0.001
      max_gradient_norm: 30.0
      observation_std_floor: 0.1
      # The authors scale each stream by 1 - its discount.
      stream_weights: {landing: 0.1, fuel: 1.0}

# Gains are tuned on the reward that scores them.
- when: {controller: tuned}
  set:
    task:
      training: {precision_bonus: 0.0}
