# Asteroid: a Bayesian filter on the spin, and a convex plan of least fuel once a minute.
defaults:
  - /schema/baseline@_here_: convex_mpc

gains: # the first nine are those of drift_guidance, for the last metres
  cruise_speed_mps: 0.85193
  braking_s: 470.88
  closing_weight: 0.18604
  crossing_weight: 0.48652
  drift_lead_s: 195.62
  drift_turn_s: 0.0
  climb_mps: 0.17457
  near_band_mps: 0.028466
  far_band_mps: 0.038146
  arrival_s: 2000.0 # at the gate
  thrust_share: 0.8 # that the plan's later nodes may use
  gate_m: 15.0 # above the target
  gate_speed_mps: 0.1
drift_filter_s: 85.0
delay_s: 3.0
near_m: 50.0
handover_s: 90.0 # before the arrival
drift_noise_mps2: 1.5e-4 # what the filter assumes of a minute's mean acceleration
