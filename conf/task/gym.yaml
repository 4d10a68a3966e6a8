# @package _global_
# Any registered Gymnasium environment, named by task.id.
defaults:
  - /schema/task@task: gym

steps: 300_000

task:
  id: Pendulum-v1
  kwargs: {}
  max_steps: 1000 # only for an environment without a time limit of its own

evaluation:
  episodes: 100
  validation_episodes: 20
  interval_steps: 25_000
