# Mars by radar: position and velocity from the four beams, by an extended Kalman filter.
defaults:
  - /schema/navigation@_here_: radar

estimator_drift: 0.01 # the share by which the thrust may wander in a second
doppler_noise_mps: 0.1 # what the filter assumes
terrain_share: 0.1 # the error that it assumes of a range, as a share of that range
range_drift: 0.05 # the share by which the distance may wander in a second
delay_s: 0.0 # from a command to the readings that show it
