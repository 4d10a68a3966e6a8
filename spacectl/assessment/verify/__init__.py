"""Monte Carlo verification of requirements: verdicts, drivers, worst cases and the report."""
