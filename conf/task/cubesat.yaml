# @package _global_
# Slew a 3U CubeSat with reaction wheels and magnetorquers (Djebko et al., LeLaR).
defaults:
  - /schema/task@task: cubesat
  - override /dynamics: innocube
  - override /safety: cage

steps: 20_000_000

evaluation:
  interval_steps: 2_000_000

task:
  dt_s: 1.0
  substeps: 10
  max_steps: 150
  training:
    max_steps: 75 # so that more of the training is slewing; null: as above
  torque_command_nm: 5.948e-4 # a full action: 100 rpm/s. The paper's agents use 2.0e-3
  dipole_command_am2: 0.35
  wheel_target_rpm: 500.0 # of either sign
  start:
    attitude: null # a quaternion, scalar first; null: uniform over all rotations
    rate_dps: 0.0 # each axis is uniform within plus and minus this
    wheel_rpm: 0.0 # each wheel takes either sign
  settling:
    band_deg: 1.0
    hold_s: 15.0
  reward:
    kind: settling # or the paper's wheel, torquer, combined, flight
    goal_error: 3.8e-5 # 1 - |q0| at 1 degree
    rate_threshold_dps: 10.0
    excess_rate_weight: 5.0
    smoothness_weight: 50.0
    settling_bonus: 0.2 # for each step inside the band
    settling_penalty_share: 0.004 # of the flight reward's rate and smoothness penalties
  scales: # observations are divided by these
    torque_nm: 2.0e-3 # also the unit of action in the smoothness penalty
    wheel_rpm: 16384.0
    field_ut: 60.0
  baseline:
    kp_nm: 3.99e-3
    kd_nms: 1.49e-2
    z_axis_scale: 0.2
    dumping_per_s: 1.0e-3
  limits: # of safety=cage (Table VII); the wheels trip 10% above their clip
    u_x_Nm: {clip: 5.948e-4} # 100 rpm/s
    u_y_Nm: {clip: 5.948e-4}
    u_z_Nm: {clip: 5.948e-4}
    wheel_x_rpm: {clip: 1500, trip: 1650, control: u_x_Nm, control_per_rate: 5.948e-6}
    wheel_y_rpm: {clip: 1500, trip: 1650, control: u_y_Nm, control_per_rate: 5.948e-6}
    wheel_z_rpm: {clip: 700, trip: 770, control: u_z_Nm, control_per_rate: 5.948e-6}
    gyro_x_dps: {trip: 20}
    gyro_y_dps: {trip: 20}
    gyro_z_dps: {trip: 20}
    t_s: {trip: 900}
  avionics: # of avionics=realistic
    command_delay_s: {uniform: [0, 1]}
    command_gain: {uniform: [0.9, 1.1]}
    actuator_lag_s: {uniform: [0, 0.1]}
    sensor_delay_s: {uniform: [0, 0.2]}
    sensor_noise_scale: {uniform: [0, 1.5]}
  ranges:
    envelope:
      inertia_x_scale: {uniform: [0.85, 1.15]}
      inertia_y_scale: {uniform: [0.85, 1.15]}
      inertia_z_scale: {uniform: [0.85, 1.15]}
    ood:
      inertia_x_scale: {uniform: [0.8, 1.2]}
      inertia_y_scale: {uniform: [0.8, 1.2]}
      inertia_z_scale: {uniform: [0.8, 1.2]}
      start_rate_dps: {choice: [0, 0, 2, 5]}
      compensation_error: 0.35
      wheel_fault_strength: {choice: [0, 0.5, 1, 1]}
