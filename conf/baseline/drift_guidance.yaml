# Asteroid: a dead band about a reference velocity that allows for the estimated drift.
defaults:
  - /schema/baseline@_here_: drift_guidance

gains:
  cruise_speed_mps: 0.65
  braking_s: 215.0 # the speed falls once the time to go is about this
  closing_weight: 1.0 # of the error along the line of sight, far out
  crossing_weight: 0.5 # of the speed across it
  drift_lead_s: 50.0 # the drift across it counts for so long
  drift_turn_s: 0.0 # likewise, turned by a right angle about the line of sight
  climb_mps: 0.0 # towards the vertical above the target
  near_band_mps: 0.025
  far_band_mps: 0.025
drift_filter_s: 85.0 # the time constant of the drift's estimate
delay_s: 3.0 # from a measurement until its command acts
near_m: 50.0 # where the far gains count by half
