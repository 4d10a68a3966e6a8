# @package _global_
# See all 99 points of a chief spacecraft while the sun lights them (Hamilton et al.).
defaults:
  - /schema/task@task: inspection
  - override /dynamics: cwh

steps: 5_000_000

task:
  thrust_limit_n: 0.1
  dt_s: 10.0
  max_steps: 1223
  start_range_m: [50, 100]
  start_speed_mps: 0.3 # at most
  sun_avoidance_deg: 30.0
  chief_radius_m: 10.0
  deputy_radius_m: 5.0
  points_per_ring: [3, 9, 13, 16, 17, 16, 13, 9, 3]
  max_range_m: 800.0
  # The speed limit costs no reward here. It is reported, and safety=filter enforces it.
  speed_limit_mps: 0.2 # at the chief's centre
  speed_limit_slope_per_n: 2.0 # in multiples of the nominal mean motion
  reward:
    point: 0.1
    delta_v_per_mps: 0.1 # in evaluation, and the most that the curriculum charges
    crash: 1.0
  curriculum: # of the fuel weight in training
    enabled: true
    start: 0.001
    increment: 0.00005
    interval_steps: 1500
    raise_above: 0.9 # mean share of the points inspected
    lower_below: 0.8
  baseline:
    standoff_m: 80.0 # the ellipse's semi-minor axis
    steering_gain_per_s: 0.001
    velocity_gain_per_s: 0.02
  avionics: # of avionics=realistic
    command_delay_s: {uniform: [0, 1]}
    command_gain: {uniform: [0.9, 1.1]}
    actuator_lag_s: {uniform: [0, 0.1]}
    sensor_delay_s: {uniform: [0, 10]}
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
