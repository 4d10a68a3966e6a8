"""The linear loop around a simulated case, found from its answer to small pulses."""
