overrides: [task=my_sat, baseline=profiled_pid, randomization=envelope, avionics=realistic, steps=1e7]
config_dir: .
objective: settling_s
worthwhile: 5% # a smaller lead is not worth a network
requirements: [success, settling_s<=70, ape_deg<=0.03]
probability: 0.997
confidence: 0.9
margins: {gain_db: 6, phase_deg: 30}
seeds: 2
target: cortex-m4
