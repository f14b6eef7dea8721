"""The loads at each flow condition of a sweep or a job array: `polar.csv`, and its table."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..formats import tables
from ..post.loads import COEFFICIENTS
from ..report.findings import Table
from .summary_tables import LOAD_HEADINGS

POLAR_FILE = "polar.csv"
POINTS = "points"  # the folder that holds a numbered folder for each condition
POLAR_KEYS = ("mach", "alpha", *COEFFICIENTS, "iterations", "orders", "converged", "stopped_by", "k2", "k4")


def write_polar(folder: Path, points: Sequence[Mapping[str, Any]]) -> None:
    """`points` are the conditions' summaries."""
    tables.write(folder / POLAR_FILE, {key: [point[key] for point in points] for key in POLAR_KEYS})


def polar_table(points: Sequence[Mapping[str, Any]]) -> Table:
    keys = "mach", "alpha", *COEFFICIENTS, "iterations", "stopped_by"
    rows = [tuple(point[key] for key in keys) for point in points]
    return Table("Polar", ("Mach", "alpha", *LOAD_HEADINGS, "iterations", "stopped by"), rows, "Loads")
