#!/bin/bash
# Kill what a job has left on this node, as a real cluster's control groups would.
# The node sees only its own processes.
for process in /proc/[0-9]*; do
    if /bin/grep -qzx "SLURM_JOB_ID=$SLURM_JOB_ID" "$process/environ" &&
        /bin/grep -qz ^SLURM_SUBMIT_DIR= "$process/environ"; then
        kill -KILL "${process#/proc/}"
    fi
done 2>/dev/null
exit 0
