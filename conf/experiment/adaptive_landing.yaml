# @package _global_
# DR/DV, MLP and recurrent policies on four landings (Gaudet and Linares).
defaults:
  - override /task: mars_landing

study:
  workstation:
    - task=mars_landing dynamics=engine_failure,mass_variation controller=baseline,rl
    - task=mars_landing dynamics=engine_failure,mass_variation network=gru network.unroll=1,20,60
    - task=asteroid_landing controller=baseline,rl
    - task=asteroid_landing network=gru network.unroll=1,20,60
    - task=mars_radar
    - task=mars_radar network=gru network.unroll=1,20,60
    # The shipped mars_engine_failure: the unroll-20 run above, trained on for a smaller miss.
    - label=failure_first task=mars_landing dynamics=engine_failure network=gru
    - >-
      label=failure_refined init_from=failure_first task=mars_landing dynamics=engine_failure network=gru
      steps=3e6 task.training.precision_bonus=25 task.training.miss_scale_m=0.6
      algorithm.initial_log_std=-3.7 algorithm.learning_rate=4e-4
      algorithm.value_learning_rate=1.5e-3 algorithm.gae_lambda=0.95 evaluation.select=mean_return
    # The shipped mars_radar: likewise, for a steeper touchdown.
    - label=radar_first task=mars_radar network=gru
    - >-
      label=radar_refined init_from=radar_first task=mars_radar network=gru
      steps=3e6 task.training.precision_bonus=20 task.training.steep_glideslope=10
      algorithm.initial_log_std=-2.8 algorithm.learning_rate=8e-4
      algorithm.value_learning_rate=1.5e-3
  paper:
    - task=mars_landing dynamics=engine_failure,mass_variation controller=baseline,rl
    - task=mars_landing dynamics=engine_failure,mass_variation network=gru network.unroll=1,20,60
    - task=asteroid_landing controller=baseline,rl
    - task=asteroid_landing network=gru network.unroll=1,20,60,120
    - task=mars_radar task.pointing=target,velocity
    - task=mars_radar network=gru network.unroll=1,20,60,120
    - task=mars_radar task.pointing=velocity network=gru network.unroll=1,20,120,200

paper:
  # Table 12
  - {where: {task: mars_landing, dynamics: engine_failure, controller: baseline}, miss_m: 123, touchdown_speed_mps: 20.07, fuel_kg: 213}
  - {where: {task: mars_landing, dynamics: engine_failure, controller: rl, network: mlp}, miss_m: 0.7, touchdown_speed_mps: 0.99, fuel_kg: 302}
  - {where: {task: mars_landing, dynamics: engine_failure, network.unroll: 1}, miss_m: 0.9, touchdown_speed_mps: 0.95, fuel_kg: 298}
  - {where: {task: mars_landing, dynamics: engine_failure, network.unroll: 20}, miss_m: 0.3, touchdown_speed_mps: 0.99, fuel_kg: 295}
  - {where: {task: mars_landing, dynamics: engine_failure, network.unroll: 60}, miss_m: 0.3, touchdown_speed_mps: 1.0, fuel_kg: 295}
  # Table 13
  - {where: {task: mars_landing, dynamics: mass_variation, controller: baseline}, miss_m: 0.4, touchdown_speed_mps: 0.63, fuel_kg: 1362}
  - {where: {task: mars_landing, dynamics: mass_variation, controller: rl, network: mlp}, miss_m: 0.7, touchdown_speed_mps: 0.92, fuel_kg: 1235}
  - {where: {task: mars_landing, dynamics: mass_variation, network.unroll: 1}, miss_m: 0.4, touchdown_speed_mps: 0.98, fuel_kg: 1229}
  - {where: {task: mars_landing, dynamics: mass_variation, network.unroll: 20}, miss_m: 0.6, touchdown_speed_mps: 1.17, fuel_kg: 1224}
  - {where: {task: mars_landing, dynamics: mass_variation, network.unroll: 60}, miss_m: 0.6, touchdown_speed_mps: 1.06, fuel_kg: 1227}
  # Table 7, whose speed for DR/DV is misprinted
  - {where: {task: asteroid_landing, controller: baseline}, miss_m: 1.9, fuel_kg: 1.66}
  - {where: {task: asteroid_landing, controller: rl, network: mlp}, miss_m: 0.2, touchdown_speed_mps: 0.041, fuel_kg: 1.62}
  - {where: {task: asteroid_landing, network.unroll: 1}, miss_m: 0.2, touchdown_speed_mps: 0.038, fuel_kg: 1.48}
  - {where: {task: asteroid_landing, network.unroll: 20}, miss_m: 0.2, touchdown_speed_mps: 0.04, fuel_kg: 1.42}
  - {where: {task: asteroid_landing, network.unroll: 60}, miss_m: 0.3, touchdown_speed_mps: 0.042, fuel_kg: 1.44}
  - {where: {task: asteroid_landing, network.unroll: 120}, miss_m: 0.3, touchdown_speed_mps: 0.041, fuel_kg: 1.43}
  # Table 11, over other terrain
  - {where: {task.pointing: target, controller: rl, network: mlp}, miss_m: 1.4, touchdown_speed_mps: 4.92, fuel_kg: 211}
  - {where: {task.pointing: target, network.unroll: 1}, miss_m: 3.3, touchdown_speed_mps: 5.75, fuel_kg: 220}
  - {where: {task.pointing: target, network.unroll: 20}, miss_m: 0.3, touchdown_speed_mps: 1.61, fuel_kg: 219}
  - {where: {task.pointing: target, network.unroll: 60}, miss_m: 0.4, touchdown_speed_mps: 2.0, fuel_kg: 221}
  - {where: {task.pointing: target, network.unroll: 120}, miss_m: 0.6, touchdown_speed_mps: 2.23, fuel_kg: 223}
  # Table 9, over other terrain
  - {where: {task.pointing: velocity, controller: rl, network: mlp}, miss_m: 131, touchdown_speed_mps: 48, fuel_kg: 224}
  - {where: {task.pointing: velocity, network.unroll: 1}, miss_m: 114, touchdown_speed_mps: 37, fuel_kg: 228}
  - {where: {task.pointing: velocity, network.unroll: 20}, miss_m: 78, touchdown_speed_mps: 26, fuel_kg: 234}
  - {where: {task.pointing: velocity, network.unroll: 120}, miss_m: 72, touchdown_speed_mps: 28, fuel_kg: 233}
  - {where: {task.pointing: velocity, network.unroll: 200}, miss_m: 59, touchdown_speed_mps: 23, fuel_kg: 242}
