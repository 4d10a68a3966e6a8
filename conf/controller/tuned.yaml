# The baseline, with its named gains optimised by CMA-ES on the training cases.
defaults:
  - /schema/controller@_here_: tuned

objective: return # or any metric of an episode, such as fuel_kg
goal: null # min or max; null: as the task declares the metric
min_success: null # comes before the objective; null: 0.99, but 0 for the plain return
requirements: [success] # what a case must meet to count as a success, such as 'miss_m<=1'
population: 16
cases: 16 # training cases that all candidates of a generation share
spread: 0.5 # of the first generation; 0.5 is a factor of about 1.6 on each gain
fixed: [] # gains that keep their values
bounds: {} # [low, high] by gain
