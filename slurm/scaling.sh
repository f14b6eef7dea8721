#!/bin/bash
# A strong-scaling study: the same iterations on more and more of the allocation's ranks.
#SBATCH --output=slurm-%j.log
#SBATCH --open-mode=append
@OPTIONS@

iterations=20
output=@OUTPUT@

cd @DIRECTORY@ || exit 2
for ranks in @COUNTS@; do
    @LAUNCHER@ -n "$ranks" @PROGRAM@ run @CASE@ --output="$output/ranks/$ranks" \
        --set sweep= --set solver.iterations="$iterations" --set solver.orders=99 || exit
done
@PROGRAM@ report "$output" # the table, and scaling.json
