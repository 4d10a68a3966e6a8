# Asteroid: fire against the velocity error that a policy observes, when it leaves a band.
defaults:
  - /schema/baseline@_here_: field_dead_band

gains:
  band_mps: 0.015
  prediction_s: 0.0
