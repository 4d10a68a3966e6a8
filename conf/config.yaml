defaults:
  - /schema@evaluation: evaluation
  - _self_
  - dynamics: none
  - controller: rl
  - baseline: default
  - actions: continuous
  - safety: none
  - avionics: ideal
  - navigation: none
  - reward: task
  - algorithm: ppo
  - network: mlp
  - randomization: none
  - scheduler: uniform
  - launcher: local
  - tracker: wandb
  - search: none
  - budget: workstation
  # After the groups above, so that a task can choose its own defaults among them.
  - task: docking
  # Filled in with the rules of recommended/TASK.yaml that match the choices above.
  - tuning: null
  - experiment: null
  - override hydra/sweeper: spacectl
  - override hydra/launcher: spacectl
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

seed: 0 # seeds the networks, the exploration and the training episodes
steps: 1_000_000 # simulation steps of training or tuning; a task sets its own default
output: runs # the folder that takes the run folders, or s3://...
label: null # names the run in tables and reports
init_from: null # baseline, a run folder, a policy, or the label of another run in the sweep

evaluation:
  episodes: 1000 # test cases
  validation_episodes: 100 # the cases on which a checkpoint is chosen
  interval_steps: 500_000 # between validations, and between checkpoints
  select: mean_return # or worst_return, success_rate, last
  law_as_floor: false # a hybrid stays its law, unless it validates better and with no less success
  randomization: null # test under other ranges than those trained on
  seed: 0 # picks the validation and test cases, the same for every run

hydra:
  mode: MULTIRUN
