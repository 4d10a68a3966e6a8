# @package _global_
# Earth to Mars in bounded impulses, under chance constraints (Chaudhary et al.).
defaults:
  - /schema/task@task: earth_mars
  - override /dynamics: heliocentric
  - override /controller: affine
  - override /algorithm: direct
  - override /randomization: gaussian

task:
  flight_time_days: 348.79
  segments: 20
  impulse_limit_kmps: 0.76
  start_position_km: [-140699693, -51614428, 980]
  start_velocity_kmps: [9.7746, -28.0783, 4.3377e-4]
  target_position_km: [-172682023, 176959469, 7948912]
  target_velocity_kmps: [-16.4274, -14.8605, 9.2149e-2]
  start_sigma_km: 1.5e+6
  start_sigma_kmps: 9.4128e-2
  target_sigma_km: 1.5e+5
  target_sigma_kmps: 9.4128e-3
  capture_radius_km: 5.77e+5 # Mars's sphere of influence

  risk: 0.05 # that one node's impulse exceeds the limit
  joint_risk: null # that any of a flight's impulses does; null: not constrained
  capture_risk: 0.001 # of arriving outside the capture radius; the paper permits 0.05
  bias_limit_sigmas: null # how far the mean may end from Mars, axis by axis; null: not constrained
  saturation: false # true: impulses are clipped at the limit, and the two risks steer only the design
  report_tolerances: false # true: `within_tolerances` says whether the reward's bonus is earned
  test_samples: 100_000 # flights in a test episode
  training:
    samples: 512 # flights in a training or validation episode
    noise: false # in training episodes; algorithm=direct has algorithm.noise_scale instead
    total_fuel: false # true: PPO pays for the quantile of the whole fuel, not each node's
    violation_share: 1.0 # scales PPO's penalty on a breach of a limit

  # 5e-6 and 5e-7 in the paper's normalised units; see docs/tasks/robust-trajectory.md.
  position_noise_km_per_sqrt_s: 0.33376
  velocity_noise_kmps_per_sqrt_s: 6.645e-9
  noise:
    position_scale: 1.0
    velocity_scale: 1.0
    sweep: [0, 1, 15, 30, 45, 60] # the test flies every pair of these scales too

  feed_forward_limit_kmps: 0.76 # on each axis of the correction
  position_gain_limit: 3.0e-7 # 1/s
  velocity_gain_limit: 1.5
  baseline:
    control_share: 0.13 # a correction of this share of the limit costs 1
    terminal_weight: 1.0 # the cost of ending one target sigma off
  reward:
    delta_v_per_kmps: 40.0
    violation_per_kmps: 400.0
    miss: 100.0 # per capture radius
    miss_cap: 500.0
    covariance: 5.0e+7
    bonus: 180.0
    violation_tolerance_kmps: 0.01
    miss_tolerance_km: 2.885e+4
    covariance_tolerance: 1.0e-6

evaluation:
  episodes: 1
  validation_episodes: 16
