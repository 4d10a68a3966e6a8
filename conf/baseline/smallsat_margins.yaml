# The satellite's own law with 6 dB and 30 degrees over its envelope and avionics.
defaults:
  - default
  - _self_

gains:
  torque_share: 0.57039
  momentum_share: 0.52721
  ramp_s: 2.6494
  kp_per_s2: 0.1757
  ki_per_s3: 0.019787
  kd_per_s: 0.6686
  notch_scale: 0.93671
  notch_width: 0.51611
  roll_off_hz: 0.68104
