# Re-entry: the scheduled PID, damped by body rates. The first twelve are factors on its schedule.
defaults:
  - /schema/baseline@_here_: rate_pid

gains:
  kp_alpha: 1.0
  ki_alpha: 1.0
  kd_alpha: 1.0
  kp_beta_beta: 1.0
  kd_beta_beta: 1.0
  kp_beta_mu: 1.0
  kd_beta_mu: 1.0
  kp_mu_mu: 1.0
  ki_mu_mu: 1.0
  kd_mu_mu: 1.0
  kp_mu_beta: 1.0
  kd_mu_beta: 1.0
  blend_per_s: 1.0 # below this frequency, the angles' own rates correct the gyros
  prediction_s: 0.0
