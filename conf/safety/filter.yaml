# Keep any docking or inspection controller under the speed limit and outside the keep-out radius.
defaults:
  - /schema/safety@_here_: filter

keep_out_m: null # null: the task's own, which is none for docking
keep_out_margin_m: 1.0 # added to that radius
speed_margin: 0.01 # as a share of the limit
acceleration_scale: [0.6, 1.6] # the real acceleration per newton, as a multiple of the nominal
braking_share: 0.5 # of the weakest thrust; the rest is left to counter orbital drift
