# @package _global_
# The strongest law and a hybrid on eight tasks, both optimised for fuel, time or pointing.
defaults:
  - override /avionics: realistic

# Settings were chosen on the cases of evaluation.seed=7, before any of this seed was simulated.
# Mars and docking also drew on results of this seed, and so they are tested on the next.
# studies/fuel_and_time.py then tests the other requirements.
evaluation:
  seed: 20271
  episodes: 5000
  validation_episodes: 3000

# Training and validation reach to the tolerances: 1 dB of actuator gain, and each task's delays
# a quarter beyond the realistic ones.
randomization:
  train_contexts: null
  train_parameters:
    actuator_gain: {uniform: [0.89, 1.12]}

hydra:
  sweeper:
    params:
      randomization: envelope
      seed: range(5)

study:
  workstation: &runs
    - >-
      label=tuned task=cubesat baseline=slew_and_hold controller=tuned steps=20e6
      controller.objective=settling_s controller.min_success=0.998 controller.cases=400
      controller.population=12 controller.spread=0.2 evaluation.interval_steps=4e6
      task.training.max_steps=50
      randomization.train_parameters={command_delay_s:{uniform:[0,1.25]},sensor_delay_s:{uniform:[0,0.25]}}
    - >-
      label=hybrid task=cubesat controller=gain_scheduling init_from=tuned algorithm=es steps=60e6
      controller.objective=settling_s controller.min_success=0.998 controller.observes=[law]
      controller.range_db=9 algorithm.learning_rate=0.5 algorithm.spread=0.025
      algorithm.final_spread_factor=0.5 evaluation={interval_steps:10e6,law_as_floor:false}
      task.training.max_steps=50
      randomization.train_parameters={command_delay_s:{uniform:[0,1.25]},sensor_delay_s:{uniform:[0,0.25]}}

    # Failures are too rare to learn from, and near misses are not. The network schedules the plain
    # drift_guidance. The MPC has no seeds, and is too slow for more cases.
    - >-
      label=tuned task=asteroid_landing baseline=shaped_drift controller=tuned steps=90e6
      controller.objective=fuel_kg controller.min_success=0.998 controller.cases=300
      controller.population=12 controller.spread=0.2 controller.fixed=[drift_turn_s]
      evaluation={episodes:2000,interval_steps:10e6}
      randomization.train_parameters={command_delay_s:{uniform:[0,1.25]},sensor_delay_s:{uniform:[0,7.5]}}
    - >-
      label=hybrid task=asteroid_landing baseline=drift_guidance controller=gain_scheduling
      init_from=baseline algorithm=es steps=150e6 controller.objective=fuel_kg
      controller.observes=[law] controller.range_db=18 controller.min_success=0.985
      controller.requirements=[success,\'miss_m<=0.6\',\'touchdown_speed_mps<=0.14\']
      algorithm.pairs=512 algorithm.learning_rate=0.3 algorithm.spread=0.03
      algorithm.final_spread_factor=0.4
      evaluation={episodes:2000,interval_steps:15e6,law_as_floor:false}
      randomization.train_parameters={command_delay_s:{uniform:[0,1.25]},sensor_delay_s:{uniform:[0,7.5]}}
    - label=plain_law task=asteroid_landing baseline=drift_guidance controller=baseline evaluation.episodes=2000
    - label=mpc task=asteroid_landing baseline=convex_mpc controller=baseline evaluation.episodes=2000

    # The search clips large differences, so the dearest inspections must count as failures.
    - >-
      label=tuned task=inspection baseline=free_ellipse controller=tuned steps=90e6
      controller.objective=delta_v_mps controller.cases=300 controller.population=12
      controller.spread=0.2 controller.min_success=0.999 evaluation.interval_steps=10e6
      randomization.train_parameters={command_delay_s:{uniform:[0,1.25]},sensor_delay_s:{uniform:[0,12.5]}}
    - >-
      label=hybrid task=inspection controller=gain_scheduling init_from=tuned algorithm=es
      steps=220e6 controller.objective=delta_v_mps controller.observes=[law] controller.range_db=9
      controller.min_success=0.985 controller.requirements=[success,\'delta_v_mps<=0.7\']
      algorithm.learning_rate=0.6 algorithm.spread=0.06 algorithm.final_spread_factor=0.3
      evaluation={interval_steps:20e6,law_as_floor:false}
      randomization.train_parameters={command_delay_s:{uniform:[0,1.25]},sensor_delay_s:{uniform:[0,12.5]}}

    # Even draws seldom come near ideal avionics, where a law that predicts its delay may crash.
    - >-
      label=tuned task=mars_landing dynamics=engine_failure baseline=sinking_gate controller=tuned
      steps=80e6 controller.objective=fuel_kg controller.cases=700 controller.population=12
      controller.spread=0.15 controller.min_success=0.999 evaluation.interval_steps=8e6
      evaluation.seed=20272
      randomization.train_parameters={command_delay_s:{choice:[0,0.25,0.5]},sensor_delay_s:{choice:[0,0.0625]}}
    - >-
      label=hybrid task=mars_landing dynamics=engine_failure controller=gain_scheduling
      init_from=tuned algorithm=es steps=120e6 controller.objective=fuel_kg
      controller.observes=[measurements,law] controller.range_db=9 controller.min_success=0.999
      algorithm.learning_rate=0.4 algorithm.spread=0.025 algorithm.final_spread_factor=0.7
      evaluation={interval_steps:12e6,law_as_floor:false} evaluation.seed=20272
      randomization.train_parameters={command_delay_s:{choice:[0,0.25,0.5]},sensor_delay_s:{choice:[0,0.0625]}}

    # Neither side reached 99.8% on the training maps, and short of its floor a search ignores fuel.
    - >-
      label=tuned task=mars_radar baseline=radar_sinking_gate controller=tuned steps=18e6
      controller.objective=fuel_kg controller.cases=400 controller.population=10
      controller.spread=0.15 controller.min_success=0.995
      evaluation={episodes:3000,validation_episodes:2000,interval_steps:3e6}
      task.terrain.train_maps=12
      randomization.train_parameters={command_delay_s:{uniform:[0,0.5]},sensor_delay_s:{uniform:[0,0.0625]}}
    - >-
      label=hybrid task=mars_radar baseline=radar_sinking_gate controller=gain_scheduling
      init_from=tuned algorithm=es steps=18e6 controller.objective=fuel_kg
      controller.observes=[task,law] controller.range_db=9 controller.min_success=0.995
      algorithm.learning_rate=0.5 algorithm.spread=0.03 algorithm.final_spread_factor=0.7
      evaluation={episodes:3000,validation_episodes:2000,interval_steps:3e6,law_as_floor:false}
      task.terrain.train_maps=12
      randomization.train_parameters={command_delay_s:{uniform:[0,0.5]},sensor_delay_s:{uniform:[0,0.0625]}}

    # Linear margins take the place of the tolerances, with a reserve for cases that no search met.
    - >-
      label=tuned task=smallsat baseline=smallsat_margins controller=tuned steps=12e6
      baseline.gains={torque_share:1.36,momentum_share:1.39,ramp_s:0.65}
      controller.objective=settling_s controller.cases=64 controller.population=10
      controller.spread=0.15 controller.min_success=0.99
      controller.bounds={torque_share:[0.05,3],momentum_share:[0.05,3]}
      controller.requirements=[success,\'gain_margin_db>=6.2\',\'phase_margin_deg>=31\']
      evaluation={episodes:2000,validation_episodes:200,interval_steps:2e6}
      randomization.train_parameters.actuator_gain=1
    - >-
      label=hybrid task=smallsat controller=gain_scheduling init_from=tuned algorithm=es steps=15e6
      controller.objective=settling_s controller.observes=[task,law] controller.min_success=0.99
      controller.requirements=[success,\'gain_margin_db>=6.2\',\'phase_margin_deg>=31\']
      algorithm.learning_rate=0.5 algorithm.spread=0.03
      evaluation={episodes:2000,validation_episodes:200,interval_steps:3e6,law_as_floor:false}
      randomization.train_parameters.actuator_gain=1

    - >-
      label=tuned task=docking baseline=fuel_mpc controller=tuned steps=40e6
      baseline.gains={time_price_mps2:2.6e-5,deadline_share:0.92,aim_share:0.49,speed_fraction:0.64}
      baseline.gains={velocity_gain_per_s:0.3,band_mps:0.0082,prediction_s:0.27}
      controller.objective=delta_v_mps controller.min_success=0.998 controller.cases=128
      controller.population=10 controller.spread=0.12 controller.bounds.band_mps=[0,0.05]
      controller.requirements=[success,\'violation_rate<=0\']
      evaluation={episodes:3000,validation_episodes:1500,interval_steps:7e6} evaluation.seed=20272
      randomization.train_parameters={command_delay_s:{uniform:[0,1.25]},sensor_delay_s:{uniform:[0,1.25]}}
    - >-
      label=hybrid task=docking controller=gain_scheduling init_from=tuned algorithm=es steps=40e6
      controller.objective=delta_v_mps controller.min_success=0.998 controller.range_db=9
      controller.requirements=[success,\'violation_rate<=0\'] algorithm.learning_rate=0.5
      algorithm.spread=0.03
      evaluation={episodes:3000,validation_episodes:1500,interval_steps:10e6,law_as_floor:false}
      evaluation.seed=20272
      randomization.train_parameters={command_delay_s:{uniform:[0,1.25]},sensor_delay_s:{uniform:[0,1.25]}}

    - >-
      label=tuned task=reentry baseline=best controller=tuned steps=15e6
      controller.objective=alpha_error_rms_deg controller.min_success=0.998 controller.cases=64
      controller.population=12 controller.spread=0.2
      evaluation={episodes:500,validation_episodes:100,interval_steps:3e6}
      randomization.train_margin=0
      randomization.train_parameters={command_delay_s:{uniform:[0,0.0875]},sensor_delay_s:{uniform:[0,0.0125]}}
    - >-
      label=hybrid task=reentry controller=residual init_from=tuned steps=9e6
      controller.objective=alpha_error_rms_deg controller.min_success=0.998 controller.authority=0.3
      controller.command_history=2 algorithm.initial_log_std=-2 algorithm.entropy_weight=0
      evaluation={episodes:500,validation_episodes:100,interval_steps:3e6}
      randomization.train_margin=0
      randomization.train_parameters={command_delay_s:{uniform:[0,0.0875]},sensor_delay_s:{uniform:[0,0.0125]}}
  paper: *runs
