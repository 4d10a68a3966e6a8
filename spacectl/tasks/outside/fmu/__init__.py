"""Functional Mock-up Units as tasks: FMI 2 and 3 co-simulation, through FMPy."""
