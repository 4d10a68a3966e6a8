# RLlib's stock PPO, for comparison.
defaults:
  - /schema/algorithm@_here_: rllib_ppo

num_envs: 256
num_env_runners: 0
num_gpus: 0
rollout_steps: 64
minibatch_size: 2048
epochs: 4
discount: 0.99
gae_lambda: 0.95
learning_rate: 1.0e-3
clip_range: 0.2
entropy_weight: 0.0
max_gradient_norm: 0.5
