"""Networks as compiled kernels, which evaluation and every learner share."""
