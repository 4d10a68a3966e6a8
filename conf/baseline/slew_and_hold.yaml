# CubeSat: an adaptive slew off the eigenaxis, and then the hold of cubesat_margins.
defaults:
  - /schema/baseline@_here_: slew_and_hold

gains:
  braking_share: 0.859
  final_gain_per_s: 1.367
  rate_limit_dps: 13.66
  rate_gain_per_s: 0.9807
  z_rate_gain_per_s: 1.077
  feedforward_share: 0.1282
  dumping_per_s: 0.004948
  minor_lead: 0.3878
  twist_lead: 1.634
  twist_share: 0.4804
  prediction_s: 0.04686
hold_within_deg: 1.5
dwell_s: 20.0
dwell_trim_per_s2: 0.1
slew_beyond_deg: 5.0
hold:
  braking_share: 0.58231
  final_gain_per_s: 0.11889
  rate_limit_dps: 11.135
  rate_gain_per_s: 0.35295
  z_rate_gain_per_s: 0.42151
  feedforward_share: 0.013209
  dumping_per_s: 0.0016724
  trim_per_s2: 0.0036055
  trim_within_deg: 4.3951
  prediction_s: 1.4157
