"""Gather the runs of a job array or of a scaling study into one table."""

import json
from pathlib import Path
from typing import Any

from ..formats import tables
from ..formats.text import read_text, write_text
from ..mesh.errors import InputError
from ..report import scaling
from ..report.findings import Table
from .results import POLAR, polar_table


def _finished(folder: Path) -> list[dict[str, Any]]:
    """The summaries of the numbered runs in a folder that have got as far as a result."""
    found = []
    for path in sorted(folder.glob("[0-9]*/summary.json"), key=lambda path: path.parent.name.zfill(12)):
        try:
            summary = json.loads(read_text(path))
        except ValueError as error:
            raise InputError(f"{path}: not valid JSON ({error}); run that case again") from None
        found += [summary] * (isinstance(summary, dict) and {*POLAR, "by_rank"} <= summary.keys())
    return found


def collect(folder: Path) -> list[Table]:
    """Write `polar.csv` or `scaling.json`, and return their tables; none if the folder holds no such runs."""
    points: list[dict[str, Any]] = []
    while (latest := _finished(folder / "points")) != points:  # another task may end, and write, meanwhile
        points = latest
        tables.write(folder / "polar.csv", {key: [point[key] for point in points] for key in POLAR})
    found = [polar_table(points)] * bool(points)
    if rows := scaling.study(_finished(folder / "ranks")):
        write_text(folder / "scaling.json", json.dumps(rows, indent=1) + "\n")
        found.append(scaling.study_table("Strong scaling", rows))
    return found
