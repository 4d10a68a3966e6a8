# Settings that work for task=inspection; docs/guides/configuration.md explains the format.

- when: {algorithm: ppo}
  set:
    steps: 2_000_000
    algorithm:
      discount: 0.995
      # Exploring burns fuel. With the usual spread, the policy learns to end its episodes early.
      initial_log_std: -1.7
      imitation: {noise: 0.003, share: 0.6} # the law coasts, on a few thousandths of full thrust
    evaluation:
      interval_steps: 250_000
      select: success_rate

# Gains are tuned on the reward that scores them, with the full cost of delta-v from the start.
- when: {controller: tuned}
  set:
    task:
      curriculum: {enabled: false}
    controller:
      cases: 8
