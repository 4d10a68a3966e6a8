# Docking: model predictive control for the least delta-v, under the speed limit.
defaults:
  - /schema/baseline@_here_: fuel_mpc

gains:
  time_price_mps2: 0.0 # the delta-v that it spends to arrive a second earlier
  deadline_share: 0.95 # of the time limit
  aim_share: 0.8 # of the docking radius
  speed_fraction: 0.97 # of the speed limit
  velocity_gain_per_s: 0.5
  band_mps: 0.0005 # smaller velocity errors are left alone
  prediction_s: 0.0
