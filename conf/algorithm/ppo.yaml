# Proximal policy optimisation, compiled for the CPU.
defaults:
  - /schema/algorithm@_here_: ppo

num_envs: 256
num_env_runners: 0 # above 0, remote workers share the environments
num_gpus: 0
rollout_steps: 64
minibatch_size: 2048
epochs: 4
discount: 0.99
gae_lambda: 0.95
learning_rate: 1.0e-3
value_learning_rate: null # null: the same
clip_range: 0.2
entropy_weight: 0.0
max_gradient_norm: 0.5
initial_log_std: -0.5 # with gsde, of each entry of the noise matrix: try -2
gsde: false # state-dependent exploration, which is smooth in time
gsde_steps: null # between draws of the noise matrix; null: once a rollout
# Each moves linearly to this multiple of its starting value over `steps`.
final_learning_rate_factor: 0.05
final_clip_range_factor: 1.0
final_entropy_weight_factor: 1.0
kl_target: null # steer the clip range so that an update changes the policy by this much
stream_discounts: {} # by reward stream, in place of `discount`
stream_weights: {} # by reward stream, for learning only: reported returns are unweighted
normalise_observations: true
observation_std_floor: 1.0e-4
normalise_returns: true
compiled: true # false: torch autograd even where a compiled update exists
imitation: # with init_from=baseline, or a tuned run
  share: 0.3 # of `steps`, spent copying the law
  epochs: 2 # passes over each rollout of the law's commands
  learning_rate: 3.0e-3 # falls to 0 over the imitation
  noise: 0.05 # of exploration afterwards, in half ranges, in place of initial_log_std
  critic_share: 0.05 # of `steps`, in which only the critic learns
  max_kl: 0.02 # the learning rate is held down so that an update changes the policy by less
