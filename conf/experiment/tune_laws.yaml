# @package _global_
# Tune the gains that baseline=best ships, starting from each law's own.
defaults:
  - override /controller: tuned
  - override /randomization: envelope

evaluation:
  episodes: 100 # studies/classical.py scores the laws properly
  validation_episodes: 300

# The objective is the return, as for a policy, with two exceptions. On Mars the return mostly pays
# for following a velocity field, so the gated laws minimise fuel within tight touchdown limits.
# Least fuel leaves no thrust to spare, so `gated` is tuned on the wider ranges of `ood`.
# Dumping minimises the wheels' speed error over most of an orbit.
study:
  workstation: &runs
    - >-
      label=docking task=docking baseline=fuel_mpc baseline.gains.time_price_mps2=0.01 steps=3e6
      controller.requirements=[success,\'violation_rate<=0\'] controller.min_success=1
      controller.fixed=[prediction_s,deadline_share,band_mps]
    - >-
      label=docking_discrete task=docking baseline=dead_band actions=discrete steps=2e6
      controller.requirements=[success,\'violation_rate<=0\'] controller.min_success=1
      controller.fixed=[prediction_s]
    - label=inspection task=inspection steps=2e6 controller.min_success=1
    - >-
      label=mars task=mars_landing dynamics=mars_nominal,engine_failure,mass_variation baseline=gated
      randomization=ood steps=5e6
      controller.objective=fuel_kg controller.min_success=1 controller.cases=32
      controller.requirements=[\'miss_m<=0.2\',\'touchdown_speed_mps<=1\',\'glideslope>=15\']
      controller.fixed=[prediction_s,lateral_radps,vertical_gain_per_s]
    - >-
      label=mars_field task=mars_landing dynamics=engine_failure baseline=field_tracker steps=6e6
      baseline.gains={lateral_gain_per_s:3,vertical_gain_per_s:3,lateral_integral_per_s2:1,vertical_integral_per_s2:1,integral_limit_mps2:3}
      controller.fixed=[prediction_s]
    - >-
      label=radar task=mars_radar baseline=radar_gated steps=4e6
      controller.objective=fuel_kg controller.min_success=1 controller.cases=48
      controller.requirements=[\'miss_m<=2\',\'touchdown_speed_mps<=1.8\',\'glideslope>=6\']
      controller.fixed=[prediction_s] controller.spread=0.3
    - label=asteroid task=asteroid_landing baseline=field_dead_band steps=1e6 controller.fixed=[prediction_s]
    - label=slews task=cubesat baseline=braking_curve steps=4e6 controller.fixed=[prediction_s,dumping_per_s]
    - >-
      label=faulty_wheels task=cubesat dynamics=innocube_flight baseline=braking_curve steps=6e6
      controller.cases=32 controller.fixed=[dumping_per_s]
    - >-
      label=dumping task=cubesat baseline=braking_curve safety=none task.max_steps=5000
      task.start.wheel_rpm=500 steps=4e6 evaluation.validation_episodes=50 controller.population=8
      controller.cases=8 controller.objective=wheel_error_rpm
      controller.fixed=[braking_share,final_gain_per_s,rate_limit_dps,rate_gain_per_s,z_rate_gain_per_s,feedforward_share,prediction_s]
    - >-
      label=reentry task=reentry baseline=rate_pid baseline.gains.prediction_s=0.05 steps=1e7
      evaluation.validation_episodes=64 evaluation.interval_steps=2.5e6 evaluation.select=mean_return
      controller.cases=32 controller.spread=0.25 randomization.train_margin=0.15
    # Under realistic avionics, each prediction starts at about the mean of the total delay.
    - >-
      label=late_docking task=docking baseline=fuel_mpc avionics=realistic randomization.train_contexts=null
      baseline.gains={time_price_mps2:0.03,aim_share:0.1,velocity_gain_per_s:0.2,prediction_s:1}
      steps=4e6 controller.spread=0.1 controller.cases=32 evaluation.interval_steps=1e6
    - >-
      label=late_inspection task=inspection avionics=realistic randomization.train_contexts=null
      baseline.gains={standoff_m:62,velocity_gain_per_s:0.01} steps=3e6 evaluation.interval_steps=1e6
    - >-
      label=late_mars task=mars_landing dynamics=engine_failure baseline=gated avionics=realistic randomization.train_contexts=null
      baseline.gains.prediction_s=0.25 steps=8e6 evaluation.validation_episodes=1000
      controller.objective=fuel_kg controller.min_success=1 controller.cases=48 controller.spread=0.3
      controller.requirements=[success,\'miss_m<=1\',\'touchdown_speed_mps<=1.6\']
    - >-
      label=late_radar task=mars_radar baseline=radar_gated avionics=realistic randomization.train_contexts=null
      baseline.gains.prediction_s=0.25 task.terrain.train_maps=12 steps=3e6 evaluation.validation_episodes=500
      controller.objective=fuel_kg controller.min_success=1 controller.cases=48 controller.spread=0.3
    - >-
      label=late_asteroid task=asteroid_landing baseline=field_dead_band avionics=realistic randomization.train_contexts=null
      baseline.gains.prediction_s=3 steps=2e6
    - >-
      label=late_slews task=cubesat baseline=braking_curve avionics=realistic randomization.train_contexts=null
      baseline.gains.prediction_s=0.65 steps=4e6 controller.cases=32
    - >-
      label=late_reentry task=reentry baseline=rate_pid avionics=realistic randomization.train_contexts=null
      baseline.gains={kp_alpha:2,ki_alpha:2,kp_beta_beta:3,kd_beta_beta:2.5,kp_beta_mu:4,kd_beta_mu:3,prediction_s:0.14}
      steps=5e6 evaluation.validation_episodes=30 evaluation.interval_steps=2.5e6 controller.cases=32 controller.spread=0.25
  paper: *runs
