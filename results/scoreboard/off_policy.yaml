- study: Off-policy learners on Pendulum
  table: off_policy_pendulum.csv
  ours: {controller: rl}
  command: spacectl train -m task=gym task.id=Pendulum-v1 algorithm=sac,td3,td7,mrq
  paper: {return: null}
  caveat: The four runs are SAC, TD3, TD7 and MR.Q, one seed each; the range is over algorithms.
- study: Off-policy learners on docking
  table: off_policy_docking.csv
  ours: {controller: rl}
  command: spacectl train -m task=docking algorithm=sac,td3,td7,mrq
  paper: {success_rate: null, return: null, violation_rate: null}
  caveat: >-
    The four runs are SAC, TD3, TD7 and MR.Q, all with seed 0, on which the settings were also tuned.
    Success swings between checkpoints; see [off-policy learners](off-policy.md).
