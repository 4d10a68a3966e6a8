file: steer.py
tasks: [drift]
gains: {gain_per_s: 0.3}
