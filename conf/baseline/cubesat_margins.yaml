# CubeSat: the braking curve with 6 dB and 30 degrees, from no delay to that of avionics=realistic.
# Such low gains turn the gyros' bias into a pointing error, so it often misses the 1 degree band.
defaults:
  - braking_curve
  - _self_

gains:
  braking_share: 0.72702
  final_gain_per_s: 0.079607
  rate_limit_dps: 9.1539
  rate_gain_per_s: 0.35163
  z_rate_gain_per_s: 0.51157
  feedforward_share: -0.0085661
  dumping_per_s: 0.012504
  prediction_s: 1.4777
