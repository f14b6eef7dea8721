#!/bin/bash
# A run that goes back into the queue at each time limit, and resumes, until it has finished.
#SBATCH --output=slurm-%j.log
#SBATCH --open-mode=append
#SBATCH --requeue
@OPTIONS@

most_requeues=50
output=@OUTPUT@
restart=(@RESTART@)
requeues=${SLURM_RESTART_COUNT:-0}

@RESUME@

cd @DIRECTORY@ || exit 2
resume_if_requeued "$output"
trap 'ended=1' TERM # cancelled or preempted: outlast the ranks, and leave the rest to SLURM
@LAUNCHER@ -n @RANKS@ @PROGRAM@ run @CASE@ --output="$output" "${restart[@]}" @STRICT@
status=$?

if [ "$status" = 75 ] && [ -z "${ended:-}" ] && [ "$(squeue -h -j "$SLURM_JOB_ID" -o %T)" = RUNNING ]; then
    if [ "$requeues" -lt "$most_requeues" ]; then
        scontrol requeue "$SLURM_JOB_ID"
    else
        echo "Requeued $requeues times, and not again; submit with --restart to go on" >&2
    fi
fi
exit "$status"
