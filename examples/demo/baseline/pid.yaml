file: pid.py
tasks: [probe]
gains: {kp: 0.2, ki: 0.005, kd: 2.0}
