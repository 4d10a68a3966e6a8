- study: Docking
  table: docking.csv
  ours: {controller: rl}
  baseline: {controller: baseline}
  command: spacectl train -m task=docking controller=baseline,rl 'seed=range(3)' output=runs/docking
  paper: {success_rate: null, success_iqm: 0.842, return: 1.829, delta_v_mps: 11.62, violation_rate: 0}
  caveat: >-
    The paper's figures are interquartile means (IQM) over the pooled episodes of ten seeds, and ours are
    means. An IQM of successes is 0 up to a rate of 25% and 1 from 75%, so its rate is derived here. Its delta-v
    is probably ten times too large. The shipped `docking` is seed 0. Seed 1
    [does not repeat](../../results/README.md#retraining-a-row).
