"""`spacectl stability`: the linear margins of the simulated loop."""
