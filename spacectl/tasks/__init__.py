"""The Task contract (task.py), then one folder a system."""
