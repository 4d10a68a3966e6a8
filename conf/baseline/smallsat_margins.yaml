# The satellite's own law with 6 dB and 30 degrees over its envelope and avionics. The tuner's PID
# gains are lowered by about a tenth in bandwidth, for the worst of 600 cases.
defaults:
  - default
  - _self_

gains:
  torque_share: 0.57039
  momentum_share: 0.52721
  ramp_s: 2.6494
  kp_per_s2: 0.15
  ki_per_s3: 0.0155
  kd_per_s: 0.61
  notch_scale: 0.93671
  notch_width: 0.51611
  roll_off_hz: 0.68104
