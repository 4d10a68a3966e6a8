# CubeSat: the braking curve with integral action, and with 6 dB and 30 degrees from no delay to
# that of avionics=realistic.
defaults:
  - /schema/baseline@_here_: trimmed_braking

gains:
  braking_share: 0.58231
  final_gain_per_s: 0.11889
  rate_limit_dps: 11.135
  rate_gain_per_s: 0.35295
  z_rate_gain_per_s: 0.42151
  feedforward_share: 0.013209
  dumping_per_s: 0.0016724
  trim_per_s2: 0.0036055 # rate over the integral of the angle
  trim_within_deg: 4.3951
  prediction_s: 1.4157
