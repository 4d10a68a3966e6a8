# What rllib_impala and rllib_appo have in common.
num_envs: 64
num_env_runners: 0 # above 0, remote workers sample meanwhile, and a seed does not repeat
num_gpus: 0
rollout_steps: 16 # transitions from each environment in a batch
action_repeat: 1 # in training, hold each action for this many steps, which make one transition
discount: 0.99 # per environment step
learning_rate: 5.0e-4
entropy_weight: 0.01
value_weight: 0.5 # of the value function's loss
max_gradient_norm: 40.0
max_importance_weight: 1.0 # V-trace's limit, for steps that an older policy took
