#!/bin/bash
# One case, riemann12 by default, with the paper's four reconstructions side by side.
#     sbatch reconstructions.sbatch [CASE] [--set KEY=VALUE]... [--output DIR]
#SBATCH --job-name=reconstructions
#SBATCH --ntasks=16
#SBATCH --time=0:30:00
#SBATCH --array=0-3
#SBATCH --signal=B:USR1@180
#SBATCH --requeue
#SBATCH --open-mode=append

# SLURM runs a copy of this script, so ask it where the original is.
script=$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%o)
# shellcheck source=jobs/common.sh
source "$(dirname "${script%%.sbatch*}")/common.sh" || exit 2

reconstructions=(eno3 sp-weno sp-wenoc dsp-weno)
mine=${reconstructions[SLURM_ARRAY_TASK_ID]}
[[ ${1:--} != -* ]] || set -- riemann12 "$@"
study=$(output_folder "$@")/reconstructions

rm -f "$study/$mine/final.png"
run_to_end "$study/$mine" "$@" --set "scheme.reconstruction=$mine"
plot_run "$study/$mine"

# The task that finds all four pictures is the last, and draws the comparison.
for name in "${reconstructions[@]}"; do
    [[ -f $study/$name/final.png ]] || exit 0
done
hpcweno plot "${reconstructions[@]/#/"$study"/}" --overwrite --output "$study/comparison.png"
