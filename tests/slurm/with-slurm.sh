#!/usr/bin/env bash
# Run a command beside a private three-node SLURM:  tests/slurm/with-slurm.sh pytest tests/slurm
#
# Needs root and Debian's slurmctld, slurmd, slurm-client, munge, iproute2 and procps. All runs in
# new namespaces, whose network leads nowhere else, and no process outlives this script.
set -euo pipefail

if [[ ${1:-} != --inside ]]; then
    (($#)) || { echo "usage: $0 COMMAND [ARGUMENT]..." >&2 && exit 2; }
    state=$(mktemp -d)
    trap 'rm -rf "$state"' EXIT
    unshare --net --uts --pid --mount-proc --fork --kill-child "$0" --inside "$state" "$@"
    exit
fi
state=$2
shift 2
here=$(realpath "$(dirname "$0")")
nodes=(node1 node2 node3)
network=10.77.0

# The controller and the command run on "head", whose bridge joins the nodes.
hostname head
mount -t tmpfs tmpfs /run
ip link set lo up
ip link add cluster up type bridge
ip address add "$network.100/24" dev cluster
printf '%s\n' "127.0.0.1 localhost" "$network.100 head" >"$state/hosts"
for node in "${nodes[@]}"; do
    address=$network.${node#node}
    echo "$address $node" >>"$state/hosts"
    ip netns add "$node"
    ip link add "$node" up master cluster type veth peer name eth0 netns "$node"
    ip -netns "$node" address add "$address/24" dev eth0
    ip -netns "$node" link set eth0 up
    ip -netns "$node" link set lo up
done
mount --bind "$state/hosts" /etc/hosts
echo "hosts: files" >"$state/nsswitch.conf"
mount --bind "$state/nsswitch.conf" /etc/nsswitch.conf

export SLURM_CONF=$state/slurm.conf HPCWENO_TEST_SLURM=$state
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=head
SlurmUser=root
# A requeued job waits until its credential has expired, two minutes by default.
AuthInfo=socket=$state/munge.socket,cred_expire=10
ProctrackType=proctrack/linuxproc
Epilog=$here/epilog.sh
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
ReturnToService=2
MailProg=/bin/true
MinJobAge=3600
TmpFS=$state/tmp
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/%n
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/%n/slurmd.pid
NodeName=node[1-${#nodes[@]}] CPUs=64
PartitionName=test Nodes=ALL Default=YES MaxTime=INFINITE PriorityTier=1 GraceTime=120
PartitionName=urgent Nodes=ALL MaxTime=INFINITE PriorityTier=2
END

chmod 755 "$state"
mkdir "$state/controller" "$state/tmp"
mungekey --create --keyfile="$state/munge.key"
munged --key-file="$state/munge.key" --socket="$state/munge.socket" --origin=127.0.0.1 \
    --pid-file="$state/munged.pid" --log-file="$state/munged.log" --seed-file="$state/munged.seed"
slurmctld -D >"$state/slurmctld.log" 2>&1 &
for node in "${nodes[@]}"; do "$here/node.sh" start "$node"; done

until [[ $(sinfo --noheader --partition=test --format=%t 2>/dev/null) == idle ]]; do
    if ((SECONDS > 60)); then
        tail -n 20 "$state"/*.log >&2
        echo "SLURM did not start" >&2
        exit 1
    fi
    sleep 0.5
done

# Not exec: as the namespace's first process, this shell reaps the daemons' orphans.
"$@"
exit
