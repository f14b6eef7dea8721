"""The `report` command: a run's report again, or one for the runs of a job array or a scaling study."""

import json
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..formats.lowlevel.text import read_text, write_text
from ..output.folder import FINDINGS, PAGE, SUMMARY
from ..output.polar import POINTS, POLAR_KEYS, polar_plots, polar_point, polar_tables, write_polar
from ..report import page, scaling
from ..report.findings import Findings, Table


def report(folder: Path) -> list[Table]:
    """Write `report.html`. For many runs also write `polar.csv` or `scaling.json`, and return their tables."""
    if (folder / FINDINGS).exists():
        write_text(folder / PAGE, page.render(Findings.load(folder / FINDINGS)))
        return []
    findings = _collect_polar(folder) or _collect_scaling(folder)
    if findings is None:
        raise InputError(f"{folder}: it holds no {FINDINGS} and no finished runs; give the folder that -o named")
    write_text(folder / PAGE, page.render(findings))
    return findings.tables


def _collect_polar(folder: Path) -> Findings | None:
    summaries: list[dict[str, Any]] = []
    points = []
    while (latest := _finished_runs(folder / POINTS)) != summaries:  # another task may end, and write, meanwhile
        summaries = latest
        points = [polar_point(summary) for summary in summaries]
        write_polar(folder, points)
    if not points:
        return None
    verdict = f"{sum(point['converged'] for point in points)} of the {len(points)} finished runs converged."
    standing = "" if all(point["converged"] for point in points) else "unfinished"
    tables = polar_tables(points, summaries[0])
    return Findings(str(folder), verdict, standing, tables=tables, plots={"Loads": polar_plots(points)})


def _collect_scaling(folder: Path) -> Findings | None:
    rows = scaling.study(_finished_runs(folder / "ranks"))
    if not rows:
        return None
    write_text(folder / "scaling.json", json.dumps(rows, indent=1) + "\n")
    return Findings(str(folder), f"{len(rows)} runs finished.", tables=[scaling.study_table("Strong scaling", rows)])


def _finished_runs(folder: Path) -> list[dict[str, Any]]:
    """The summaries of the numbered runs in a folder that have got as far as a result."""
    found = []
    for path in sorted(folder.glob(f"[0-9]*/{SUMMARY}"), key=lambda path: path.parent.name.zfill(12)):
        try:
            summary = json.loads(read_text(path))
        except ValueError as error:
            raise InputError(f"{path}: not valid JSON ({error}); run that case again") from None
        if isinstance(summary, dict) and {*POLAR_KEYS, "by_rank"} <= summary.keys():
            found.append(summary)
    return found
