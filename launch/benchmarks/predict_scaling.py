"""A model's prediction for 100 M cells in 80 blocks on 1,024 ranks: python launch/benchmarks/predict_scaling.py

The partition is the real one. The costs of cells, halos and donors are measured here; the network's are assumed.
"""

import argparse
import itertools
import math
import tempfile
from pathlib import Path

import numpy as np

from launch.benchmarks.scaling import median_run, run
from launch.tools import workloads
from mpi_overset.parallel.partition import Part, partition

RANKS = 1024
LEVELS = 6
FINE_EXCHANGES = 4  # in an iteration
COARSE_EXCHANGES = 4  # in an iteration, on each coarse level
REDUCTIONS = 3  # in an iteration
COARSE_VALUES = 1 / 6  # the coarse levels' halos over the fine one's: a quarter on each, and one halo layer of two
DONOR_RANKS = 8  # that a rank takes stencils from, besides its neighbours in its own block
BYTES = 48  # of a cell's value


def measure_costs(folder):
    """Seconds in an iteration: for a cell of a large part and of a small one, for a halo value, and for donors."""

    def ranks_of(case, ranks):
        return median_run([run("mpiexec", ranks, case, folder / "out", 12) for _ in range(3)])["by_rank"]

    (large,) = ranks_of(workloads.bump(folder / "large", (160, 88, 88)), 1)
    small = ranks_of(workloads.bump(folder / "small", (92, 46, 46)), 2)[0]
    overset = ranks_of(workloads.CASES / "wing_nacelle/case.yaml", 2)
    return {
        "large": large["compute"] / large["cells"],
        "small": small["compute"] / small["cells"],
        "halo": small["halo"] / small["values"],
        "donors": max(row["donors"] / row["cells"] for row in overset),
    }


def share_a_face(a, b):
    """Whether one part overlaps another of its block, once it is a cell wider along some axis."""
    for step in np.eye(3, dtype=int):
        widened = Part(a.block, (a.lo - step).tolist(), (a.hi + step).tolist())
        if b.within(widened):
            return True
    return False


def traffic(parts):
    """For each rank, the halo values that it receives, as if no face were a boundary, and its neighbours."""
    values = np.zeros(RANKS)
    for part in parts:
        values[part.rank] += 4 * sum(part.size / size for size in part.cells)  # two layers on two faces, each way
    neighbours = np.full(RANKS, DONOR_RANKS)
    for _, of_one_block in itertools.groupby(parts, key=lambda part: part.block):
        for a, b in itertools.permutations(of_one_block, 2):
            if share_a_face(a, b):
                neighbours[a.rank] += 1
    return values, neighbours


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--latency", type=float, default=5e-6, help="seconds for a message")
    parser.add_argument("--bandwidth", type=float, default=3e8, help="bytes in a second, for each rank")
    network = parser.parse_args()
    parts = partition(workloads.aircraft_sizes(), RANKS)
    cells = np.bincount([part.rank for part in parts], [part.size for part in parts])
    values, neighbours = traffic(parts)
    with tempfile.TemporaryDirectory() as folder:
        cost = measure_costs(Path(folder))
    messages = (FINE_EXCHANGES + COARSE_EXCHANGES * (LEVELS - 1)) * neighbours + REDUCTIONS * math.log2(RANKS)
    terms = {
        "compute": cost["small"] * cells,
        "halos": cost["halo"] * values,
        "donors": cost["donors"] * cells,
        "latency": network.latency * messages,
        "bandwidth": BYTES * values * (FINE_EXCHANGES + COARSE_EXCHANGES * COARSE_VALUES) / network.bandwidth,
    }
    iteration = sum(term.max() for term in terms.values())
    print(f"{cells.sum():,.0f} cells in {len(parts):,} parts; imbalance {cells.max() / cells.mean() - 1:.1%}")
    print("Measured, ns:", ", ".join(f"{name} {1e9 * seconds:.0f}" for name, seconds in cost.items()))
    print("Predicted, ms on the worst rank for each:", ", ".join(f"{k} {1e3 * v.max():.1f}" for k, v in terms.items()))
    print(f"Predicted efficiency: {(cost['large'] + cost['donors']) * cells.mean() / iteration:.0%}")


if __name__ == "__main__":
    main()
