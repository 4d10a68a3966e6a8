# Docking with thrusters that are off or fully on: fire when the velocity error leaves a band.
defaults:
  - /schema/baseline@_here_: dead_band

gains:
  speed_fraction: 0.98 # of the speed limit
  band_pulses: 0.6 # in steps of full thrust
  prediction_s: 0.0
