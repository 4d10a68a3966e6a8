- study: Inspection
  table: inspection.csv
  ours: {controller: rl}
  baseline: {controller: baseline}
  command: spacectl train -m task=inspection controller=baseline,rl 'seed=range(3)' output=runs/inspection
  paper: {success_rate: null, success_iqm: 1.0, inspected_points: 99.0, delta_v_mps: 10.81, return: 8.732, episode_steps: 333.5}
  caveat: >-
    The paper's figures are [interquartile means](#docking) of ten final policies. Ours are
    means, with our own PPO settings. The shipped policy `inspection` is seed 1, the best on
    the validation cases.
