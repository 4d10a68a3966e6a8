"""Direct optimisation of an affine law, by gradients through the ensemble."""
