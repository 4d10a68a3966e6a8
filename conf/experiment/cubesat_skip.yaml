# @package _global_
# LeLaR's momentum management: SkipPPO against plain PPO, for as many steps (Djebko et al.).
defaults:
  - lelar
  - _self_

study:
  workstation: &runs
    - >-
      label=wheels seed=range(3) steps=5e6 task.reward.kind=wheel task.training.max_steps=50
      network.subnetworks.torquers.state=DISABLED
      algorithm.initial_log_std=-2.5 algorithm.gsde_steps=2 evaluation.interval_steps=1e6
    - >-
      label=skip_ppo init_from=wheels seed=range(3) steps=1.2e7 task.reward.kind=torquer
      task.max_steps=5000 network.subnetworks.wheels.state=FROZEN algorithm=skip_ppo
      algorithm.discount=0.97 algorithm.initial_log_std=-2 algorithm.gsde_steps=1
      algorithm.rollout_steps=8 algorithm.minibatch_size=512
      evaluation.episodes=100 evaluation.interval_steps=4e6
    # The same time between updates, and a discount for the same horizon as well as the paper's.
    - >-
      label=ppo init_from=wheels seed=range(3) steps=1.2e7 task.reward.kind=torquer
      task.max_steps=5000 network.subnetworks.wheels.state=FROZEN
      algorithm.discount=0.97,0.997 algorithm.initial_log_std=-2 algorithm.gsde_steps=10
      algorithm.rollout_steps=80 algorithm.minibatch_size=5120
      evaluation.episodes=100 evaluation.interval_steps=4e6
  paper: *runs # the same runs, with the paper's network
