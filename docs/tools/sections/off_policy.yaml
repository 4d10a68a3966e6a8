- study: Off-policy learners on re-entry
  table: reentry_algorithms.csv
  command: spacectl train -m experiment=reentry_algorithms output=runs/reentry_algorithms
  metrics: [success_rate, return, alpha_error_p98_deg, mu_error_p98_deg]
  caveat: >-
    300 envelope contexts. The paper's figures are for MR.Q at full size, on its own vehicle, after
    one to two days a run; it compares the four algorithms on the nominal vehicle only. This is no test of
    MR.Q's lead: all four have its 3-step returns, which the paper credits for it. The PPO and PID rows are
    those of the architectures study. CPU-minutes come from different machines.
  groups:
    - name: PID, standard
      where: {controller: baseline, task.baseline.tuning: standard}
      paper: {success_rate: 0.79}
    - {name: "PID, gentle", where: {controller: baseline, task.baseline.tuning: gentle}}
    - {name: Residual PPO, where: {controller: residual, algorithm: ppo}}
    - {name: Residual SAC, where: {controller: residual, algorithm: sac}}
    - {name: Residual TD3, where: {controller: residual, algorithm: td3}}
    - {name: Residual TD7, where: {controller: residual, algorithm: td7}}
    - name: Residual MR.Q
      where: {controller: residual, algorithm: mrq}
      paper: {success_rate: 0.933}
    - {name: Pure PPO, where: {controller: rl, algorithm: ppo}}
    - {name: Pure SAC, where: {controller: rl, algorithm: sac}}
    - {name: Pure TD3, where: {controller: rl, algorithm: td3}}
    - {name: Pure TD7, where: {controller: rl, algorithm: td7}}
    - {name: Pure MR.Q, where: {controller: rl, algorithm: mrq}, paper: {success_rate: 0.99}}

- study: Off-policy learners as the paper configures them
  table: reentry_learners.csv
  command: spacectl train -m experiment=reentry_learners output=runs/reentry_learners
  metrics: [return, success_rate, alpha_error_p98_deg]
  caveat: >-
    30 flights of the nominal vehicle. The discount is 0.99 and only MR.Q has 3-step returns, as in the paper, but
    the networks are smaller and the runs shorter. The PID has the paper's structure and was not tuned for this reward;
    [the fair comparison](fair-fight.md) has a stronger law.
  groups:
    - {name: "PID, standard", where: {controller: baseline}}
    - {name: Pure SAC, where: {controller: rl, algorithm: sac}}
    - {name: Pure TD3, where: {controller: rl, algorithm: td3}}
    - {name: Pure TD7, where: {controller: rl, algorithm: td7}}
    - {name: Pure MR.Q, where: {controller: rl, algorithm: mrq}}
    - {name: Residual SAC, where: {controller: residual, algorithm: sac}}
    - {name: Residual TD3, where: {controller: residual, algorithm: td3}}
    - {name: Residual TD7, where: {controller: residual, algorithm: td7}}
    - {name: Residual MR.Q, where: {controller: residual, algorithm: mrq}}

- study: Which parts of MR.Q matter
  table: mrq_ablation.csv
  command: spacectl train -m experiment=mrq_ablation 'seed=range(3)' output=runs/mrq_ablation
  metrics: [return, success_rate]
  caveat: >-
    The last policy, on ten nominal flights. The paper's returns are interquartile means of one seed, after 2.4M steps on its
    own vehicle. Its networks are larger and its discount is 0.99, against our 0.97.
  groups:
    - name: Default
      where: {algorithm.preactivation_weight: 1.0e-5, algorithm.return_steps: 3, algorithm.dynamics_weight: 1, algorithm.reward_weight: 0.1}
      paper: {return: 10492}
    - {name: No model, where: {algorithm.terminal_weight: 0}, paper: {return: 2987}}
    - {name: No dynamics loss, where: {algorithm.dynamics_weight: 0, algorithm.reward_weight: 0.1}, paper: {return: 10630}}
    - {name: No reward loss, where: {algorithm.dynamics_weight: 1, algorithm.reward_weight: 0}, paper: {return: 10455}}
    - {name: 1-step returns, where: {algorithm.return_steps: 1}, paper: {return: 3184}}
    - {name: 5-step returns, where: {algorithm.return_steps: 5}, paper: {return: 9250}}
    - {name: 10-step returns, where: {algorithm.return_steps: 10}, paper: {return: 4483}}
    - {name: No pre-activation penalty, where: {algorithm.preactivation_weight: 0}, paper: {return: 10587}}
    - {name: A tenth of that penalty, where: {algorithm.preactivation_weight: 1.0e-6}, paper: {return: 10467}}
    - {name: Ten times that penalty, where: {algorithm.preactivation_weight: 1.0e-4}, paper: {return: 10570}}

- study: The costs of control on re-entry
  table: reward_weights.csv
  command: spacectl train -m experiment=reward_weights output=runs/reward_weights
  metrics: [success_rate, alpha_error_p90_deg, delta_a_change_p90_deg, tau_z_p90_Nm]
  caveat: >-
    The last policy of MR.Q, on ten nominal flights. The paper also has one seed, but 2.4M steps. There a higher
    cost lowers that control's effort, and a thruster weight above 1 prevents learning. Here every run survives, the
    thruster's weight shows no trend in torque, and the flaps' trend is within the scatter of the other runs.
  groups:
    - {name: Default, where: {task.reward.flap_weight: 0.05, task.reward.thruster_weight: 1}}
    - {name: Flap weight 0.005, where: {task.reward.flap_weight: 0.005}}
    - {name: Flap weight 0.5, where: {task.reward.flap_weight: 0.5}}
    - {name: Thruster weight 0.1, where: {task.reward.thruster_weight: 0.1}}
    - {name: Thruster weight 3, where: {task.reward.thruster_weight: 3}}

- study: Off-policy learners on docking
  table: off_policy_docking.csv
  command: |
    spacectl train -m task=docking algorithm=sac,td3,td7 'seed=range(3)' output=runs/off_policy
    spacectl train -m task=docking algorithm=mrq 'seed=range(5)' output=runs/off_policy
  metrics: [success_rate, return, delta_v_mps, violation_rate]
  caveat: >-
    The settings were tuned on seed 0. MR.Q's steps were chosen after a test of its seed 1, so it has two
    further seeds.
  groups: &learners
    - {name: SAC, where: {algorithm: sac}}
    - {name: TD3, where: {algorithm: td3}}
    - {name: TD7, where: {algorithm: td7}}
    - {name: MR.Q, where: {algorithm: mrq}}

- study: Off-policy learners on Pendulum
  table: off_policy_pendulum.csv
  command: spacectl train -m task=gym task.id=Pendulum-v1 algorithm=sac,td3,td7,mrq 'seed=range(3)'
  metrics: [return]
  caveat: The settings were tuned on seed 0.
  groups: *learners
