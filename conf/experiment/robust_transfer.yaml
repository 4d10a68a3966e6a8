# @package _global_
# Earth to Mars under chance constraints: LQR, direct optimisation and PPO (Chaudhary et al.).
defaults:
  - override /task: earth_mars

study:
  workstation:
    - label=direct randomization=gaussian,uniform seed=range(3)
    - label=lqr controller=baseline randomization=gaussian,uniform
    - label=capture_95 randomization=gaussian,uniform task.capture_risk=0.05
    - label=centred task.bias_limit_sigmas=0.1
    - label=saturated task.saturation=true task.joint_risk=0.05
    - >-
      label=ppo_from_lqr algorithm=ppo controller=residual task.capture_risk=0.05
      steps=2.4e7 evaluation.interval_steps=1e6
  paper:
    - label=direct randomization=gaussian,uniform seed=range(3)
    - label=lqr controller=baseline randomization=gaussian,uniform
    - label=ppo algorithm=ppo randomization=gaussian,uniform task.capture_risk=0.05

paper:
  - where: {controller: affine, randomization: gaussian}
    delta_v_p95_kmps: 12.6594
    delta_v_mean_kmps: 11.9608
    capture_rate: 1.0
    miss_p95_km: 2.2025e+5
  - where: {controller: affine, randomization: uniform}
    delta_v_p95_kmps: 13.0806
    delta_v_mean_kmps: 12.5911
    capture_rate: 1.0
    miss_p95_km: 3.5492e+5
