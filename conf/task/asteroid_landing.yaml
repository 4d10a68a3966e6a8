# @package _global_
# Land with pulsed thrusters on an asteroid of unknown spin and gravity (Gaudet and Linares).
defaults:
  - /schema/task@task: asteroid_landing
  - override /dynamics: asteroid
  - override /randomization: envelope

steps: 2_000_000

randomization:
  train_contexts: null

evaluation:
  episodes: 10_000
  validation_episodes: 200
  interval_steps: 500_000

task:
  dt_s: 6.0
  time_limit_s: 5000.0
  flyaway_m: 500.0 # beyond the nearest approach so far
  glideslope_drop_m: 3.0
  start:
    shape: cone # range_m and polar_angle_deg, as the authors' code; box: position_m, as Table 5
    range_m: [900, 1100]
    polar_angle_deg: [0, 45]
    position_m: [[900, 1100], [900, 1100], [900, 1100]]
    velocity_mps: [[-0.1, 0.1], [-0.1, 0.1], [-0.1, 0.1]]
  shaping: # Eq. 18
    speed_mps: 1.0
    waypoint_m: 0.0
    tau_above_s: 300.0
    tau_below_s: 300.0
    sink_above_mps: 0.0
    sink_below_mps: 0.0
    cube_below_s: 1.0 # a shorter time to go is cubed
  reward: # Eq. 15 and Table 6
    tracking_per_mps: 1.0
    fuel: 0.01 # for one axis firing
    progress: 0.01
    landing: 10.0
    miss_limit_m: 1.0
    speed_limit_mps: 0.2
    glideslope_limit: 0.0
  # Ours, paid at touchdown in training only; 0 leaves the paper's reward. It is
  # precision_bonus x exp(-miss / miss_scale - speed above soft_speed / speed_scale).
  training:
    precision_bonus: 10.0
    miss_scale_m: 0.7
    soft_speed_mps: 0.035
    speed_scale_mps: 0.06
    steep_glideslope: 0.0 # a flatter touchdown earns less, in proportion
  # An observation is asinh(value / knee); null leaves SI units.
  observation_knees: [0.03, 0.03, 0.03, 10.0] # velocity error, time to go
  baseline:
    position_gain: 6.0
    velocity_gain: 4.0
    time_weight_mps2: 0.01
    knows_mass: false
    firing_threshold_n: 0.3333333333333333
  avionics: # of avionics=realistic
    command_delay_s: {uniform: [0, 1]}
    command_gain: {uniform: [0.9, 1.1]}
    actuator_lag_s: {uniform: [0, 0.1]}
    sensor_delay_s: {uniform: [0, 6]}
    sensor_noise_scale: {uniform: [0, 1.5]}
  ranges:
    envelope: # Table 4
      mass_scale: {uniform: [0.9, 1.0]}
      spin_x_radps: {uniform: [-1.0e-3, 1.0e-3]}
      spin_y_radps: {uniform: [-1.0e-3, 1.0e-3]}
      spin_z_radps: {uniform: [-1.0e-3, 1.0e-3]}
      gravity_x_mps2: {uniform: [-1.0e-4, -1.0e-6]}
      gravity_y_mps2: {uniform: [-1.0e-4, -1.0e-6]}
      gravity_z_mps2: {uniform: [-1.0e-4, -1.0e-6]}
      solar_pressure_x_mps2: {uniform: [-1.0e-6, 1.0e-6]}
      solar_pressure_y_mps2: {uniform: [-1.0e-6, 1.0e-6]}
      solar_pressure_z_mps2: {uniform: [-1.0e-6, 1.0e-6]}
    ood:
      mass_scale: {uniform: [0.8, 1.1]}
      thrust_scale: {uniform: [0.9, 1.1]}
      spin_x_radps: {uniform: [-1.2e-3, 1.2e-3]}
      spin_y_radps: {uniform: [-1.2e-3, 1.2e-3]}
      spin_z_radps: {uniform: [-1.2e-3, 1.2e-3]}
      gravity_x_mps2: {uniform: [-2.0e-4, 2.0e-4]}
      gravity_y_mps2: {uniform: [-2.0e-4, 2.0e-4]}
      gravity_z_mps2: {uniform: [-2.0e-4, 2.0e-4]}
      solar_pressure_x_mps2: {uniform: [-2.0e-6, 2.0e-6]}
      solar_pressure_y_mps2: {uniform: [-2.0e-6, 2.0e-6]}
      solar_pressure_z_mps2: {uniform: [-2.0e-6, 2.0e-6]}
