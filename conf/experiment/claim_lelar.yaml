# @package _global_
# LeLaR's stages with its alternation and KL stop, then unseen faults (Djebko et al.).
defaults:
  - lelar
  - _self_

algorithm:
  kl_stop: 0.3 # Stable-Baselines3 stops at 1.5 times the 0.2 of Table V

# The stages of `lelar`. In the third, the two rates have the ratio of Table V. The last trains on
# faultless wheels, and is tested on those measured in orbit, from rest as the paper's slews were.
study:
  workstation: &runs
    - >-
      label=wheels seed=range(100,103) steps=5e6 task.reward.kind=wheel task.training.max_steps=50
      network.subnetworks.torquers.state=DISABLED
      algorithm.initial_log_std=-2.5 algorithm.gsde_steps=2 evaluation.interval_steps=1e6
    - >-
      label=torquers init_from=wheels seed=range(100,103) steps=1.2e7 task.reward.kind=torquer
      task.max_steps=5000 network.subnetworks.wheels.state=FROZEN algorithm=skip_ppo
      algorithm.discount=0.97 algorithm.initial_log_std=-2 algorithm.gsde_steps=1
      algorithm.rollout_steps=8 algorithm.minibatch_size=512
      evaluation.episodes=100 evaluation.interval_steps=4e6
    - >-
      label=joint init_from=torquers seed=range(100,103) steps=1e6 task.reward.kind=combined
      task.max_steps=5000 algorithm.alternate={wheels:5e-5,torquers:2.5e-4}
      algorithm.initial_log_std=-4.5 algorithm.gsde_steps=2 algorithm.value_learning_rate=1e-3
      evaluation.episodes=100
    - >-
      label=flight init_from=joint seed=range(100,103) steps=4e6 task.reward.kind=flight
      task.training.max_steps=100 network.subnetworks.torquers.state=DISABLED safety=cage
      task.start.wheel_rpm=0 dynamics=innocube_flight
      randomization.train_parameters={wheel_fault_strength:0,start_rate_dps:5}
      dynamics.wheel_min_torque_nm=1.5e-5 dynamics.compensation_error=0.25
      algorithm.initial_log_std=-3.5 algorithm.gsde_steps=2 algorithm.learning_rate=5e-4
      evaluation.interval_steps=1e6
  paper: *runs # the same runs, with the paper's network
