# @package _global_
# Hold a lifting body's attitude from 93 km down to 10 km (Fabisch et al.).
defaults:
  - /schema/task@task: reentry
  - override /dynamics: lifting_body

steps: 10_000_000

evaluation:
  episodes: 100
  validation_episodes: 30
  interval_steps: 2_000_000
  select: worst_return

task:
  control_hz: 14.0
  max_steps: 16_000
  entry: # over the equator
    altitude_m: 93_000.0
    speed_mps: 7378.0
    course_deg: 90.0
    angles_deg: [45.024, 0.046, 61.141] # alpha, beta, mu, as in every list of three below
  end_altitude_m: 10_000.0
  safe:
    alpha_deg: [0, 60]
    beta_deg: [-20, 20]
    mu_deg: [-90, 90]
  guidance:
    gamma_deg: -1.0
    heading_band_deg: 3.25 # the bank reverses this far off course
    alpha_schedule_mach: [1.2, 2, 8, 10]
    alpha_schedule_deg: [30, 40, 40, 45]
    gamma_gain_per_s: 0.15
    lift_floor_mps2: 1.0
    bank_range_deg: [55, 80]
    fade_mach: [1.5, 3.0] # wings level below, full bank above
    filter_radps: 0.7
    bank_rate_limit_degps: 12.0
    bank_acceleration_limit_degps2: 3.5
  reward:
    error_ranges_deg: [2, 10, 10]
    attitude_weight: 2.0
    attitude_floor: 0.001
    flap_weight: 0.05
    thruster_weight: 1.0
    precision_deg: 0.3 # divides the attitude reward between two streams; their sum is unaffected
  observation_scales:
    altitude_m: 150_000.0 # these three map to 1, and zero to -1
    mach: 35.0
    qbar_pa: 10_000.0
    error_deg: [2, 2, 5] # these two map to 0.5
    rate_degps: 5.0
    integral_deg_s: 10.0 # the integrals stop here
  segments: # short training episodes from all along the flight; never used to validate or test
    steps: null # null: train on whole flights
    from_entry: 0.1 # the share that still starts at entry
    offset_scale: 0.2 # times the attitude offsets, for the others
    altitude_spread_m: 1000.0
  baseline:
    tuning: standard # or gentle, which tracks less tightly and tolerates slow flaps
    tunings:
      standard: {alpha_radps: 4.5, beta_radps: 4.8}
      gentle: {alpha_radps: 3.5, beta_radps: 4.0}
    mu_radps: 1.2
    slowest_radps: 0.6
    full_bandwidth_qbar_pa: 5000.0
    damping_ratio: 0.7
    alpha_integral_ratio: 0.045
    mu_integral_ratio: 0.1
    design_points: 21
  avionics: # of avionics=realistic
    command_delay_s: {uniform: [0, 0.07]}
    command_gain: {uniform: [0.95, 1.05]}
    actuator_lag_s: {uniform: [0, 0.01]}
    sensor_delay_s: {uniform: [0, 0.01]}
    sensor_noise_scale: {uniform: [0, 1.5]}
  ranges:
    none: &trajectories # the paper varies the trajectory even for the nominal vehicle
      gamma_deg: {uniform: [-1.1, -0.9], each_episode: true}
      heading_band_deg: {uniform: [1.5, 5.0], each_episode: true}
    envelope:
      <<: *trajectories
      mass_kg: {uniform: [1312, 1968]}
      inertia_scale_x: {uniform: [0.9, 1.1]}
      inertia_scale_y: {uniform: [0.9, 1.1]}
      inertia_scale_z: {uniform: [0.9, 1.1]}
      inertia_tilt_deg: {uniform: [-10, 10]}
      tilt_axis_z: {uniform: [-1, 1]} # with the azimuth, uniform on the sphere
      tilt_axis_azimuth_deg: {uniform: [0, 360]}
      flap_bandwidth_radps: {uniform: [12, 30]}
      alpha_offset_deg: {uniform: [-5, 5], each_episode: true}
      beta_offset_deg: {uniform: [-5, 5], each_episode: true}
      mu_offset_deg: {uniform: [-5, 5], each_episode: true}
    ood:
      <<: *trajectories
      mass_kg: {uniform: [1148, 2132]}
      inertia_scale_x: {uniform: [0.7, 1.3]}
      inertia_scale_y: {uniform: [0.7, 1.3]}
      inertia_scale_z: {uniform: [0.7, 1.3]}
      inertia_tilt_deg: {uniform: [-30, 30]}
      tilt_axis_z: {uniform: [-1, 1]}
      tilt_axis_azimuth_deg: {uniform: [0, 360]}
      flap_bandwidth_radps: {uniform: [8, 30]}
      alpha_offset_deg: {uniform: [-10, 10], each_episode: true}
      beta_offset_deg: {uniform: [-10, 10], each_episode: true}
      mu_offset_deg: {uniform: [-10, 10], each_episode: true}
