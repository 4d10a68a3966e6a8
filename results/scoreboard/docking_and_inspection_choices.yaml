- study: Discrete against continuous thrust in docking
  table: choice_docking.csv
  command: spacectl train -m experiment=choice_docking output=runs/choice_docking
  metrics: [success_rate, success_iqm, delta_v_mps, return]
  caveat: >-
    The paper has ten seeds and 5M steps, and the statistic of the table above. Ours take the likeliest
    choice. The paper's delta-v is as printed, and probably ten times too large. See [discrete thrust](discrete-thrust.md).
  groups:
    - name: 1 N, continuous
      where: {task.thrust_limit_n: 1.0, actions: continuous}
      paper: {success_iqm: 0.57, delta_v_mps: 13.2}
    - name: 1 N, 3 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 3}
      paper: {success_iqm: 0.0, delta_v_mps: 9.6}
    - name: 1 N, 9 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 9}
      paper: {success_iqm: 0.324, delta_v_mps: 24.7}
    - name: 1 N, 101 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 101}
      paper: {success_iqm: 1.0, delta_v_mps: 293.4}
    - name: 1 N, baseline
      where: {task.thrust_limit_n: 1.0, controller: baseline}
    - name: 0.1 N, continuous
      where: {task.thrust_limit_n: 0.1, actions: continuous}
      paper: {success_iqm: 0.842, delta_v_mps: 11.6}
    - name: 0.1 N, 3 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 3}
      paper: {success_iqm: 0.0, delta_v_mps: 15.1}
    - name: 0.1 N, 9 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 9}
      paper: {success_iqm: 0.648, delta_v_mps: 106.9}
    - name: 0.1 N, 101 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 101}
      paper: {success_iqm: 0.72, delta_v_mps: 99.0}
    - name: 0.1 N, baseline
      where: {task.thrust_limit_n: 0.1, controller: baseline}
- study: Discrete against continuous thrust in inspection
  table: choice_inspection.csv
  command: spacectl train -m experiment=choice_inspection output=runs/choice_inspection
  metrics: [success_rate, success_iqm, delta_v_mps, return]
  caveat: >-
    The paper's figures are as for docking. At 1 N the policies are far from converged. See [discrete thrust](discrete-thrust.md).
  groups:
    - name: 1 N, continuous
      where: {task.thrust_limit_n: 1.0, actions: continuous}
      paper: {success_iqm: 0.448, delta_v_mps: 13.0}
    - name: 1 N, 3 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 3}
      paper: {success_iqm: 0.466, delta_v_mps: 7.2}
    - name: 1 N, 9 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 9}
      paper: {success_iqm: 0.28, delta_v_mps: 5.0}
    - name: 1 N, 101 choices
      where: {task.thrust_limit_n: 1.0, actions.choices: 101}
      paper: {success_iqm: 0.176, delta_v_mps: 15.2}
    - name: 1 N, baseline
      where: {task.thrust_limit_n: 1.0, controller: baseline}
    - name: 0.1 N, continuous
      where: {task.thrust_limit_n: 0.1, actions: continuous}
      paper: {success_iqm: 1.0, delta_v_mps: 10.8}
    - name: 0.1 N, 3 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 3}
      paper: {success_iqm: 0.458, delta_v_mps: 5.2}
    - name: 0.1 N, 9 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 9}
      paper: {success_iqm: 0.07, delta_v_mps: 6.1}
    - name: 0.1 N, 101 choices
      where: {task.thrust_limit_n: 0.1, actions.choices: 101}
      paper: {success_iqm: 0.0, delta_v_mps: 5.8}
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
