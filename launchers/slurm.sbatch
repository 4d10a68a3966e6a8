#!/bin/bash
$options
#SBATCH --ntasks-per-node=1
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=slurm-%j.log
$setup
# This starts Ray on the allocation, with its own ports, temporary folder and token, and runs the
# sweep. On USR1 or TERM it checkpoints and requeues; `exec` lets those signals reach it.
exec $command
