# Mars by radar: the gated guidance, on a Kalman filter of the four beams.
defaults:
  - /schema/baseline@_here_: radar_gated

gains:
  time_weight_mps2: 3.0 # DR/DV's; more is faster
  gate_height_m: 12.0
  switch_s: 1.5 # the vertical descent starts at this time to go
  touchdown_mps: 0.9
  flare_mps2: 0.3 # the deceleration from the gate down
  lateral_radps: 0.9
  vertical_gain_per_s: 2.5
  estimator_drift: 0.01 # the share by which the thrust may wander in a second
  doppler_noise_mps: 0.1 # what the filter assumes
  terrain_share: 0.1 # the error that it assumes of a range, as a share of that range
  range_drift: 0.05 # the share by which the distance may wander in a second
  prediction_s: 0.0
