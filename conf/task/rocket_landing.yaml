# @package _global_
# A pinpoint rocket landing with drag, under chance constraints (Chaudhary et al.).
defaults:
  - /schema/task@task: rocket_landing
  - override /dynamics: rocket
  - override /controller: affine
  - override /algorithm: direct
  - override /randomization: gaussian

task:
  flight_time_s: 20.0
  segments: 40
  thrust_limit_n: 1_375_600
  glide_slope_deg: 70.0 # from the vertical, for the mean trajectory
  start_position_m: [950, 3000]
  start_velocity_mps: [-118.33, -231.51]
  target_position_m: [0, 0]
  target_velocity_mps: [0, 0]
  start_sigma_m: 10.0
  start_sigma_mps: 3.1623
  target_sigma_m: 1.0
  target_sigma_mps: 1.0
  capture_radius_m: 3.0

  risk: 0.05 # that one node's thrust exceeds the limit
  joint_risk: null # that a flight's thrust ever does; null: not constrained
  capture_risk: null # of ending outside the capture radius; null: not constrained
  bias_limit_sigmas: 0.05 # how far the mean may end from the target, state by state
  saturation: false # true: thrust is clipped at the limit, and the two risks steer only the design
  report_tolerances: false # true: `within_tolerances` says whether the reward's bonus is earned
  test_samples: 100_000 # flights in a test episode
  training:
    samples: 512 # flights in a training or validation episode
    noise: false # in training episodes; algorithm=direct has algorithm.noise_scale instead
    total_fuel: false # true: PPO pays for the quantile of the whole fuel, not each node's
    violation_share: 1.0 # scales PPO's penalty on a breach of a limit

  position_noise_m_per_sqrt_s: 0.0
  velocity_noise_mps_per_sqrt_s: 0.25
  noise:
    position_scale: 1.0
    velocity_scale: 1.0
    sweep: [0, 0.5, 1, 1.5, 2] # the test flies these scales too

  feed_forward_limit_mps2: 10.0 # on each axis of the correction
  position_gain_limit: 0.5 # 1/s^2
  velocity_gain_limit: 1.0 # 1/s
  baseline:
    control_share: 0.04 # a correction of this share of the limit costs 1
    terminal_weight: 3.0 # the cost of ending one target sigma off
  reward:
    propellant_per_kg: 0.1
    violation_per_n: 0.01
    glide_slope_per_m: 1.0
    state: 20.0 # times the mean's error, which the next two weigh
    position_per_m: 2.0
    velocity_per_mps: 15.0
    covariance: 100.0
    bonus: 200.0
    state_tolerance: 15.0
    covariance_tolerance: 0.5

evaluation:
  episodes: 1
  validation_episodes: 16
