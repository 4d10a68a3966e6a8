# @package _global_
# Train the shipped CubeSat policy: wheels only, on faulty wheels and tumbling starts too.
defaults:
  - override /task: cubesat
  - override /network: split
  - override /randomization: ood

network:
  subnetworks:
    torquers: {state: DISABLED}

randomization:
  train_contexts: null

evaluation:
  randomization: envelope
  validation_episodes: 500

study:
  workstation: &runs
    - controller=baseline
    # The best mean validation return of a grid of 32 gain settings.
    - label=retuned_pd controller=baseline task.baseline={kp_nm:0.016,kd_nms:0.04,z_axis_scale:0.35}
    - controller=rl seed=range(3)
  paper: *runs # the same runs, with the paper's network and step counts
