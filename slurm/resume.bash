# SLURM requeues a job after a node failure or preemption, or for `scontrol requeue`. The job then goes on from its own
# checkpoint in the folder $1, if it has one. A run writes its job's number to .job once earlier results are set aside.
resume_if_requeued() {
    if [ "$(cat "$1/.job" 2>/dev/null)" != "${SLURM_JOB_ID:-none}" ]; then
        return
    fi
    if [ "${SLURM_RESTART_COUNT:-0}" = 0 ]; then
        rm -f "$1/.job" # an earlier job had the same number
    elif [ -e "$1/solution.h5" ] || [ -e "$1/points/001/solution.h5" ]; then
        restart=(--restart)
    fi
}
