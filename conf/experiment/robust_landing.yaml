# @package _global_
# A rocket landing under chance constraints: LQR, direct optimisation and PPO (Chaudhary et al.).
defaults:
  - override /task: rocket_landing

study:
  workstation:
    - label=direct randomization=gaussian,uniform seed=range(3)
    - label=lqr controller=baseline randomization=gaussian,uniform
    - label=saturated task.saturation=true task.joint_risk=0.05
    - label=ppo_from_lqr algorithm=ppo controller=residual steps=2.4e7 evaluation.interval_steps=1e6
  paper:
    - label=direct randomization=gaussian,uniform seed=range(3)
    - label=lqr controller=baseline randomization=gaussian,uniform
    - label=ppo algorithm=ppo randomization=gaussian,uniform

paper:
  - where: {controller: affine, randomization: gaussian}
    propellant_p95_kg: 4984.49
    propellant_mean_kg: 4922.05
  - where: {controller: affine, randomization: uniform}
    propellant_p95_kg: 4991.38
    propellant_mean_kg: 4928.34
