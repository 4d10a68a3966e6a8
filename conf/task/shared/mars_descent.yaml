# What task=mars_landing and task=mars_radar share.
steps: 8_000_000

randomization:
  train_contexts: null

evaluation:
  episodes: 10_000
  validation_episodes: 200
  interval_steps: 1_000_000

task:
  dt_s: 0.2
  time_limit_s: 100.0
  flyaway_m: 500.0 # beyond the nearest approach so far
  glideslope_drop_m: 2.0
  shaping: # Eq. 14
    speed_mps: null # null: the speed at the start
    waypoint_m: 15.0
    tau_above_s: 20.0
    tau_below_s: 100.0
    sink_above_mps: 2.0
    sink_below_mps: 1.0
    cube_below_s: 0.0
  reward: # Eq. 15
    tracking_per_mps: 0.01
    fuel: 0.05 # at full thrust
    progress: 0.01
    landing: 10.0
    miss_limit_m: 5.0
    speed_limit_mps: 2.0
    glideslope_limit: 5.0
  # Ours, paid at touchdown in training only; 0 leaves the paper's reward. It is
  # precision_bonus x exp(-miss / miss_scale - speed above soft_speed / speed_scale).
  training:
    precision_bonus: 10.0
    miss_scale_m: 1.5
    soft_speed_mps: 0.8
    speed_scale_mps: 2.0
    steep_glideslope: 0.0 # a flatter touchdown earns less, in proportion
  avionics: # of avionics=realistic
    command_delay_s: {uniform: [0, 0.4]}
    command_gain: {uniform: [0.95, 1.05]}
    actuator_lag_s: {uniform: [0, 0.05]}
    sensor_delay_s: {uniform: [0, 0.05]}
    sensor_noise_scale: {uniform: [0, 1.5]}
  ranges:
    envelope:
      gravity_x_share: {uniform: [-0.05, 0.05]}
      gravity_y_share: {uniform: [-0.05, 0.05]}
      gravity_scale: {uniform: [0.95, 1.05]}
    ood:
      mass_scale: {uniform: [0.85, 1.15]}
      thrust_scale: {uniform: [0.9, 1.1]}
      gravity_x_share: {uniform: [-0.1, 0.1]}
      gravity_y_share: {uniform: [-0.1, 0.1]}
      gravity_scale: {uniform: [0.9, 1.1]}
