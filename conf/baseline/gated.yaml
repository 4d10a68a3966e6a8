# Mars: DR/DV to a gate above the pad, then straight down, on estimated thrust.
defaults:
  - /schema/baseline@_here_: gated

gains:
  time_weight_mps2: 3.71 # DR/DV's; more is faster
  gate_height_m: 6.0
  switch_s: 1.2 # the vertical descent starts at this time to go
  touchdown_mps: 0.9
  flare_mps2: 0.4 # the deceleration from the gate down
  lateral_radps: 1.4
  vertical_gain_per_s: 2.5
  estimator_drift: 0.03 # the share by which an axis's thrust may wander in a second
  prediction_s: 0.0
