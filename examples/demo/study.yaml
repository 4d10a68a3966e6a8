# `make demo`: the tutorial's PID, on the satellite that `spacectl new-task probe` writes.
overrides: [task=probe, baseline=pid, randomization=envelope, avionics=realistic]
config_dir: .
objective: final_error_deg
worthwhile: 25%
requirements: [final_error_deg<=0.2, impulse_Nms<=2.5]
probability: 0.99
margins: {gain_db: 6, phase_deg: 30}
seeds: 2
