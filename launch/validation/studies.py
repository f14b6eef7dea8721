"""What the validation studies share."""

from pathlib import Path

from matplotlib.figure import Figure

import mpi_overset

ROOT = Path(__file__).resolve().parents[2]
WORK = ROOT / "results" / "validation"
STUDIES = {}


def study(function):
    """A study yields rows of (case, measure, value, least, most); no limits means that it is only reported."""
    STUDIES[function.__name__] = function
    return function


def solve(case, **overrides):
    return mpi_overset.run(mpi_overset.load(case, overrides), case.parent, quiet=True)


def near(value, share):
    return min(value * (1 - share), value * (1 + share)), max(value * (1 - share), value * (1 + share))


def panels(count, width=4.6, rows=1):
    figure = Figure(figsize=(width * count, 3.6 * rows**0.7), layout="constrained")
    return figure, figure.subplots(rows, count, squeeze=False).ravel()


def save(figure, name):
    for axes in figure.axes:
        if axes.get_legend_handles_labels()[0]:
            axes.legend(frameon=False, fontsize=8)
    figure.savefig(WORK / f"{name}.png", dpi=80)
