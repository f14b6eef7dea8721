#!/bin/bash
# One run. Before the time limit it writes a checkpoint, and exits 75.
#SBATCH --output=slurm-%j.log
@OPTIONS@

cd @DIRECTORY@ || exit 2
trap : TERM # outlast the ranks, which write a checkpoint on TERM
@LAUNCHER@ -n @RANKS@ @PROGRAM@ run @CASE@ --output=@OUTPUT@ @RESTART@
