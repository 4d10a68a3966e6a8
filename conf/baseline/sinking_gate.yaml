# Mars: the gated guidance, with four trends that were read off a network that schedules it.
defaults:
  - /schema/baseline@_here_: sinking_gate

gains: # for dynamics=engine_failure, whose engines are larger; they crash the nominal lander
  time_weight_mps2: 5.236
  gate_height_m: 4.831
  switch_s: 1.353
  touchdown_mps: 0.9381
  flare_mps2: 0.7849
  lateral_radps: 0.612
  vertical_gain_per_s: 1.443
  estimator_drift: 0.004407
  gate_share: 0.05264 # of the lander's height, by which the gate is raised
  gate_rise_m: 20.64 # at most
  weight_by_height: 0.33 # the time weight grows by up to exp(this) with the height
  weight_by_thrust: 0.3512 # and by exp(this x the estimated excess of vertical thrust)
  prediction_s: 0.26
