# @package _global_
# Zero-shot transfer: train on faultless wheels, and test on those measured in orbit (Djebko et al.).
defaults:
  - override /task: cubesat
  - override /dynamics: innocube_flight
  - override /network: split
  - override /randomization: envelope

network:
  subnetworks:
    torquers: {state: DISABLED}

randomization:
  train_contexts: null
  train_parameters: # of training and validation alone
    wheel_fault_strength: 0

study:
  workstation:
    - controller=baseline
    - label=ideal seed=range(3)
    # The task's realistic avionics, whose ranges were not fitted to the measured faults.
    - >-
      label=randomized seed=range(3) controller.command_history=2
      randomization.train_parameters={command_delay_s:[0,1],command_gain:[0.9,1.1],actuator_lag_s:[0,0.1],sensor_delay_s:[0,0.2],sensor_noise_scale:[0,1.5]}
    - >-
      label=wide seed=range(3) controller.command_history=2
      randomization.train_parameters={command_delay_s:[0,2],command_gain:[0.3,1.2],actuator_lag_s:[0,0.5],sensor_delay_s:[0,0.2],sensor_noise_scale:[0,1.5]}
