overrides: [task=drift, baseline=steer, randomization=envelope, tracker=none, launcher.max_concurrent=1]
config_dir: .
objective: miss_m
worthwhile: 99%
requirements: [success, miss_m<=0.5]
probability: 0.9
margins: {gain_db: 6, phase_deg: 30}
seeds: 1
cases: 60
learned: [algorithm=es]
