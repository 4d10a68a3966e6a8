"""`python -m spacectl.orchestration.ray_node ADDRESS` is a further node of a Slurm job.

Jobs of earlier versions start this module by name, so it must not move.
"""

from spacectl.orchestration.tune.node import main

if __name__ == "__main__":
    main()
