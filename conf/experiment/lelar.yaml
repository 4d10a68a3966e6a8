# @package _global_
# LeLaR's stages: wheels, torquers, both, then the flight agent (Djebko et al.).
defaults:
  - override /task: cubesat
  - override /safety: none
  - override /network: split
  - override /randomization: envelope

# The base agent's conditions (Table VIII).
task:
  start: {wheel_rpm: 500.0}
  training: {max_steps: null}
dynamics:
  wheel_min_torque_nm: 1.0e-5
  compensation_error: 0.1
randomization:
  train_contexts: null
network:
  activation: silu
  subnetworks: # null: as network.hidden, and 0.01
    wheels: {hidden: null}
    torquers: {hidden: null, output_gain: null}
algorithm:
  gsde: true
  discount: 0.95
evaluation:
  validation_episodes: 50

# `no_torquers` is the torquer stage with dead coils, for comparison.
study:
  workstation:
    - >-
      label=wheels steps=5e6 task.reward.kind=wheel task.training.max_steps=50
      network.subnetworks.torquers.state=DISABLED
      algorithm.initial_log_std=-2.5 algorithm.gsde_steps=2 evaluation.interval_steps=1e6
    - >-
      label=torquers init_from=wheels steps=1.2e7 task.reward.kind=torquer task.max_steps=5000
      network.subnetworks.wheels.state=FROZEN algorithm=skip_ppo algorithm.discount=0.97
      algorithm.initial_log_std=-2 algorithm.gsde_steps=1 algorithm.rollout_steps=8
      algorithm.minibatch_size=512 evaluation.episodes=100 evaluation.interval_steps=4e6
    - >-
      label=no_torquers init_from=wheels steps=1 task.reward.kind=torquer task.max_steps=5000
      network.subnetworks.wheels.state=FROZEN dynamics.torquer_max_dipole_am2=0
      evaluation.episodes=100
    - >-
      label=joint init_from=torquers steps=1e6 task.reward.kind=combined task.max_steps=5000
      algorithm.initial_log_std=-4.5 algorithm.gsde_steps=2 algorithm.learning_rate=5e-5
      algorithm.value_learning_rate=1e-3 evaluation.episodes=100
    - >-
      label=flight init_from=joint steps=4e6 task.reward.kind=flight task.training.max_steps=100
      network.subnetworks.torquers.state=DISABLED safety=cage
      task.start.wheel_rpm=0 task.start.rate_dps=5
      dynamics.wheel_min_torque_nm=1.5e-5 dynamics.compensation_error=0.25
      algorithm.initial_log_std=-3.5 algorithm.gsde_steps=2 algorithm.learning_rate=5e-4
      evaluation.interval_steps=1e6
  # With tuning/cubesat.yaml, these are the settings of Table V, but for its stop at a KL of 0.2.
  # They draw gSDE's noise once a rollout, as it does; the runs above draw it every step or two.
  paper:
    - >-
      label=wheels task.reward.kind=wheel task.training.max_steps=50 task.torque_command_nm=2e-3
      network.subnetworks.torquers={state:DISABLED,hidden:[64,64,64,64],output_gain:10}
      algorithm.rollout_steps=250 algorithm.learning_rate=1e-4
    - >-
      label=torquers init_from=wheels task.reward.kind=torquer task.max_steps=5000
      task.torque_command_nm=2e-3 network.subnetworks.torquers.hidden=[64,64,64,64]
      network.subnetworks.wheels.state=FROZEN algorithm=skip_ppo algorithm.discount=0.97
      algorithm.initial_log_std=0 algorithm.rollout_steps=5000 algorithm.learning_rate=5e-5
    - >-
      label=no_torquers init_from=wheels steps=1 task.reward.kind=torquer task.max_steps=5000
      task.torque_command_nm=2e-3 network.subnetworks.torquers.hidden=[64,64,64,64]
      network.subnetworks.wheels.state=FROZEN dynamics.torquer_max_dipole_am2=0
    - >-
      label=joint init_from=torquers task.reward.kind=combined task.max_steps=5000
      task.torque_command_nm=2e-3 network.subnetworks.torquers.hidden=[64,64,64,64]
      algorithm.rollout_steps=5000 algorithm.learning_rate=1e-5
    - >-
      label=flight init_from=joint steps=1e9 task.reward.kind=flight task.training.max_steps=100
      task.torque_command_nm=2e-3 network.subnetworks.torquers={state:DISABLED,hidden:[64,64,64,64]}
      safety=cage task.start.wheel_rpm=0 task.start.rate_dps=5
      dynamics.wheel_min_torque_nm=1.5e-5 dynamics.compensation_error=0.25
      algorithm.rollout_steps=250 algorithm.learning_rate=1e-5
