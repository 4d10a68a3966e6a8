# Mars by radar: radar_gated with the four trends of sinking_gate.
defaults:
  - /schema/baseline@_here_: radar_sinking_gate

gains:
  time_weight_mps2: 3.5
  gate_height_m: 7.0
  switch_s: 1.3
  touchdown_mps: 1.25
  flare_mps2: 0.33
  lateral_radps: 2.0
  vertical_gain_per_s: 2.0
  estimator_drift: 0.008
  doppler_noise_mps: 0.4
  terrain_share: 0.11
  range_drift: 0.06
  gate_share: 0.1
  gate_rise_m: 40
  weight_by_height: 0.6
  weight_by_thrust: 0.5
  prediction_s: 0.33
