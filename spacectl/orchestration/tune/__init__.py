"""Ray and Tune: the nodes, the driver, trials and searches."""
