"""A three-axis satellite with reaction wheels and flexible modes, described wholly in YAML.

Users' own tasks may import `body.FlexibleBody`, `allocation.Allocation` and `pointing`.
"""
