# What tuning and learning aim for.
objective: return # or any metric of an episode, such as fuel_kg
goal: null # min or max; null: as the task declares the metric
min_success: null # comes before the objective; null: 0.99, but 0 for the plain return
requirements: [success] # what a case must meet to count as a success, such as 'miss_m<=1'
limits: [] # on the mean over all cases, such as 'episode_steps<=500'
