# @package _global_
# Both robust trajectories by the paper's own method, PPO from zero gains (Chaudhary et al.).
# The noise study lets the network see the noise, so it is a test of its own for each scale:
#   spacectl evaluate RUN task.noise.position_scale=30 task.noise.velocity_scale=30
defaults:
  - override /task: earth_mars

evaluation:
  episodes: 10 # ensembles; one would decide no comparison

study:
  workstation: # about 35 CPU-minutes a PPO run
    - label=direct task=earth_mars task.capture_risk=0.05 randomization=gaussian,uniform seed=range(3)
    - >-
      label=ppo task=earth_mars task.capture_risk=0.05 randomization=gaussian,uniform seed=range(3)
      algorithm=ppo steps=2.4e7 evaluation.interval_steps=1e6
    # The paper bounds no error of the landing's mean.
    - label=direct task=rocket_landing task.bias_limit_sigmas=1 randomization=gaussian,uniform seed=range(3)
    - >-
      label=ppo task=rocket_landing task.bias_limit_sigmas=1 randomization=gaussian,uniform
      seed=range(3) algorithm=ppo steps=2.4e7 evaluation.interval_steps=1e6
    # Two candidate remedies for the propellant that PPO from the LQR law wastes, alone and together.
    - >-
      label=ppo_from_lqr task=rocket_landing task.bias_limit_sigmas=1 seed=range(3)
      algorithm=ppo controller=residual steps=2.4e7 evaluation.interval_steps=1e6
      task.training.total_fuel=true,false task.training.violation_share=1,0.1
