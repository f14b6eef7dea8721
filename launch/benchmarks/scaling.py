"""Strong and weak scaling: a table, scaling.json and scaling.png.

    python launch/benchmarks/scaling.py --ranks 1 2 4 8 --launcher "srun --mpi=pmi2" -o scaling

Each figure is from the run with the median time, of several taken in turn with the other rank counts.
"""

import argparse
import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np

from launch.tools import workloads
from mpi_overset.report import scaling
from mpi_overset.report.terminal import Console

# For each study: the case to run on so many ranks, written into a folder.
STUDIES = {
    "bump": lambda folder, ranks: workloads.bump(folder),
    "wing_nacelle": lambda folder, ranks: workloads.CASES / "wing_nacelle/case.yaml",
    "weak": lambda folder, ranks: workloads.bump(folder, (64 * ranks, 64, 64)),
}


def run(launcher, ranks, case, folder, iterations):
    """Returns the summary. The large files are deleted, or the next run would set them aside and keep them."""
    command = [*shlex.split(launcher), "-n", str(ranks), sys.executable, "-m", "mpi_overset", "run", case, "-o", folder]
    subprocess.run([*command, f"--set=solver.iterations={iterations}"], check=True, stdout=subprocess.DEVNULL)
    summary = json.loads((folder / "summary.json").read_text())
    for path in [*folder.glob("solution.*"), *folder.glob("grid.xyz")]:
        path.unlink()
    return summary


def median_run(summaries):
    return sorted(summaries, key=lambda summary: summary["by_rank"][0]["iteration"])[len(summaries) // 2]


def plot(studies, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4 * len(studies), 6), layout="constrained")
    axes = figure.subplots(2, len(studies), squeeze=False)
    for (name, rows), (times, memory) in zip(studies.items(), axes.T, strict=True):
        labels = [str(row["ranks"]) for row in rows]
        base = np.zeros(len(rows))
        for phase in scaling.PHASES:
            heights = np.array([1e3 * row[phase] for row in rows])
            bars = times.bar(labels, heights, bottom=base, label=phase)
            base = base + heights
        times.bar_label(bars, [f"{row['efficiency']:.0%}\nimbalance {row['imbalance']:.1%}" for row in rows], size=8)
        times.set(title=name, ylabel="ms in an iteration, mean of the ranks", ylim=(0, 1.2 * base.max()))
        memory.bar(labels, [row["memory_mib"] for row in rows], color="grey")
        memory.set(xlabel="ranks", ylabel="MiB on the largest rank")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--launcher", default="mpiexec")
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--iterations", type=int, default=15)
    parser.add_argument("-o", "--output", type=Path, default=Path("scaling"))
    arguments = parser.parse_args()
    studies = {}
    for name in arguments.only:
        runs = {ranks: [] for ranks in arguments.ranks}
        for _ in range(arguments.repeats):
            for ranks in arguments.ranks:
                folder = arguments.output / name / str(ranks)
                case = STUDIES[name](folder, ranks)
                runs[ranks].append(run(arguments.launcher, ranks, case, folder, arguments.iterations))
        studies[name] = scaling.study([median_run(each) for each in runs.values()])
        Console(True).table(scaling.study_table(name, studies[name]))
    (arguments.output / "scaling.json").write_text(json.dumps(studies, indent=1) + "\n")
    plot(studies, arguments.output / "scaling.png")


if __name__ == "__main__":
    main()
