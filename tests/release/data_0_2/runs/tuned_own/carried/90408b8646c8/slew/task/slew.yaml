# @package _global_
# Slew a satellite about one axis.
steps: 1_000_000

evaluation:
  interval_steps: 100_000

task:
  name: "slew"
  file: slew.py # in the folder that --config-dir names
  constants:
    dt_s: 1.0
    max_steps: 120
    inertia_kgm2: 10.0
    torque_limit_nm: 0.05
    largest_slew_deg: 60.0
    tolerance_deg: 1.0
  baseline:
    kp_nm_per_rad: 1.0
    kd_nms_per_rad: 7.0
  avionics: # for avionics=realistic
    command_delay_s: {uniform: [0.0, 1.0]}
    command_gain: {uniform: [0.9, 1.1]}
    actuator_lag_s: {uniform: [0.0, 0.2]}
    sensor_delay_s: {uniform: [0.0, 0.5]}
    sensor_noise_scale: {uniform: [0.0, 1.5]}
  ranges: # for randomization=envelope and randomization=ood
    envelope:
      inertia_kgm2: {uniform: [8.0, 12.0]}
      disturbance_nm: {uniform: [-0.005, 0.005]}
    ood:
      inertia_kgm2: {uniform: [5.0, 20.0]}
      disturbance_nm: {uniform: [-0.02, 0.02]}
