"""Time one residual, and one smoothed five-stage iteration, on the bump: python launch/bench_residual.py"""

import statistics
import tempfile
import time
from pathlib import Path

import mpi_overset
from mpi_overset.euler.runge_kutta import Controls, RungeKutta
from mpi_overset.parallel.comm import Comm
from mpi_overset.pipeline.job import Job
from mpi_overset.pipeline.run import prepare

from workloads import bump


def median_seconds(action, repeats):
    action()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def main():
    with tempfile.TemporaryDirectory() as folder:
        problem = prepare(Job(Comm(), mpi_overset.load(bump(folder)), Path(folder), quiet=True)).problem
    level, stepper = problem.level, RungeKutta(problem.level, Controls())

    def iterate():
        stepper.evaluate()
        stepper.prepare()
        stepper.advance()

    iteration = median_seconds(iterate, 21)
    residual = median_seconds(lambda: level.residual(stepper.residual), 41)
    print(f"{problem.cells:,} cells, one rank, medians")
    print(f"residual with JST dissipation and boundaries: {1e9 * residual / problem.cells:6.1f} ns per cell")
    print(f"five-stage iteration with residual smoothing: {1e9 * iteration / problem.cells:6.1f} ns per cell")


if __name__ == "__main__":
    main()
