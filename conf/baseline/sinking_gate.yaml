# Mars: the gated guidance, with four trends that were read off a network that schedules it.
defaults:
  - /schema/baseline@_here_: sinking_gate

gains:
  time_weight_mps2: 5.894
  gate_height_m: 4.312
  switch_s: 1.207
  touchdown_mps: 0.79
  flare_mps2: 0.6658
  lateral_radps: 0.6602
  vertical_gain_per_s: 1.365
  estimator_drift: 0.004371
  gate_share: 0.05187 # of the lander's height, by which the gate is raised
  gate_rise_m: 20.77 # at most
  weight_by_height: 0.2769 # the time weight grows by up to exp(this) with the height
  weight_by_thrust: 0.5293 # and by exp(this x the estimated excess of vertical thrust)
  prediction_s: 0.3121
