# CubeSat: a near time-optimal slew about the eigenaxis, with momentum dumping.
defaults:
  - /schema/baseline@_here_: braking_curve

gains:
  braking_share: 0.75 # of the deceleration that the wheels can give
  final_gain_per_s: 0.9 # rate over angle, near the target
  rate_limit_dps: 10.0 # on each axis
  rate_gain_per_s: 1.0 # of the rate loops on X and Y
  z_rate_gain_per_s: 1.0
  feedforward_share: 0.0 # of the curve's deceleration
  dumping_per_s: 0.01
  prediction_s: 0.0
