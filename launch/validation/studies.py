"""What the validation studies share: their results, their runs and their plots."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import mpi_overset
from launch.tools.workloads import CASES, ROOT
from launch.validation import exact

WORK = ROOT / "results" / "validation"
BEFORE_THE_LAST_CYCLE = (0, 1999)  # a run that does not converge stops at 2000

# `cases/wing`, which is the wing of Atta and Vadyak's report.
SEMI_SPAN = 6
HALFWAY_OUT = 3
AIRFOIL_LIFT = 0.333  # of its section at its Mach number and incidence, between our two solvers' values


class Result(NamedTuple):
    """A row of a table in docs/validation.md. With no limits, the value is only reported.

    A figure that is known to miss its limits still shows as missed. It fails the script only if it leaves `known`.
    """

    case: str
    measure: str
    value: float
    limits: tuple[float, float] | None = None
    known: tuple[float, float] | None = None

    @property
    def is_known_miss(self):
        return self.known is not None and self.known[0] <= self.value <= self.known[1]

    @property
    def holds(self):
        return self.limits is None or self.limits[0] <= self.value <= self.limits[1]


def near(value, fraction):
    """The limits that lie within a fraction of a value."""
    margin = abs(value) * fraction
    return value - margin, value + margin


def solve(case):
    """Run a case in its own folder, and return the summary."""
    return mpi_overset.run(case, case.parent, quiet=True)


def solve_example(name, folder, overrides=None):
    """Run a shipped case in `WORK / folder`, and return the summary."""
    case = mpi_overset.load(CASES / name / "case.yaml", overrides)
    return mpi_overset.run(case, WORK / folder, quiet=True)


def cycles_to_converge(summary):
    return summary["iterations"] if summary["converged"] else np.inf


def lift_halfway_out(summary):
    return next(cut["cl"] for cut in summary["sections"] if cut["surface"] == "wing" and cut["station"] == HALFWAY_OUT)


def theoretical_lift_halfway_out():
    stations, lifts = exact.lifting_surface(SEMI_SPAN, alpha=2, section_lift=AIRFOIL_LIFT)
    return np.interp(HALFWAY_OUT, stations, lifts)


def section_pressures(folder, station):
    """For the wing's upper and lower side at a span station: x over the chord, and Cp."""
    cuts = exact.read_table(WORK / folder / "sections.csv")
    at_station = (cuts["surface"] == "wing") & np.isclose(cuts["station"], station)
    sides = {}
    for side in ("upper", "lower"):
        rows = at_station & (cuts["side"] == side)
        sides[side] = cuts["x_over_c"][rows], cuts["cp"][rows]
    return sides


def plot_section(axes, sides, colour, label=None):
    axes.plot(*sides["upper"], colour, label=label)
    axes.plot(*sides["lower"], colour, linestyle="--")


def panels(columns, width=4.6, rows=1):
    figure = Figure(figsize=(width * columns, 3.6 * rows**0.7), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def save(figure, name):
    for axes in figure.axes:
        handles, _ = axes.get_legend_handles_labels()
        if handles:
            axes.legend(frameon=False, fontsize=8)
    figure.savefig(WORK / f"{name}.png", dpi=80)
