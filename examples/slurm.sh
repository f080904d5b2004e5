#!/usr/bin/env bash
#SBATCH --job-name=wlmc
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=2
#SBATCH --cpus-per-task=16
#SBATCH --time=12:00:00
#SBATCH --requeue

# Submit with: sbatch slurm.sh job.toml run-folder
# The folder must be on a file system that all nodes share. Give the job as many chains as it has
# cores (here chains = 64), or as many points as will fill them.

# Stop ten minutes before Slurm would. Exit code 75 means that all is saved and work is left.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" wlmc run "$1" --out "$2" --wall-seconds 42600
code=$?
if [ "$code" -eq 75 ]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$code"
