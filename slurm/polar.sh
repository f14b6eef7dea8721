#!/bin/bash
# A polar as a job array: a task and a folder for each flow condition of the case's sweep.
#SBATCH --output=slurm-%A-%a.log
#SBATCH --open-mode=append
#SBATCH --array=1-@POINTS@
@OPTIONS@

machs=(@MACHS@)
alphas=(@ALPHAS@)
output=@OUTPUT@
point=$output/points/$(printf %03d "$SLURM_ARRAY_TASK_ID")
restart=(@RESTART@)

@RESUME@

cd @DIRECTORY@ || exit 2
if [ "${restart[*]}" = --restart ] && [ ! -e "$point/summary.json" ]; then
    restart=()
fi
resume_if_requeued "$point"
trap : TERM # outlast the ranks, which write a checkpoint on TERM
@LAUNCHER@ -n @RANKS@ @PROGRAM@ run @CASE@ --output="$point" "${restart[@]}" --set sweep= \
    --set flow.mach="${machs[SLURM_ARRAY_TASK_ID - 1]}" --set flow.alpha="${alphas[SLURM_ARRAY_TASK_ID - 1]}" @STRICT@
status=$?

@PROGRAM@ report "$output" # polar.csv, from the points that have finished so far
exit "$status"
