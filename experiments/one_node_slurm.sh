#!/usr/bin/env bash
# Run a command against a throwaway one-node Slurm, then stop it.
#
#     apt-get install slurm-wlm munge
#     sudo experiments/one_node_slurm.sh .venv/bin/python -m fairim_torch.run -m concept=total,dc \
#         hydra/launcher=slurm_gpu hydra.launcher.cpus_per_task=1 hydra.launcher.mem_gb=2
#
# Its config, key and state live in a temporary folder, and it runs in a network namespace of its
# own, so it meets no other Slurm and nothing can reach it. The node offers one placeholder "gpu"
# a core, with no device behind it: jobs that ask for one are scheduled, and run on the CPU.
# It keeps no accounts, so submitit warns that sacct fails; that does no harm.
set -euo pipefail

if [ "$#" -eq 0 ] || [ "$(id -u)" -ne 0 ]; then
    echo "usage, as root: $0 COMMAND [ARGUMENT ...]" >&2
    exit 2
fi
for program in munged slurmctld slurmd sbatch ip; do
    command -v "$program" >/dev/null || {
        echo "$program is missing: apt-get install slurm-wlm munge iproute2" >&2
        exit 1
    }
done
if [ -z "${INSIDE_NAMESPACE:-}" ]; then
    INSIDE_NAMESPACE=1 exec unshare --net "$0" "$@"
fi
ip link set lo up
# Slurm resolves names only on a machine that has an address besides 127.0.0.1.
ip address add 127.0.0.2/8 dev lo

state="$(mktemp -d)"
chmod 755 "$state"
mkdir "$state/controller" "$state/node"
export SLURM_CONF="$state/slurm.conf"
cat >"$SLURM_CONF" <<CONF
ClusterName=one-node
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
GresTypes=gpu
NodeName=$(hostname -s) NodeAddr=127.0.0.1 CPUs=$(nproc) Gres=gpu:$(nproc) RealMemory=$(awk '/MemTotal/ {print int($2 / 1024)}' /proc/meminfo)
PartitionName=all Nodes=ALL Default=YES DefMemPerCPU=2048
CONF
for gpu in $(seq "$(nproc)"); do
    mknod "$state/gpu$gpu" c 1 3
    echo "Name=gpu File=$state/gpu$gpu"
done >"$state/gres.conf"

daemons=()
stop() {
    timeout 10 scancel --user root 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$state"
}
trap stop EXIT

# Wait up to half a minute for a condition, or show the daemons' logs.
await() {
    for _ in $(seq 60); do
        "$@" && return
        sleep 0.5
    done
    tail "$state"/*.log >&2
    exit 1
}
node_is_idle() { [ "$(sinfo --noheader --format %t 2>/dev/null)" = idle ]; }

mungekey --create --keyfile "$state/munge.key"
munged --foreground --key-file "$state/munge.key" --socket "$state/munge.socket" \
    --pid-file "$state/munged.pid" --seed-file "$state/munge.seed" >"$state/munged.log" 2>&1 &
daemons+=($!)
await test -S "$state/munge.socket"
slurmctld -D >"$state/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D >"$state/slurmd.log" 2>&1 &
daemons+=($!)
await node_is_idle

"$@"
