# Asteroid: a dead band about a reference velocity that allows for the estimated drift.
defaults:
  - /schema/baseline@_here_: drift_guidance

gains: # tuned for fuel, at 99.8% success with realistic avionics
  cruise_speed_mps: 0.85193
  braking_s: 470.88 # the speed falls once the time to go is about this
  closing_weight: 0.18604 # of the error along the line of sight, far out
  crossing_weight: 0.48652 # of the speed across it
  drift_lead_s: 195.62 # the drift across it counts for so long
  drift_turn_s: 0.0 # likewise, turned by a right angle about the line of sight
  climb_mps: 0.17457 # towards the vertical above the target
  near_band_mps: 0.028466
  far_band_mps: 0.038146
drift_filter_s: 85.0 # the time constant of the drift's estimate
delay_s: 3.0 # from a measurement until its command acts
near_m: 50.0 # where the far gains count by half
