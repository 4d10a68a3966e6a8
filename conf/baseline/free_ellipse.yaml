# Inspection: stop the drift, and keep whatever ellipse is near enough and sunlit enough.
defaults:
  - /schema/baseline@_here_: free_ellipse

gains:
  standoff_m: 658.8
  sunward_weight: 0.03969
  offset_band_m: 8.892
  offset_lead: 0.449
  centring_weight: 0.382
  band_mps: 0.04012
  velocity_gain_per_s: 0.0106
  swing_m: 746.1
  chase_after_s: 7900.0
  chase_s: 1022.0
  gain_by_sideways_spm: 4.152
  sunward_by_sideways_spm: -3.373
  centring_range_power: 0.1534
nearest_m: 25.0
farthest_m: 750.0
