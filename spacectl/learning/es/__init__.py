"""`algorithm=es`: evolution strategies on a network's weights."""
