"""The places where a sweep can run as a job: this machine, a Ray cluster, Slurm."""
