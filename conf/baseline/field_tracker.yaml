# Mars: proportional and integral feedback on the velocity error that a policy observes.
defaults:
  - /schema/baseline@_here_: field_tracker

gains:
  lateral_gain_per_s: 3.0
  vertical_gain_per_s: 3.0
  lateral_integral_per_s2: 1.0
  vertical_integral_per_s2: 1.0
  integral_limit_mps2: 3.0
  prediction_s: 0.0
