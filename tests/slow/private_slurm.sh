#!/usr/bin/env bash
# Usage: private_slurm.sh STATE_FOLDER COMMAND...
# Run a command beside a one-node Slurm that nothing else can see and that ends with it.
set -euo pipefail

refuse() {
    echo "error: $*" >&2
    exit 2
}

if [[ ${1-} != --inside ]]; then
    if [[ -n ${SLURM_CONF-}${SLURM_CONF_SERVER-} || -e /etc/slurm/slurm.conf || -e /run/slurm/conf ]]; then
        refuse "Slurm is already configured here; use a machine or container without it"
    fi
    for program in slurmctld slurmd sbatch munged ip; do
        command -v "$program" > /dev/null ||
            refuse "$program is missing: apt-get install slurmctld slurmd slurm-client munge iproute2"
    done
    ((EUID == 0)) || refuse "starting Slurm needs root"
    exec unshare --net --uts --mount --pid --fork --mount-proc --kill-child bash "$0" --inside "$@"
fi

state=$2
shift 2
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # the resolver wants one address other than 127.0.0.1

# The file must be in its usual place, since SLURM_CONF does not reach a job's srun.
mount -t tmpfs tmpfs /etc/slurm
mount -t tmpfs -o mode=755 tmpfs /run
mkdir -p /run/munge "$state/controller" "$state/node"
cat > /etc/slurm/slurm.conf << END
ClusterName=private
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
JobCompType=jobcomp/filetxt
JobCompLoc=$state/completed.txt
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MinJobAge=43200
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=test Nodes=localhost State=UP
END

mungekey --create --keyfile /run/munge/key
munged --force --key-file /run/munge/key --log-file "$state/munged.log" --seed-file /run/munge/seed
slurmctld
slurmd
for _ in {1..60}; do
    if [[ $(sinfo --noheader --format %T) == idle ]]; then
        "$@"
        exit
    fi
    sleep 1
done
refuse "the node did not come up; see the logs in $state"
