# @package _global_
# Slew and point a three-axis satellite with wheels and flexible modes, all described in YAML.
defaults:
  - /schema/task@task: smallsat
  - override /navigation: mekf

steps: 20_000_000

evaluation:
  interval_steps: 2_000_000
  law_as_floor: true

task:
  dt_s: 0.1
  max_steps: 1200 # the slew and the hold together
  inertia_kgm2: # the whole satellite's tensor, about its centre of mass
    - [18.0, 0.4, -0.3]
    - [0.4, 14.0, 0.5]
    - [-0.3, 0.5, 22.0]
  wheels: # three to 16; viscous_nms is per rad/s, and bias_nms is the momentum at the start
    - {axis: [1, 1, 1], torque_nm: 0.1, momentum_nms: 1.5, inertia_kgm2: 0.003, coulomb_nm: 4.0e-4, viscous_nms: 1.0e-6, bias_nms: 0.3}
    - {axis: [-1, 1, 1], torque_nm: 0.1, momentum_nms: 1.5, inertia_kgm2: 0.003, coulomb_nm: 4.0e-4, viscous_nms: 1.0e-6, bias_nms: -0.3}
    - {axis: [-1, -1, 1], torque_nm: 0.1, momentum_nms: 1.5, inertia_kgm2: 0.003, coulomb_nm: 4.0e-4, viscous_nms: 1.0e-6, bias_nms: 0.3}
    - {axis: [1, -1, 1], torque_nm: 0.1, momentum_nms: 1.5, inertia_kgm2: 0.003, coulomb_nm: 4.0e-4, viscous_nms: 1.0e-6, bias_nms: -0.3}
  failure_detection_s: 0.5 # until a failed wheel is reported
  bias_gain_per_s: 0.05 # how fast spare wheels return to their bias
  modes: # up to 50, with the hub held still; a coupling's square is the inertia that moves
    - {frequency_hz: 0.8, damping: 0.005, coupling_sqrt_kgm: [1.7, 0.0, 0.3]}
    - {frequency_hz: 1.5, damping: 0.005, coupling_sqrt_kgm: [0.2, 0.8, 1.4]}
  disturbance: # in body axes
    constant_nm: [5.0e-5, 5.0e-5, 5.0e-5]
    periodic_nm: [1.0e-4, 1.0e-4, 1.0e-4] # the amplitude; each episode draws a phase
    period_s: 2850.0
  sensors: # each takes noise, bias, random_walk, resolution, sample_period_s and dropout_probability
    star_tracker_deg: {noise: 0.003, sample_period_s: 0.5, dropout_probability: 0.02}
    gyro_dps: {noise: 0.002, bias: 0.003, random_walk: 2.0e-5, resolution: 1.0e-4}
    tachometer_nms: {noise: 3.0e-4, resolution: 3.0e-4}
  slew:
    angle_deg: 30.0
    axis: null # in body axes; null: each episode draws one
    deadline_s: 90.0 # the hold, over which pointing is judged, starts here
  pointing:
    tolerance_deg: 0.05 # on each axis, for settling and success
    window_s: 10.0 # of MPE and RPE
  effort_weight: 0.05 # in the reward, on the mean square of the motors' shares
  baseline:
    torque_share: 0.7 # of what the wheels give in any direction, for the planned turn
    momentum_share: 0.7
    ramp_s: 2.4 # of each change in the planned torque
    kp_per_s2: 0.16 # the three gains are multiplied by the inertia
    ki_per_s3: 0.016
    kd_per_s: 0.6
    notch_scale: 1.0 # on the frequency of the lowest resonance
    notch_width: 0.6 # the damping of its poles
    roll_off_hz: 0.9
  avionics: # of avionics=realistic
    command_delay_s: {uniform: [0, 0.1]}
    command_gain: {uniform: [0.95, 1.05]}
    actuator_lag_s: {uniform: [0, 0.03]}
    sensor_delay_s: {uniform: [0, 0.05]}
    sensor_noise_scale: {uniform: [0, 1.5]}
  ranges: # each_wheel_ and each_mode_ draw for every one apart; spare: none, or any that can be lost
    envelope:
      inertia_x_scale: {uniform: [0.9, 1.1]}
      inertia_y_scale: {uniform: [0.9, 1.1]}
      inertia_z_scale: {uniform: [0.9, 1.1]}
      each_wheel_coulomb_scale: {uniform: [0.5, 1.5]}
      each_wheel_tilt_x_deg: {uniform: [-0.5, 0.5]}
      each_wheel_tilt_y_deg: {uniform: [-0.5, 0.5]}
      each_mode_frequency_scale: {uniform: [0.85, 1.15]}
      each_mode_damping_scale: {uniform: [0.6, 2.0]}
      each_mode_coupling_scale: {uniform: [0.9, 1.1]}
      disturbance_x_scale: {uniform: [-2, 2]}
      disturbance_y_scale: {uniform: [-2, 2]}
      disturbance_z_scale: {uniform: [-2, 2]}
      slew_deg: {uniform: [10, 60]} # in place of slew.angle_deg
      failed_wheel: spare
      failure_s: any # time in the episode
    ood:
      inertia_x_scale: {uniform: [0.75, 1.25]}
      inertia_y_scale: {uniform: [0.75, 1.25]}
      inertia_z_scale: {uniform: [0.75, 1.25]}
      each_wheel_torque_scale: {uniform: [0.7, 1.0]}
      each_wheel_coulomb_scale: {uniform: [0.5, 4.0]}
      each_wheel_tilt_x_deg: {uniform: [-2, 2]}
      each_wheel_tilt_y_deg: {uniform: [-2, 2]}
      each_mode_frequency_scale: {uniform: [0.6, 1.4]}
      each_mode_damping_scale: {uniform: [0.2, 2.0]}
      each_mode_coupling_scale: {uniform: [0.8, 1.2]}
      disturbance_x_scale: {uniform: [-10, 10]}
      disturbance_y_scale: {uniform: [-10, 10]}
      disturbance_z_scale: {uniform: [-10, 10]}
      slew_deg: {uniform: [10, 90]}
      failed_wheel: spare
      failure_s: any
