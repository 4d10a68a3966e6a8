# Re-entry: the rate PID with 6 dB and 30 degrees over its envelope and avionics. The gains are from
# a small grid, tried at the envelope's corners. The prediction also covers the flaps' lag.
defaults:
  - rate_pid
  - _self_

gains:
  kp_alpha: 0.2082
  ki_alpha: 0.2524
  kd_alpha: 0.373
  kp_beta_beta: 0.6448
  kd_beta_beta: 1.0884
  kp_beta_mu: 0.9233
  kd_beta_mu: 1.0875
  kp_mu_mu: 0.8318
  ki_mu_mu: 0.5011
  kd_mu_mu: 0.528
  kp_mu_beta: 0.5027
  kd_mu_beta: 0.5357
  blend_per_s: 1.1595
  prediction_s: 0.255
