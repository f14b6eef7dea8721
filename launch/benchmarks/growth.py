"""How time and memory grow with cells, blocks and ranks: python launch/benchmarks/growth.py"""

import tempfile
from pathlib import Path

from launch.benchmarks.scaling import median_run, run
from launch.tools import workloads

REPEATS = 3
ITERATIONS = 10


def compare(title, first_case, second_case):
    """The second case against the first, on one rank, taken in turn."""
    first_runs, second_runs = [], []
    for _ in range(REPEATS):
        first_runs.append(run("mpiexec", 1, first_case, first_case.parent / "out", ITERATIONS))
        second_runs.append(run("mpiexec", 1, second_case, second_case.parent / "out", ITERATIONS))
    (first,) = median_run(first_runs)["by_rank"]
    (second,) = median_run(second_runs)["by_rank"]
    print(title)
    for key, unit, scale in (("iteration", "ms in an iteration", 1e3), ("memory_mib", "MiB", 1)):
        print(f"  {scale * first[key]:.0f} and {scale * second[key]:.0f} {unit}: {second[key] / first[key]:.2f} times")


def largest_rank_mib(case, ranks, folder):
    summary = run("mpiexec", ranks, case, folder, iterations=2)
    return round(max(rank["memory_mib"] for rank in summary["by_rank"]))


def main(folder):
    bump = workloads.bump(folder / "bump")
    compare("The bump in 1 block and in 512", bump, workloads.diced_bump(folder / "diced"))
    small = workloads.bump(folder / "small", (96, 48, 48))
    large = workloads.bump(folder / "large", (208, 104, 102))
    compare("0.22 M and 2.2 M cells", small, large)
    for name, case in (("bump", bump), ("wing_nacelle", workloads.CASES / "wing_nacelle/case.yaml")):
        memory = [largest_rank_mib(case, ranks, folder / "out") for ranks in (1, 2, 3, 4)]
        print(f"{name}: MiB on the largest of 1, 2, 3 and 4 ranks:", *memory)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
