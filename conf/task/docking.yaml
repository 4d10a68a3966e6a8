# @package _global_
# Reach a chief spacecraft slowly, under a speed limit (Hamilton et al.).
defaults:
  - /schema/task@task: docking
  - override /dynamics: cwh

steps: 5_000_000

task:
  thrust_limit_n: 0.1
  dt_s: 1.0
  max_steps: 2000
  start_range_m: [100, 150]
  start_speed_fraction: 0.8 # of the speed limit there
  docking_radius_m: 10.0
  docking_speed_mps: 0.2
  speed_limit_slope_per_n: 2.0 # in multiples of the nominal mean motion
  max_range_m: 800.0
  reward:
    distance: 2.0
    distance_halving_m: 100.0
    delta_v_per_mps: 0.01
    violation: 0.01
    violation_per_mps: 0.01
    success: 1.0
    time_bonus: 1.0
    crash: 1.0
  baseline:
    speed_fraction: 0.98
    velocity_gain_per_s: 0.2
  avionics: # of avionics=realistic
    command_delay_s: {uniform: [0, 1]}
    command_gain: {uniform: [0.9, 1.1]}
    actuator_lag_s: {uniform: [0, 0.1]}
    sensor_delay_s: {uniform: [0, 1]}
    sensor_noise_scale: {uniform: [0, 1.5]}
  ranges:
    envelope:
      mass_kg: {uniform: [9.6, 14.4]}
      thrust_scale: {uniform: [0.8, 1.2]}
      mean_motion_radps: {uniform: [0.00092, 0.00113]}
    ood:
      mass_kg: {uniform: [6.0, 24.0]}
      thrust_scale: {uniform: [0.5, 1.5]}
      mean_motion_radps: {uniform: [0.0005, 0.0012]}
