# @package _global_
# Any registered Gymnasium environment, named by task.id.
defaults:
  - /schema/task@task: gym

steps: 300_000

task:
  id: Pendulum-v1
  kwargs: {}
  max_steps: 1000 # while it is 1000, an environment's own time limit holds
  dt_s: null # null: the environment's `dt`, or else 1
  context: # parameters to randomize, with their nominal values
    kwargs: {} # given to gymnasium.make
    options: {} # given to reset
  metrics: {} # entries of `info` to report, each with last, sum, mean, min or max
  higher_is_better: null # the metrics that are not costs; null: guessed from their names
  observation_noise: null # one standard deviation each, at sensor_noise_scale=1

evaluation:
  episodes: 100
  validation_episodes: 20
  interval_steps: 25_000
