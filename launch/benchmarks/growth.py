"""How time and memory grow with cells, blocks and ranks: python launch/benchmarks/growth.py"""

import tempfile
from pathlib import Path

from launch.benchmarks.scaling import CASES, median_run, run
from launch.tools import workloads

REPEATS, ITERATIONS = 3, 10


def compare(title, cases):
    """The second case against the first, on one rank, taken in turn."""
    runs = [[run("mpiexec", 1, case, case.parent / "out", ITERATIONS) for case in cases] for _ in range(REPEATS)]
    first, second = (median_run(each)["by_rank"][0] for each in zip(*runs, strict=True))
    print(title)
    for key, unit, scale in (("iteration", "ms in an iteration", 1e3), ("memory_mib", "MiB", 1)):
        print(f"  {scale * first[key]:.0f} and {scale * second[key]:.0f} {unit}: {second[key] / first[key]:.2f} times")


def main(folder):
    bump = workloads.bump(folder / "bump")
    compare("The bump in 1 block and in 512", [bump, workloads.diced_bump(folder / "diced")])
    sizes = (96, 48, 48), (208, 104, 102)
    compare("0.22 M and 2.2 M cells", [workloads.bump(folder / str(size[0]), size) for size in sizes])
    for name, case in (("bump", bump), ("wing_nacelle", CASES / "wing_nacelle/case.yaml")):
        rows = [run("mpiexec", ranks, case, folder / "out", 2)["by_rank"] for ranks in (1, 2, 3, 4)]
        print(
            f"{name}: MiB on the largest of 1, 2, 3 and 4 ranks:",
            *(round(max(r["memory_mib"] for r in own)) for own in rows),
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
