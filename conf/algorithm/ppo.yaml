# Proximal policy optimisation, compiled for the CPU.
defaults:
  - /schema/algorithm@_here_: ppo

num_envs: 256 # episodes that are simulated side by side
num_env_runners: 0 # above 0, remote workers share the environments
num_gpus: 0 # GPUs for each run; may be a fraction
rollout_steps: 64 # steps from each environment between rounds of updates
minibatch_size: 2048 # steps in each gradient update
epochs: 4 # passes over each rollout
discount: 0.99 # a reward k steps ahead counts discount^k
gae_lambda: 0.95 # of generalised advantage estimation; less gives less variance and more bias
learning_rate: 1.0e-3 # Adam's step size
value_learning_rate: null # of the value function; null: as learning_rate
clip_range: 0.2 # how far an action's probability ratio may move from 1 and still be rewarded
entropy_weight: 0.0 # rewards a policy for staying random
max_gradient_norm: 0.5 # longer gradients are scaled down to this
initial_log_std: -0.5 # of the exploration noise; with gsde, of each entry of its matrix: try -2
gsde: false # state-dependent exploration, which is smooth in time
gsde_steps: null # between draws of the noise matrix; null: once a rollout
final_learning_rate_factor: 0.05 # the rate moves linearly to this multiple over `steps`
final_clip_range_factor: 1.0 # likewise for clip_range
final_entropy_weight_factor: 1.0 # likewise for entropy_weight
kl_target: null # steer the clip range so that an update changes the policy by this much
kl_stop: null # end an update at the first minibatch whose KL divergence exceeds this
alternate: {} # learning rates by subnetwork of network=split; they then learn in turns, a rollout each
stream_discounts: {} # by reward stream, in place of `discount`
stream_weights: {} # by reward stream, for learning only: reported returns are unweighted
normalise_observations: true # by their running mean and standard deviation
observation_std_floor: 1.0e-4 # keeps a near-constant observation from being magnified
normalise_returns: true # divide rewards by the running standard deviation of the return
compiled: true # false: torch autograd even where a compiled update exists
imitation: # with init_from=baseline, or a tuned run
  share: 0.3 # of `steps`, spent copying the law
  epochs: 2 # passes over each rollout of the law's commands
  learning_rate: 3.0e-3 # falls to 0 over the imitation
  noise: 0.05 # of exploration afterwards, in half ranges, in place of initial_log_std
  critic_share: 0.05 # of `steps`, in which only the critic learns
  max_kl: 0.02 # the learning rate is held down so that an update changes the policy by less
