file: threshold.py
tasks: [gym]
gains:
  battery_share: 0.5
constants: {}
