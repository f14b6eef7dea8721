#!/bin/bash
# One run. Before the time limit it writes a checkpoint, and exits 75.
#SBATCH --output=slurm-%j.log
#SBATCH --open-mode=append
@OPTIONS@

output=@OUTPUT@
restart=(@RESTART@)

@RESUME@

cd @DIRECTORY@ || exit 2
resume_if_requeued "$output"
trap : TERM # outlast the ranks, which write a checkpoint on TERM
@LAUNCHER@ -n @RANKS@ @PROGRAM@ run @CASE@ --output="$output" "${restart[@]}" @STRICT@
