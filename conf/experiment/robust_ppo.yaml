# @package _global_
# Both robust trajectories by the paper's own method, PPO from zero gains (Chaudhary et al.).
defaults:
  - override /task: earth_mars

evaluation:
  episodes: 10 # ensembles; one would decide no comparison

# PPO has under a third of the paper's steps and a quarter of its samples. With the paper's wide
# exploration, the first millions of steps would go to taming unstable gains.
study:
  workstation: # 1 to 6 CPU-minutes a PPO run
    - label=direct task=earth_mars task.capture_risk=0.05 randomization=gaussian,uniform seed=range(3)
    - >-
      label=ppo task=earth_mars task.capture_risk=0.05 randomization=gaussian,uniform seed=range(3)
      algorithm=ppo steps=2.4e7 evaluation.interval_steps=1e6 evaluation.validation_episodes=64
      task.training.samples=128 network.hidden=[64,64,64] network.value_hidden=[64,64]
      algorithm.num_envs=256 algorithm.rollout_steps=40 algorithm.value_learning_rate=2e-3
      algorithm.learning_rate=1.5e-4 algorithm.gae_lambda=0.85 algorithm.initial_log_std=-3
      algorithm.entropy_weight=0 algorithm.final_learning_rate_factor=0.3
      algorithm.stream_weights={violation:4}
    - >-
      label=ppo_from_lqr task=earth_mars task.capture_risk=0.05 seed=range(3) controller=residual
      algorithm=ppo steps=3e6 evaluation.interval_steps=2.5e5 evaluation.validation_episodes=64
      task.training.samples=128 network.hidden=[64,64,64] network.value_hidden=[64,64]
      algorithm.num_envs=256 algorithm.rollout_steps=40 algorithm.value_learning_rate=2e-3
      algorithm.learning_rate=3e-4 algorithm.gae_lambda=0.8 algorithm.stream_weights={violation:2}
    # The paper bounds no error of the landing's mean, and pays its bonus up to 1 m/s.
    - label=direct task=rocket_landing task.bias_limit_sigmas=1 randomization=gaussian,uniform seed=range(3)
    - >-
      label=ppo task=rocket_landing task.bias_limit_sigmas=1 randomization=gaussian,uniform seed=range(3)
      algorithm=ppo steps=2.4e7 evaluation.interval_steps=1e6 evaluation.validation_episodes=64
      task.training.samples=128 network.hidden=[64,64,64] network.value_hidden=[64,64]
      algorithm.num_envs=256 algorithm.rollout_steps=40 algorithm.value_learning_rate=2e-3
      algorithm.learning_rate=5e-4 algorithm.gae_lambda=0.95 algorithm.initial_log_std=-2.5
      algorithm.entropy_weight=0
    # At the reward's own weight, a kilogram is lost in the noise of the penalties.
    - >-
      label=ppo_from_lqr task=rocket_landing task.bias_limit_sigmas=1 seed=range(3) controller=residual
      algorithm=ppo steps=8e6 evaluation.interval_steps=1e6 evaluation.select=last
      task.training.samples=128 network.value_hidden=[64,64]
      algorithm.num_envs=256 algorithm.rollout_steps=40 algorithm.learning_rate=2e-3
      algorithm.initial_log_std=-2.5 algorithm.stream_weights={fuel:10}
    # A heavier weight still. It was chosen after a test of the runs above, so it has fresh cases.
    - >-
      label=ppo_thrifty task=rocket_landing task.bias_limit_sigmas=1 seed=range(3) controller=residual
      algorithm=ppo steps=8e6 evaluation.interval_steps=1e6 evaluation.select=last evaluation.seed=2612
      task.training.samples=128 network.value_hidden=[64,64]
      algorithm.num_envs=256 algorithm.rollout_steps=40 algorithm.learning_rate=2e-3
      algorithm.initial_log_std=-2.5 algorithm.stream_weights={fuel:35}
