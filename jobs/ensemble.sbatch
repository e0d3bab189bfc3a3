#!/bin/bash
# An ensemble or a sweep of any case.
#     sbatch ensemble.sbatch CASE [--members N] [--vary KEY=A,B,C]... [OPTION]...
#SBATCH --job-name=ensemble
#SBATCH --ntasks=16
#SBATCH --time=4:00:00
#SBATCH --signal=B:USR1@180
#SBATCH --requeue
#SBATCH --open-mode=append

# SLURM runs a copy of this script, so ask it where the original is.
script=$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%o)
# shellcheck source=jobs/common.sh
source "$(dirname "${script%%.sbatch*}")/common.sh" || exit 2

ensemble_and_plot "$@"
