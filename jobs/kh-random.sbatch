#!/bin/bash
# Mean and variance of random Kelvin-Helmholtz flows, over 64 members unless --members is given.
#     sbatch kh-random.sbatch [--members N] [--set KEY=VALUE]... [--statistics-only] [--output DIR]
#SBATCH --job-name=kh-random
#SBATCH --ntasks=64
#SBATCH --time=0:30:00
#SBATCH --signal=B:USR1@180
#SBATCH --requeue
#SBATCH --open-mode=append

# SLURM runs a copy of this script, so ask it where the original is.
script=$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%o)
# shellcheck source=jobs/common.sh
source "$(dirname "${script%%.sbatch*}")/common.sh" || exit 2

[[ " $*" == *" --members"* ]] || set -- --members 64 "$@"
ensemble_and_plot kh-random "$@"
