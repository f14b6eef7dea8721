"""The `report` command: a run's report again, or one for the runs of a job array or a scaling study."""

import json
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..formats import tables
from ..formats.lowlevel.text import read_text, write_text
from ..output.job import FINDINGS
from ..output.summary import POLAR, polar_table
from ..report import flow_plots, page, scaling
from ..report.findings import Findings, Table


def _finished(folder: Path) -> list[dict[str, Any]]:
    """The summaries of the numbered runs in a folder that have got as far as a result."""
    found = []
    for path in sorted(folder.glob("[0-9]*/summary.json"), key=lambda path: path.parent.name.zfill(12)):
        try:
            summary = json.loads(read_text(path))
        except ValueError as error:
            raise InputError(f"{path}: not valid JSON ({error}); run that case again") from None
        if isinstance(summary, dict) and {*POLAR, "by_rank"} <= summary.keys():
            found.append(summary)
    return found


def report(folder: Path) -> list[Table]:
    """Write `report.html`. For many runs also write `polar.csv` or `scaling.json`, and return their tables."""
    is_one_run = (folder / FINDINGS).exists()
    findings = Findings.load(folder / FINDINGS) if is_one_run else _collect(folder)
    write_text(folder / "report.html", page.render(findings))
    return [] if is_one_run else findings.tables


def _collect(folder: Path) -> Findings:
    points: list[dict[str, Any]] = []
    while (latest := _finished(folder / "points")) != points:  # another task may end, and write, meanwhile
        points = latest
        tables.write(folder / "polar.csv", {key: [point[key] for point in points] for key in POLAR})
    if points:
        verdict = f"{sum(point['converged'] for point in points)} of the {len(points)} finished runs converged."
        return Findings(str(folder), verdict, tables=[polar_table(points)], plots={"Loads": flow_plots.polar(points)})
    if rows := scaling.study(_finished(folder / "ranks")):
        write_text(folder / "scaling.json", json.dumps(rows, indent=1) + "\n")
        return Findings(
            str(folder), f"{len(rows)} runs finished.", tables=[scaling.study_table("Strong scaling", rows)]
        )
    raise InputError(f"{folder}: it holds no {FINDINGS} and no finished runs; give the folder that -o named")
