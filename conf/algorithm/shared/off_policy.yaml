# What sac, td3, td7 and mrq have in common. network.hidden and value_hidden size actor and critics.
defaults:
  - replay
  - _self_

action_repeat: 1 # in training, hold each action for this many steps, which make one transition
buffer_per_context: true # when training on a fixed set of contexts; they share buffer_size
min_context_buffer_size: 50_000 # the fewest transitions that a context's buffer holds
normalise_observations: true
observation_std_floor: 1.0e-3
use_network_activation: true # network.activation, if not null, serves actor and critics
actor_activation: relu # or tanh, elu, silu
critic_activation: relu # as actor_activation
initialisation: lecun_normal # or xavier_uniform
actor_output_gain: 0.01 # so that a policy starts near zero, which in a hybrid is the baseline
final_learning_rate_factor: 1.0 # all rates move linearly to this multiple over `steps`
weight_decay: 0.0 # of the optimisers
max_critic_gradient_norm: null # null: no limit
policy_delay: 2 # critic updates for each of the actor's
compiled: true # false: torch's own layers, as on a GPU
