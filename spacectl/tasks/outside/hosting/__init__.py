"""Outside simulators, which run one episode each, stepped as a batch and in worker processes."""
