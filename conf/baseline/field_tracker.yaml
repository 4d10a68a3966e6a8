# Mars: proportional and integral feedback on the velocity error that a policy observes.
defaults:
  - /schema/baseline@_here_: field_tracker

gains: # tuned for the return, on dynamics=engine_failure
  lateral_gain_per_s: 1.5962
  vertical_gain_per_s: 2.2502
  lateral_integral_per_s2: 8.7145
  vertical_integral_per_s2: 7.4001
  integral_limit_mps2: 3.6909
  prediction_s: 0.0
