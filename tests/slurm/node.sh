#!/usr/bin/env bash
# One node of with-slurm.sh's cluster:  node.sh start NAME | kill NAME | run NAME COMMAND...
#
# A node has its own network, host name, process numbers and shared memory.
set -euo pipefail
state=${HPCWENO_TEST_SLURM:?run this under with-slurm.sh}
action=$1 node=$2
shift 2

# The node's first process. When it dies, the kernel kills all the others.
first_process() {
    pgrep --parent "$(<"$state/$node.pid")"
}

case $action in
    start)
        setsid nsenter --net="/run/netns/$node" unshare --uts --ipc --pid --mount-proc --fork \
            "$0" boot "$node" </dev/null >>"$state/$node.log" 2>&1 &
        echo $! >"$state/$node.pid"
        ;;
    boot)
        hostname "$node"
        mount -t tmpfs tmpfs /dev/shm
        mount -t tmpfs tmpfs "$state/tmp"
        rm -rf "${state:?}/$node"
        mkdir "$state/$node"
        # Not exec: as the first process, this shell reaps the orphans.
        slurmd -D -b
        exit
        ;;
    kill) kill -KILL "$(first_process)" ;;
    run) nsenter --target "$(first_process)" --net --uts --ipc --pid --mount "$@" ;;
esac
