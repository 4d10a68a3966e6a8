# A bandit (discounted UCB) favours the contexts that score well on a heuristic.
defaults:
  - /schema/scheduler@_here_: ducb

heuristic: monotonic_progress # or best_reward, one_step_progress, diversity
r_max: null # a bound on returns; null: the largest so far
gamma: 0.95 # discounts older results
xi: 1.0e-4 # sizes the bonus for a neglected context
window: 250 # the latest results that count
max_share: 0.5 # of the episodes in flight, for any one context
