# What sac, td3, td7, mrq and rllib_sac have in common, at workstation size.
num_envs: 16
num_env_runners: 0 # above 0, remote workers share the environments
num_gpus: 0
rollout_steps: 4 # transitions from each environment between rounds of updates
random_steps: 5000 # taken at random before the first update
updates_per_transition: 0.125 # critic updates for each transition collected
buffer_size: 1_000_000 # transitions kept for replay
batch_size: 128 # transitions in each update
discount: 0.99 # per environment step
return_steps: 3 # transitions of real reward in a critic's target
actor_learning_rate: 1.0e-3 # Adam's step size for the policy
critic_learning_rate: 1.0e-3 # Adam's step size for the critics
