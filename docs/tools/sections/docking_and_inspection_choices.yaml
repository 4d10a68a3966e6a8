- study: Discrete against continuous thrust in docking
  table: choice_docking_full.csv
  command: spacectl train -m experiment=choice_docking budget=paper 'seed=range(5)' output=runs/choice_docking_full
  metrics: [success_rate, success_iqm, sampled_success_rate, delta_v_mps, return]
  caveat: >-
    The paper has ten seeds, and its figures are interquartile means of episodes. Ours take the likeliest
    choice, except where they are sampled. An empty success figure of the paper was printed as 0 or 1. See [discrete thrust](discrete-thrust.md).
  groups:
    - name: 1 N, continuous
      where: {task.thrust_limit_n: 1.0, actions: continuous}
      paper: {success_iqm: 0.57, return: 1.4105}
    - name: 1 N, 3 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 3, label: null}
      paper: {success_iqm: 0.0, return: 0.6934}
    - name: 1 N, 5 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 5, label: null}
      paper: {return: 0.6349}
    - name: 1 N, 7 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 7, label: null}
      paper: {return: 0.7117}
    - name: 1 N, 9 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 9, label: null}
      paper: {success_iqm: 0.324, return: 0.884}
    - name: 1 N, 11 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 11, label: null}
      paper: {success_iqm: 0.52, return: 1.2417}
    - name: 1 N, 21 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 21, label: null}
      paper: {success_iqm: 0.802, return: 1.5185}
    - name: 1 N, 31 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 31, label: null}
      paper: {return: 2.1907}
    - name: 1 N, 41 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 41, label: null}
      paper: {return: 2.107}
    - name: 1 N, 51 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 51, label: null}
      paper: {success_iqm: 0.978, return: 1.7891}
    - name: 1 N, 101 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 101, label: null}
      paper: {success_iqm: 1.0, return: 2.1488}
    - name: 1 N, 5 uneven choices
      where: {task.thrust_limit_n: 1.0, label: uneven_5}
      paper: {return: 2.0274}
    - name: 1 N, 9 uneven choices
      where: {task.thrust_limit_n: 1.0, label: uneven_9}
      paper: {return: 1.9307}
    - name: 1 N, baseline
      where: {task.thrust_limit_n: 1.0, controller: baseline}
    - name: 0.1 N, continuous
      where: {task.thrust_limit_n: 0.1, actions: continuous}
      paper: {success_iqm: 0.842, return: 1.8289}
    - name: 0.1 N, 3 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 3, label: null}
      paper: {success_iqm: 0.0, return: 0.6064}
    - name: 0.1 N, 5 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 5, label: null}
      paper: {return: 2.0283}
    - name: 0.1 N, 7 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 7, label: null}
      paper: {success_iqm: 0.782, return: 1.8318}
    - name: 0.1 N, 9 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 9, label: null}
      paper: {success_iqm: 0.648, return: 1.4149}
    - name: 0.1 N, 11 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 11, label: null}
      paper: {success_iqm: 0.928, return: 1.7699}
    - name: 0.1 N, 21 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 21, label: null}
      paper: {success_iqm: 0.838, return: 1.7366}
    - name: 0.1 N, 31 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 31, label: null}
      paper: {success_iqm: 0.604, return: 1.4687}
    - name: 0.1 N, 41 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 41, label: null}
      paper: {success_iqm: 0.776, return: 1.8428}
    - name: 0.1 N, 51 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 51, label: null}
      paper: {success_iqm: 0.044, return: 0.7218}
    - name: 0.1 N, 101 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 101, label: null}
      paper: {success_iqm: 0.72, return: 1.6612}
    - name: 0.1 N, baseline
      where: {task.thrust_limit_n: 0.1, controller: baseline}
- study: Discrete against continuous thrust in inspection
  table: choice_inspection_full.csv
  command: spacectl train -m experiment=choice_inspection budget=paper 'seed=range(5)' output=runs/choice_inspection_full
  metrics: [success_rate, success_iqm, sampled_success_rate, delta_v_mps, return]
  caveat: >-
    The paper has ten seeds, and its statistic is as for docking. It has no uneven choices here. See [discrete thrust](discrete-thrust.md).
  groups:
    - name: 1 N, continuous
      where: {task.thrust_limit_n: 1.0, actions: continuous}
      paper: {success_iqm: 0.448, delta_v_mps: 13.0222}
    - name: 1 N, 3 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 3, label: null}
      paper: {success_iqm: 0.466, delta_v_mps: 7.1767}
    - name: 1 N, 5 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 5, label: null}
      paper: {success_iqm: 0.63, delta_v_mps: 6.2467}
    - name: 1 N, 7 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 7, label: null}
      paper: {success_iqm: 0.498, delta_v_mps: 5.6317}
    - name: 1 N, 9 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 9, label: null}
      paper: {success_iqm: 0.28, delta_v_mps: 5.015}
    - name: 1 N, 11 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 11, label: null}
      paper: {success_iqm: 0.436, delta_v_mps: 5.1757}
    - name: 1 N, 21 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 21, label: null}
      paper: {success_iqm: 0.382, delta_v_mps: 4.7953}
    - name: 1 N, 31 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 31, label: null}
      paper: {success_iqm: 0.434, delta_v_mps: 6.1217}
    - name: 1 N, 41 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 41, label: null}
      paper: {success_iqm: 0.42, delta_v_mps: 5.662}
    - name: 1 N, 51 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 51, label: null}
      paper: {success_iqm: 0.466, delta_v_mps: 12.0699}
    - name: 1 N, 101 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 101, label: null}
      paper: {success_iqm: 0.176, delta_v_mps: 15.2489}
    - name: 1 N, 5 uneven choices
      where: {task.thrust_limit_n: 1.0, label: uneven_5}
    - name: 1 N, 9 uneven choices
      where: {task.thrust_limit_n: 1.0, label: uneven_9}
    - name: 1 N, baseline
      where: {task.thrust_limit_n: 1.0, controller: baseline}
    - name: 0.1 N, continuous
      where: {task.thrust_limit_n: 0.1, actions: continuous}
      paper: {success_iqm: 1.0, delta_v_mps: 10.8143}
    - name: 0.1 N, 3 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 3, label: null}
      paper: {success_iqm: 0.458, delta_v_mps: 5.1738}
    - name: 0.1 N, 5 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 5, label: null}
      paper: {success_iqm: 0.226, delta_v_mps: 7.2322}
    - name: 0.1 N, 7 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 7, label: null}
      paper: {success_iqm: 0.04, delta_v_mps: 6.0729}
    - name: 0.1 N, 9 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 9, label: null}
      paper: {success_iqm: 0.07, delta_v_mps: 6.0518}
    - name: 0.1 N, 11 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 11, label: null}
      paper: {success_iqm: 0.092, delta_v_mps: 6.1293}
    - name: 0.1 N, 21 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 21, label: null}
      paper: {success_iqm: 0.0, delta_v_mps: 5.3385}
    - name: 0.1 N, 31 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 31, label: null}
      paper: {success_iqm: 0.072, delta_v_mps: 6.5631}
    - name: 0.1 N, 41 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 41, label: null}
      paper: {success_iqm: 0.0, delta_v_mps: 5.8385}
    - name: 0.1 N, 51 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 51, label: null}
      paper: {success_iqm: 0.0, delta_v_mps: 5.8669}
    - name: 0.1 N, 101 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 101, label: null}
      paper: {success_iqm: 0.0, delta_v_mps: 5.7558}
    - name: 0.1 N, baseline
      where: {task.thrust_limit_n: 0.1, controller: baseline}
- study: On-off docking at 1 N
  table: on_off_docking.csv
  command: spacectl train -m experiment=on_off_docking output=runs/on_off_docking
  metrics: [success_rate, sampled_success_rate, delta_v_mps, return]
  caveat: >-
    Three choices an axis. The verdict on the policy from the law, against that law, is
    {on_off_docking_verdicts verdict label=from_law metric=return}.
  groups:
    - {name: Dead-band law, where: {label: law}}
    - {name: From scratch, where: {label: from_scratch}}
    - {name: From the law, where: {label: from_law}}
