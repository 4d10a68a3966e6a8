# Asteroid: drift_guidance, with four trends that were read off the network that schedules it.
defaults:
  - /schema/baseline@_here_: shaped_drift

gains:
  cruise_speed_mps: 0.52
  braking_s: 320
  closing_weight: 0.28
  crossing_weight: 0.43
  drift_lead_s: 80
  drift_turn_s: 0.0
  climb_mps: 0.094
  near_band_mps: 0.025
  far_band_mps: 0.039
  speed_by_drift_s2pm: 350 # the speed grows by exp(this x the drift across the line of sight)
  lead_by_range_s: 53 # added to the lead for each factor of e in range
  band_by_crossing_spm: 1.8 # the far band grows by exp(this x the speed across it)
  band_by_drift_s2pm: -700 # and by exp(this x the drift along it)
drift_filter_s: 85.0
delay_s: 3.0
near_m: 50.0
