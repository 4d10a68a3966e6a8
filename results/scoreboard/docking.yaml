- study: Docking
  table: docking.csv
  ours: {controller: rl}
  baseline: {controller: baseline}
  command: spacectl train -m task=docking controller=baseline,rl 'seed=range(3)' output=runs/docking
  paper: {success_rate: 0.842, return: 1.829, delta_v_mps: 11.62, violation_rate: 0}
  caveat: >-
    The paper gives interquartile means over episodes, of ten seeds on 100 cases; ours are means on
    1,000. Its delta-v is probably ten times too large. The shipped policy `docking` is seed 0.
