"""The potential solver against Holst's AF2 iteration, on the same residual and grids: python launch/af2.py

AF2 is given the converged circulation, and the best of a range of parameter sequences. The time is to come within 1e-4
of the converged lift and stay there; Newton's includes building its multigrid.
"""

import itertools
import tempfile
import time
from pathlib import Path

import numba
import numpy as np

import mpi_overset
from mpi_overset.euler.metrics import on_faces
from mpi_overset.parallel.comm import Comm
from mpi_overset.pipeline.job import Job
from mpi_overset.pipeline.run import prepare
from mpi_overset.potential.cells import CONDUCTANCE, FACE_ROWS
from mpi_overset.potential.fluxes import POTENTIAL, UPWIND
from mpi_overset.report.findings import Table
from mpi_overset.report.terminal import Console

CASES = Path(__file__).resolve().parents[1] / "cases"
RUNS = (("naca0012", 0.63, 2, 3000), ("naca0012", 0.75, 1, 3000), ("wing", 0.63, 2, 400))  # and the most iterations
SEQUENCES = list(
    itertools.product((1.0, 0.5, 0.1, 0.02), (5.0, 1.5), (1.2, 1.8))
)  # the least and most alpha, and omega
TOLERANCE, STAGES, DAMPING = 1e-4, 8, 2.0


@numba.njit(error_model="numpy", fastmath=True)
def tridiagonal(own, links, x, work):
    """Solves own x - d(links dx) = x along the first axis, for all lines at once."""
    for n in range(len(x)):
        for m in range(x.shape[1]):
            below, above = links[n, m], links[n + 1, m]
            pivot = 1 / (own[n, m] + above + below * (1 - work[n - 1, m] if n else 1))
            work[n, m], x[n, m] = above * pivot, (x[n, m] + (below * x[n - 1, m] if n else 0)) * pivot
    for n in range(len(x) - 2, -1, -1):
        for m in range(x.shape[1]):
            x[n, m] += work[n, m] * x[n + 1, m]


@numba.njit(error_model="numpy", fastmath=True)
def periodic(own, links, x, work):
    """The same round a ring: the last unknown is found from the others' response to it."""
    response = np.zeros((len(x) - 1, x.shape[1]))
    response[0], response[-1] = links[0], links[-2]
    tridiagonal(own, links, response, work)
    tridiagonal(own, links, x[:-1], work)
    x[-1] += links[0] * x[0] + links[-2] * x[-2]
    x[-1] /= own[-1] + links[0] * (1 - response[0]) + links[-2] * (1 - response[-1])
    x[:-1] += response * x[-1]


@numba.njit(error_model="numpy", fastmath=True)
def correction(around, spanwise, inward, rate, damping, f):
    """The report's three steps, in place of the residual `f` [toward the wall, round the section, along the span].

    Alpha is `rate` over the inward conductance. It must not grow toward the wall, or the iteration is unstable.
    """
    work = np.empty(f.shape[1:])
    for k in range(len(f) - 1, -1, -1):
        if k + 1 < len(f):
            f[k] += rate[k + 1] * f[k + 1]
        tridiagonal(rate[k].T, spanwise[k].T, f[k].T, work.T)
        f[k] *= rate[k]
        periodic(rate[k] + damping[k], around[k], f[k], work)
    for k in range(len(f)):
        f[k] = (rate[k] * f[k] + (inward[k] * f[k - 1] if k else 0 * rate[k])) / (rate[k] + inward[k])
    return f


class AF2:
    """For a generated O-grid: i runs round the section, j away from the wall. The problem is converged."""

    def __init__(self, problem):
        self.circulation = problem.balance.circulation.copy()
        self.balance, (self.slot,) = problem.balance, problem.level.layout.slots
        links = {2: np.zeros((*self.slot.cells[1::-1], 2))}  # a 2-D grid has none along the span
        for direction, axis in enumerate(self.slot.order[: self.slot.directions]):
            row = self.balance.weights.faces[FACE_ROWS * direction + CONDUCTANCE]
            links[axis] = np.ascontiguousarray(self.turned(on_faces(self.slot, row, axis)), float)
        self.around, self.inward, self.spanwise = links[0], links[1], links[2]
        self.scale = np.sqrt(self.around[:, 1:] * self.inward[:-1])
        self.scale[::-1] = np.maximum.accumulate(self.scale[::-1])

    def turned(self, values):
        return values[:, ::-1].swapaxes(0, 1)

    def step(self, alpha, omega):
        balance = self.balance
        balance.circulation = self.circulation
        balance.evaluate()
        outflow, density, upwind, potential = (
            self.turned(self.slot.view(row))
            for row in (balance.outflow[0], balance.density[0], balance.flow[UPWIND], balance.flow[POTENTIAL])
        )
        damping = DAMPING * upwind * self.around[:, 1:]
        damping[-1] += 2 * self.inward[-1]  # across the slit beyond a tip
        change = correction(
            self.around,
            self.spanwise,
            self.inward,
            alpha * self.scale,
            damping,
            np.divide(omega * outflow, density, order="C"),
        )
        potential += change


def time_to_settle(problem, steps, lift):
    """The seconds that the steps took until the lift stayed near `lift`, and their number. Looking at it is free."""
    problem.set_start()
    seconds, found = 0.0, None
    for count in itertools.count(1):
        start = time.perf_counter()
        if not next(steps, False):
            return found or (np.inf, 0)
        seconds += time.perf_counter() - start
        error = abs(problem.measure()["cl"] - lift)
        found = (found or (seconds, count)) if error < TOLERANCE else None
        if not error < 10 or (found and count > 1.3 * found[1] + 3):
            return found or (np.inf, 0)


def newton_steps(problem):
    problem.steady.begin(cold=True)
    problem.release()
    for _ in range(30):
        problem.steady.evaluate()
        problem.steady.step(np.inf)
        yield True


def af2_steps(af2, least, most, omega, count):
    for alpha in itertools.islice(itertools.cycle(np.geomspace(most, least, STAGES)), count):
        af2.step(alpha, omega)
        yield True


def compare(folder, name, mach, alpha, count):
    settings = {"flow.mach": mach, "flow.alpha": alpha, "solver.equations": "potential", "solver.orders": 8}
    case = mpi_overset.load(CASES / name / "case.yaml", settings)
    lift = mpi_overset.run(case, folder / "converged", quiet=True)["cl"]
    problem = prepare(Job(Comm(), case, Path(tempfile.mkdtemp(dir=folder)), quiet=True)).problem
    problem.set_free_stream(problem.free)
    ours, af2, best = time_to_settle(problem, newton_steps(problem), lift), AF2(problem), (np.inf, count)
    af2.step(1.0, 1.0)  # to compile it
    for sequence in SEQUENCES:
        best = min(
            best, time_to_settle(problem, af2_steps(af2, *sequence, min(count, 2 * best[1])), lift), key=lambda x: x[0]
        )
    theirs = (f"{best[0]:.3g}", best[1]) if best[0] < np.inf else ("", f"over {count}")
    return f"{name}, Mach {mach}, alpha {alpha}", f"{ours[0]:.3g}", ours[1], *theirs


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, np.errstate(all="ignore"):
        rows = [compare(Path(scratch, str(n)), *run) for n, run in enumerate(RUNS)]
    Console(True).table(Table("To a settled lift", ("case", "Newton, s", "steps", "AF2, s", "iterations"), rows))
