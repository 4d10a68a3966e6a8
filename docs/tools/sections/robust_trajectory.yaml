- study: Earth to Mars, Gaussian uncertainty
  table: robust_transfer.csv
  ours: {label: direct, randomization: gaussian}
  headings: ["Classical: direct design", "Classical: LQR"]
  baseline: {label: lqr, randomization: gaussian}
  command: spacectl train -m experiment=robust_transfer output=runs/robust_transfer
  paper:
    delta_v_p95_kmps: 12.6594
    feasible: 1
    capture_rate: 1.0
    miss_p95_km: 220250
    cap_ratio: null
    all_caps_rate: null
    clipped_feasible: null
    clipped_capture_rate: null
  caveat: >-
    `algorithm=direct` optimises an affine law and learns nothing; the paper's is PPO after 10 hours. Ours saves some fuel by arriving
    near the edge of the sphere of influence, and the process noise is our reading of the paper's.
    The LQR baseline breaks the impulse cap. The shipped policy `earth_mars` is seed 0.

- study: Earth to Mars, uniform uncertainty
  table: robust_transfer.csv
  ours: {label: direct, randomization: uniform}
  headings: ["Classical: direct design", "Classical: LQR"]
  baseline: {label: lqr, randomization: uniform}
  command: spacectl train -m experiment=robust_transfer output=runs/robust_transfer
  paper: {delta_v_p95_kmps: 13.0806, feasible: 1, capture_rate: 1.0, miss_p95_km: 354920}
  caveat: As for Gaussian uncertainty. The shipped policy `earth_mars_uniform` is seed 0.

- study: Earth to Mars by PPO
  table: robust_transfer.csv
  ours: {label: ppo_from_lqr}
  headings: [Learned, "Classical: LQR"]
  baseline: {label: lqr, randomization: gaussian}
  command: spacectl train -m experiment=robust_transfer output=runs/robust_transfer
  paper:
    delta_v_p95_kmps: 12.6594
    feasible: 1
    capture_rate: 1.0
    cap_ratio: null
    covariance_ratio: null
    all_caps_rate: null
    clipped_feasible: null
  caveat: >-
    The paper's method and criteria, but it learns corrections to the LQR law, where the paper starts
    from zero gains and takes 80M steps.

- study: Rocket landing, Gaussian uncertainty
  table: robust_landing.csv
  ours: {label: direct, randomization: gaussian}
  headings: ["Classical: direct design", "Classical: LQR"]
  baseline: {label: lqr, randomization: gaussian}
  command: spacectl train -m experiment=robust_landing output=runs/robust_landing
  paper:
    propellant_p95_kg: 4984.49
    feasible: 1
    cap_ratio: null
    capture_rate: null
    all_caps_rate: null
    clipped_feasible: null
    clipped_capture_rate: null
  caveat: >-
    With process noise on. `algorithm=direct` designs with that noise; the paper's is PPO
    after 6 hours without it. The LQR baseline breaks the thrust cap. The shipped policy
    `rocket_landing` is seed 0.

- study: Rocket landing, uniform uncertainty
  table: robust_landing.csv
  ours: {label: direct, randomization: uniform}
  headings: ["Classical: direct design", "Classical: LQR"]
  baseline: {label: lqr, randomization: uniform}
  command: spacectl train -m experiment=robust_landing output=runs/robust_landing
  paper: {propellant_p95_kg: 4991.38, feasible: 1}
  caveat: As for Gaussian uncertainty. The shipped policy `rocket_landing_uniform` is seed 0.

- study: Rocket landing by PPO
  table: robust_landing.csv
  ours: {label: ppo_from_lqr}
  headings: [Learned, "Classical: LQR"]
  baseline: {label: lqr, randomization: gaussian}
  command: spacectl train -m experiment=robust_landing output=runs/robust_landing
  paper:
    propellant_p95_kg: 4984.49
    feasible: null
    cap_ratio: null
    covariance_ratio: null
    bias_x_m: 0.0489
    bias_y_m: 0.181
  caveat: >-
    It starts from the LQR law and trains with the process noise; the paper's does neither. It keeps
    the thrust cap and the covariance bound. It counts as infeasible by our limit of 0.05 m on the
    mean's error, which the paper does not set. The paper gives that error without its sign.

- study: Robust trajectories by PPO, from zero gains
  table: robust_ppo.csv
  command: spacectl train -m experiment=robust_ppo output=runs/robust_ppo
  metrics: [success_rate, delta_v_p95_kmps, propellant_p95_kg, cap_ratio, covariance_ratio, capture_rate]
  caveat: >-
    Success is the share of ten test ensembles that are feasible. The paper trains for 80M steps on 512 samples, and we on
    128, with our own learning settings. The landing's mean may end 1 m and 1 m/s off, and
    arriving 0.5 m/s fast, as the direct design does, saves 6 kg. The heavier weight on fuel was chosen after
    the lighter had been tested, and is tested on other ensembles.
  groups:
    - {name: "Transfer, Gaussian, from zero gains", where: {task: earth_mars, randomization: gaussian, label: ppo}, paper: {delta_v_p95_kmps: 12.6594}}
    - {name: "Transfer, Gaussian, from the LQR law", where: {task: earth_mars, label: ppo_from_lqr}}
    - {name: "Transfer, Gaussian, direct", where: {task: earth_mars, randomization: gaussian, label: direct}}
    - {name: "Transfer, uniform, from zero gains", where: {task: earth_mars, randomization: uniform, label: ppo}, paper: {delta_v_p95_kmps: 13.0806}}
    - {name: "Transfer, uniform, direct", where: {task: earth_mars, randomization: uniform, label: direct}}
    - {name: "Landing, Gaussian, from zero gains", where: {task: rocket_landing, randomization: gaussian, label: ppo}, paper: {propellant_p95_kg: 4984.49}}
    - {name: "Landing, Gaussian, from the LQR law", where: {task: rocket_landing, label: ppo_from_lqr}}
    - {name: "Landing, Gaussian, from the LQR law, more weight on fuel", where: {label: ppo_thrifty}}
    - {name: "Landing, Gaussian, direct", where: {task: rocket_landing, randomization: gaussian, label: direct}}
    - {name: "Landing, uniform, from zero gains", where: {task: rocket_landing, randomization: uniform, label: ppo}, paper: {propellant_p95_kg: 4991.38}}
    - {name: "Landing, uniform, direct", where: {task: rocket_landing, randomization: uniform, label: direct}}

- study: Robust trajectories with clipped controls
  table: robust_saturated.csv
  command: spacectl train -m task=earth_mars,rocket_landing task.saturation=true task.joint_risk=0.05 'seed=range(3)'
  metrics: [feasible, delta_v_p95_kmps, propellant_p95_kg, capture_rate, covariance_ratio, clipping_rate]
  groups:
    - {name: Earth to Mars, where: {task: earth_mars}}
    - {name: Rocket landing, where: {task: rocket_landing}}
  caveat: >-
    Direct designs under Gaussian uncertainty, judged on the controls that are applied. The clipping rate is the
    share of flights with a clipped command. The shipped `earth_mars_saturated` and `rocket_landing_saturated` are seed 0.
