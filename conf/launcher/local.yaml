# An embedded Ray on this machine, started and stopped by spacectl.
defaults:
  - /schema/launcher@_here_: local

max_concurrent: null # null: as many runs as there are cores for
cpus_per_run: 1 # cores reserved for each run
