# shellcheck shell=bash
# What the job scripts share: run until SLURM's warning, go back to the queue, plot at the end.

jobs_folder=$(dirname "${BASH_SOURCE[0]}")

# These come first, since loading modules can be slow and SIGUSR1 would end the shell.
warned=false cancelled=false ranks_pid=''
warn_launcher() {
    # Intel's mpirun, like many a site's wrapper, is a shell script, which the signal would kill.
    local child
    case $(readlink "/proc/$1/exe") in
        */sh | */bash | */dash | */ksh* | */zsh | */csh | */tcsh)
            for child in $(pgrep --parent "$1"); do warn_launcher "$child"; done
            ;;
        *) kill -USR1 "$1" 2>/dev/null || true ;;
    esac
}
pass_warning_on() {
    warned=true
    [[ -z $ranks_pid ]] || warn_launcher "$ranks_pid"
    echo "job: SLURM warns that the time limit is near"
}
trap pass_warning_on USR1
trap 'cancelled=true' TERM

# shellcheck source=jobs/site.sh
source "$jobs_folder/site.sh"
set -euo pipefail

fail() {
    echo "job: $2" >&2
    exit "$1"
}

[[ -x $HPCWENO_VENV/bin/hpcweno ]] ||
    fail 2 "hpcweno is not installed in $HPCWENO_VENV; set HPCWENO_VENV in $jobs_folder/site.sh"
PATH=$HPCWENO_VENV/bin:$PATH
read -ra launcher <<<"$HPCWENO_LAUNCHER"
# If a rank dies, srun must not leave the others waiting for it until the time limit.
export SLURM_WAIT=${SLURM_WAIT:-30}

# sbatch reserves all that --ntasks-per-node asks for, but keeps the script's own --ntasks.
scripts_tasks=$(sed -n 's/^#SBATCH --ntasks=//p' "$0")
if [[ -n ${SLURM_NTASKS_PER_NODE:-} && ${SLURM_NTASKS:-} == "$scripts_tasks" ]]; then
    export SLURM_NTASKS=$((SLURM_JOB_NUM_NODES * SLURM_NTASKS_PER_NODE))
    export SLURM_NPROCS=$SLURM_NTASKS
    # An mpirun counts its slots by this, which newer releases of SLURM also take from --ntasks.
    export SLURM_TASKS_PER_NODE="$SLURM_NTASKS_PER_NODE(x$SLURM_JOB_NUM_NODES)"
fi
ranks=${SLURM_NTASKS:-1}
echo "job: $ranks tasks on $SLURM_JOB_NODELIST, where it holds $SLURM_JOB_CPUS_PER_NODE CPUs"

# In an array, the plain job id of the last task stands for all of them.
job=$SLURM_JOB_ID
[[ -z ${SLURM_ARRAY_TASK_ID:-} ]] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID

# output_folder CASE [OPTION]...: validates the case and prints where it writes.
output_folder() {
    python "$jobs_folder/arguments.py" run "$@"
}

# about FOLDER TEXT: prints the text with the folder's facts in its braces, if it has any yet.
about() {
    local facts
    facts=$(hpcweno info "$1" --json 2>/dev/null) || return 0
    python -c 'import json, sys; print(sys.argv[1].format(**json.load(sys.stdin)))' "$2" <<<"$facts"
}

# checkpoint_step FOLDER: prints the step from which a restart would go on.
checkpoint_step() {
    if [[ -f $1/checkpoint.h5 ]]; then about "$1" '{checkpoint_step}'; else echo 0; fi
}

# on_ranks ARGUMENT...: runs hpcweno on every task, and passes the warning on to it.
on_ranks() {
    # Bash runs a trap at once only while it is in `wait`, which then returns early.
    "${launcher[@]}" -n "$ranks" hpcweno "$@" &
    ranks_pid=$!
    local status=0
    while kill -0 "$ranks_pid" 2>/dev/null; do wait "$ranks_pid" || true; done
    wait "$ranks_pid" || status=$?
    ranks_pid=''
    return "$status"
}

requeue() {
    ((${SLURM_RESTART_COUNT:-0} < HPCWENO_MAX_REQUEUES)) ||
        fail 75 "requeued HPCWENO_MAX_REQUEUES times already; submit it again to go on"
    echo "job: back to the queue"
    scontrol requeue "$job" || fail 75 "SLURM refused to requeue the job; submit it again to go on"
    exit 75
}

is_preempted() {
    [[ $(scontrol show job "$job") == *PreemptTime=[0-9]* ]]
}

# SLURM takes minutes to notice a dead node, and would not requeue a job that has ended by then.
has_lost_a_node() {
    ((SLURM_JOB_NUM_NODES > 1)) &&
        ! timeout --kill-after=5 60 srun --overlap --mpi=none --nodes="$SLURM_JOB_NUM_NODES" \
            --ntasks="$SLURM_JOB_NUM_NODES" --ntasks-per-node=1 true
}

# requeue_or_fail STATUS BEFORE AFTER: ends a job whose ranks have not finished. BEFORE and AFTER
# say where a restart would have gone on when they began, and where it would now.
requeue_or_fail() {
    local status=$1 before=$2 after=$3
    if $cancelled || ((status == 2)); then
        :
    elif is_preempted; then
        # Before 24.05, SLURM itself does not requeue a job that ends within its grace time.
        echo "job: preempted"
        requeue
    elif has_lost_a_node; then
        echo "job: a node does not answer"
        $cancelled || requeue
    elif $warned && ((status != 1)); then
        # The status is not always 75: some launchers report the signal that ended the ranks.
        [[ $after != "$before" ]] || fail 75 "no progress beyond $before; ask for more time"
        requeue
    elif ((status == 9 || status == 128 + 9)); then
        echo "job: a rank was killed"
        # A job that runs out of memory would be killed at the same place every time.
        if [[ $after != "$before" ]] || ((${SLURM_RESTART_COUNT:-0} == 0)); then requeue; fi
    fi
    fail "$status" "the run ended with status $status; not requeued"
}

require_time_to_begin() {
    ! $cancelled || fail 75 "cancelled before the run began"
    $warned || return 0
    ! is_preempted || requeue
    fail 75 "the time limit was near before the run began; ask for more time"
}

# run_to_end FOLDER CASE [--set ...]: returns only once the run has finished.
run_to_end() {
    local folder=$1 before after status=0
    shift
    before=$(checkpoint_step "$folder")
    require_time_to_begin
    on_ranks run "$@" --output "$folder" --restart || status=$?
    if ((status == 0)); then
        # srun can give 0 for tasks that it failed to launch.
        [[ $(about "$folder" '{finished}') != True ]] || return 0
        status=1
    fi
    after=$(checkpoint_step "$folder")
    requeue_or_fail "$status" "step $before" "step $after"
}

# film_later FOLDER SNAPSHOTS: leaves the film to a job of one task, with this job's account.
film_later() {
    local draw=(hpcweno plot "$1" --overwrite --output "$1/film.gif")
    sbatch --job-name=film --nodes=1 --ntasks=1 --time=$((10 + $2 / 30)) \
        --partition="$SLURM_JOB_PARTITION" ${SLURM_JOB_ACCOUNT:+--account="$SLURM_JOB_ACCOUNT"} \
        ${SLURM_JOB_QOS:+--qos="$SLURM_JOB_QOS"} <<<$'#!/bin/bash\n'"${draw[*]@Q}" ||
        echo "job: SLURM took no job for the film; draw it with: ${draw[*]@Q}"
}

# plot_run FOLDER: draws the last state and the history, and a film if there is enough for one.
plot_run() {
    local snapshots=("$1"/snapshot-[0-9]*)
    hpcweno plot "$1" --overwrite --output "$1/final.png"
    hpcweno plot "$1" --overwrite --history --output "$1/history.png"
    # A frame takes half a second on one core, while all the others that the job holds are idle.
    if ((${#snapshots[@]} > 40)); then
        film_later "$1" "${#snapshots[@]}"
    elif ((${#snapshots[@]} > 2)); then
        hpcweno plot "$1" --overwrite --output "$1/film.gif"
    fi
}

# run_and_plot CASE [--set ...] [--output DIR]
run_and_plot() {
    local folder
    folder=$(output_folder "$@")
    run_to_end "$folder" "$@"
    plot_run "$folder"
}

# ensemble_and_plot CASE [OPTION]...: ends with status 1, after the pictures, if a member failed.
ensemble_and_plot() {
    local folder before kind status=0
    local gained='{steps} steps and {snapshots_averaged} snapshots averaged'
    folder=$(python "$jobs_folder/arguments.py" ensemble "$@")
    before=$(about "$folder" "$gained")
    require_time_to_begin
    on_ranks ensemble "$@" --output "$folder" --restart || status=$?
    if ((status == 2)) || [[ $(about "$folder" '{finished}') != True ]]; then
        requeue_or_fail $((status ? status : 1)) "$before" "$(about "$folder" "$gained")"
    fi
    for kind in mean variance; do
        [[ ! -d $folder/$kind ]] || hpcweno plot "$folder/$kind" --overwrite --output "$folder/$kind.png"
    done
    exit "$status"
}
