_target_: hydra_plugins.spacectl_sweep.StudySweeper
params: null
