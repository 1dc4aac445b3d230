#!/usr/bin/env bash
# Run the tiny config through a real one-node SLURM, and compare its numbers with a local run's.
#
# The cluster lives in private network, mount and process namespaces. It listens on a loopback of
# its own, its configuration is mounted over the default place for its own processes only, and the
# kernel ends its daemons when this script ends.
set -euo pipefail
cd "$(dirname "$0")/../.."

if [[ "${1:-}" != --inside ]]; then
    for tool in slurmctld slurmd sbatch munged mungekey ip unshare; do
        command -v "$tool" >/dev/null || {
            echo "$tool is missing. On Debian: apt-get install slurmctld slurmd slurm-client munge iproute2" >&2
            exit 2
        }
    done
    [[ $EUID == 0 ]] || { echo "Starting SLURM's daemons needs root." >&2; exit 2; }
    scratch=$(mktemp -d)
    unshare --net --mount --pid --fork --kill-child --mount-proc bash "$0" --inside "$scratch" &
    cluster=$!
    # unshare ignores gentler signals.
    trap 'kill -KILL "$cluster" 2>/dev/null || true; rm -rf "$scratch"' EXIT
    wait "$cluster"
    exit
fi

scratch=$2
node=$(hostname -s)
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # names do not resolve while 127.0.0.1 is the only address
echo "127.0.0.1 localhost $node $(hostname)" >"$scratch/hosts"
mount --bind "$scratch/hosts" /etc/hosts
# The executor plugin drops SLURM_CONF before its inner srun, so the default place it must be.
mount -t tmpfs tmpfs /etc/slurm
mount -t tmpfs -o mode=755 tmpfs /run
unset SLURM_CONF
mkdir -p /run/munge "$scratch"/{state,spool}
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=ivbounds
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldLogFile=$scratch/slurmctld.log
SlurmdLogFile=$scratch/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MinJobAge=600
SlurmdParameters=config_overrides
NodeName=$node NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=8000
PartitionName=test Nodes=$node Default=YES State=UP
CONF

mungekey --create --keyfile /run/munge/key
munged --force --key-file /run/munge/key --log-file /run/munge/log --seed-file /run/munge/seed
slurmctld
slurmd
for _ in {1..30}; do
    [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]] && break
    sleep 1
done
[[ $(sinfo --noheader --format %t) == idle ]] || { tail "$scratch"/*.log >&2; exit 1; }

export XDG_CACHE_HOME=$scratch/cluster-cache
tiny=(--configfile config/tiny.yaml --quiet rules)
# With no accounting database, job states must come from squeue.
timeout --signal KILL 900 snakemake "${tiny[@]}" --config results="$scratch/cluster" \
    --profile workflow/profiles/slurm --slurm-status-command squeue \
    --slurm-init-seconds-before-status-checks 1 --seconds-between-status-checks 1
squeue --states all --format '%.6i %.10T %.4C %.10m %.10l %k' | grep -E 'JOBID|_bound$'
jobs=$(squeue --noheader --states COMPLETED | wc -l)
((jobs > 0)) || { echo "No job went through SLURM." >&2; exit 1; }
export XDG_CACHE_HOME=$scratch/local-cache
snakemake "${tiny[@]}" --config results="$scratch/local" --cores all

diff --recursive --brief --exclude logs "$scratch/cluster" "$scratch/local"
echo "$jobs SLURM jobs wrote the same files as a local run, byte for byte."
