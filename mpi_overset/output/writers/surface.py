"""The flow on the walls: `surface.csv`, `sections.csv`, and their pictures in the report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...formats import tables
from ...mesh.grid import Grid
from ...mesh.planar import span_direction
from ...post.loads import UNNAMED
from ...post.sections import Section
from ...report import flow_plots
from ..load_tables import SECTION_KEYS, mark
from ..run_report import RunReport
from ..solution import Solution
from ..wall_flow import WallFlow

FACE_TABLE, SECTION_TABLE = "surface.csv", "sections.csv"
FILES = (FACE_TABLE, SECTION_TABLE)
# Fractions of the span: where the report shows Cp if the case names no stations, and where it takes the span loading.
CP_STATIONS = 0.2, 0.5, 0.8, 0.95
LOADING_STATIONS = 0.5 - 0.5 * np.cos(np.linspace(0.1, np.pi - 0.1, 25))


def write(solution: Solution, report: RunReport) -> None:
    walls, stations = solution.walls, solution.system.case.output.sections
    converged = report.summary["converged"]
    _write_faces(solution.folder / FACE_TABLE, solution.system.grid, walls, converged)

    sections: list[Section] = []
    for station in stations:
        found = walls.sections_at(station)
        if not found:
            report.warn(f"output.sections: the station {station:g} cuts no wall")
        sections += found
    if stations:
        _write_sections(solution.folder / SECTION_TABLE, sections, converged)
        report.summary["sections"] = [
            {key: getattr(section, key) for key in SECTION_KEYS} | {"converged": converged} for section in sections
        ]
    if walls.surfaces:
        _add_pictures(report, solution, sections)


def _add_pictures(report: RunReport, solution: Solution, sections: list[Section]) -> None:
    case, grid, walls = solution.system.case, solution.system.grid, solution.walls
    ending = mark(report.summary)
    assert report.scenes
    report.scenes.pressure(walls.cp_by_patch(), ending)

    has_span = span_direction(grid.blocks) is None and not all(1 in block.cells for block in grid.blocks)
    span_axis = "y" if case.flow.up == "z" else "z"
    if not sections:
        stations = walls.stations(CP_STATIONS if has_span else [0.5])
        sections = [section for station in stations for section in walls.sections_at(station)]
    report.findings.plots["Pressure"] = flow_plots.pressures(sections, span_axis if has_span else None, ending)
    if has_span:
        loading = []
        for surface in walls.surfaces:
            for station in walls.stations(LOADING_STATIONS, surface):
                loading += walls.sections_at(station, [surface])
        report.findings.plots["Span loading"] = flow_plots.span_loading(
            loading, span_axis, case.reference.length, ending
        )


def _write_faces(path: Path, grid: Grid, walls: WallFlow, converged: bool) -> None:
    faces = walls.faces
    patches = [grid.patches[number] for number in faces.patch]
    area = np.linalg.norm(faces.vector, axis=1)
    x, y, z = faces.centre.T
    nx, ny, nz = 0.0 - faces.vector.T / area  # into the flow; subtracting from zero leaves no -0.0
    columns: dict[str, Any] = {
        "block": [grid.blocks[patch.region.block].name for patch in patches],
        "x": x,
        "y": y,
        "z": z,
        "cp": walls.values["cp"],
        "mach": walls.values["mach"],
        "area": area,
        "nx": nx,
        "ny": ny,
        "nz": nz,
    }
    columns |= walls.values  # the other derived quantities follow
    columns["surface"] = [patch.name or UNNAMED for patch in patches]
    columns["converged"] = [converged] * len(patches)
    tables.write(path, columns)


def _write_sections(path: Path, sections: Sequence[Section], converged: bool) -> None:
    rows = []
    for section in sections:
        for n in np.lexsort((section.chord_fraction, ~section.upper)):
            side = "upper" if section.upper[n] else "lower"
            place = float(section.chord_fraction[n]), *section.middles[n].tolist()
            rows.append((section.surface, section.station, side, *place, float(section.cp[n]), converged))
    names = "surface", "station", "side", "x_over_c", "x", "y", "z", "cp", "converged"
    tables.write(path, {name: [row[m] for row in rows] for m, name in enumerate(names)})
