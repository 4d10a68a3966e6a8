"""A nominal trajectory and an affine law around it, judged on a whole ensemble of flights."""
