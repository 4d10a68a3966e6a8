# @package _global_
# The tuned best law, a learned controller and a hybrid on six tasks, under realistic avionics.
defaults:
  - override /baseline: best
  - override /avionics: realistic

# All three maximise the return on the same cases, and all may start from the same shipped gains.
# The tuner has at least as many steps as either learner. Settings were chosen on the validation
# cases of evaluation.seed=0, before any case of this seed was simulated.
evaluation:
  seed: 20261
  episodes: 2000
  validation_episodes: 500
  interval_steps: 1_000_000
  select: mean_return

randomization:
  train_contexts: null

hydra:
  sweeper:
    params:
      randomization: envelope
      seed: range(5)

study:
  workstation: &runs
    # The law rides the speed limit, where a wide search breaks it at once.
    - label=tuned task=docking controller=tuned steps=4e6 controller.cases=32 controller.spread=0.1
    - >-
      label=learned task=docking init_from=baseline steps=3e6
      algorithm.imitation={share:0.6,noise:0.02}
    - >-
      label=hybrid task=docking controller=residual init_from=baseline steps=2e6
      controller.authority=0.1 algorithm.initial_log_std=-2 evaluation.interval_steps=5e5

    - label=tuned task=inspection controller=tuned steps=9e6 controller.cases=32 controller.spread=0.2
    - >-
      label=learned task=inspection init_from=baseline steps=3e6 algorithm.imitation.share=1
      randomization.train_margin=0.15
    # Noise on a force burns fuel, so the policy moves gains, and only every 30 steps in training.
    - >-
      label=hybrid task=inspection controller=gain_scheduling init_from=baseline steps=9e6
      algorithm=skip_ppo algorithm.num_skip=29 algorithm.num_envs=512 algorithm.rollout_steps=8
      algorithm.minibatch_size=512 algorithm.discount=1 algorithm.gae_lambda=0.9
      algorithm.initial_log_std=-2 algorithm.stream_weights.points=0.05
      task.curriculum.enabled=false evaluation.interval_steps=3e6

    - >-
      label=tuned task=reentry controller=tuned steps=8e6 controller.cases=32 controller.spread=0.2
      evaluation={episodes:100,validation_episodes:30,interval_steps:4e6}
    - >-
      label=learned task=reentry controller.command_history=2 steps=8e6
      evaluation={episodes:100,validation_episodes:30,interval_steps:4e6}
    - >-
      label=hybrid task=reentry controller=residual init_from=baseline steps=4e6
      controller.authority=0.3 controller.command_history=2 algorithm.initial_log_std=-2
      algorithm.entropy_weight=0 algorithm.stream_weights.precision=1
      evaluation={episodes:100,validation_episodes:30,interval_steps:4e6}

    # The return pays for following a velocity field, which costs the laws and the policies some
    # landings. So all are held to 99.8% success, and the law that follows that field takes part.
    - >-
      label=tuned task=mars_landing dynamics=engine_failure controller=tuned steps=12e6
      controller.min_success=0.998 controller.cases=48 evaluation.validation_episodes=1000
      evaluation.interval_steps=2e6
    - >-
      label=tuned_tracker task=mars_landing dynamics=engine_failure controller=tuned steps=8e6
      baseline=field_tracker controller.min_success=0.998 controller.cases=48
      baseline.gains={lateral_integral_per_s2:1,vertical_integral_per_s2:0.5,integral_limit_mps2:1,prediction_s:0.2}
      evaluation.validation_episodes=1000 evaluation.interval_steps=2e6
    - >-
      label=learned task=mars_landing dynamics=engine_failure steps=12e6 controller.command_history=3
      evaluation.validation_episodes=1000 evaluation.interval_steps=2e6 evaluation.select=success_rate
    - >-
      label=hybrid task=mars_landing dynamics=engine_failure controller=residual init_from=tuned
      steps=5e6 controller.min_success=0.998 controller.command_history=3 algorithm.initial_log_std=-2
      task.training.steep_glideslope=12 evaluation.validation_episodes=1000

    - label=tuned task=asteroid_landing controller=tuned steps=3e6 controller.cases=32 controller.spread=0.2
    - >-
      label=learned task=asteroid_landing init_from=baseline steps=2e6 controller.command_history=2
      algorithm.imitation={share:0.3,noise:0.4} algorithm.stream_weights.fuel=1
    - >-
      label=hybrid task=asteroid_landing controller=gain_scheduling init_from=baseline steps=3e6
      controller.range_db=12 controller.command_history=2 algorithm.initial_log_std=-1.2
      algorithm.stream_weights.fuel=1

    - label=tuned task=cubesat controller=tuned steps=5e6 controller.cases=32 controller.spread=0.2
    - >-
      label=learned task=cubesat init_from=baseline steps=4e6 controller.command_history=2
      algorithm.imitation.share=0.6
    - >-
      label=hybrid task=cubesat controller=residual init_from=baseline steps=4e6
      controller.command_history=2 algorithm.initial_log_std=-1.5
  paper: *runs
