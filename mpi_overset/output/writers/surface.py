"""The flow on the walls: `surface.csv`, `sections.csv`, and their pictures in the report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...formats import tables
from ...mesh.grid import Grid
from ...mesh.planar import span_direction
from ...mesh.spans import Span
from ...post.cuts import meridian
from ...post.fields import DERIVED
from ...post.loads import UNNAMED
from ...post.sections import Section
from ...report import flow_plots
from ..load_tables import DRAG_PARTS, SECTION_KEYS, mark
from ..run_report import RunReport
from ..solution import Solution
from ..wall_flow import ON_SECTIONS, VISCOUS, WallFlow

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
        _write_sections(solution.folder / SECTION_TABLE, sections, converged, walls.is_viscous)
        keys = *SECTION_KEYS, *DRAG_PARTS
        report.summary["sections"] = [
            {key: getattr(section, key) for key in keys}
            | {"converged": converged}
            | ({"mach": section.mach} if section.mach else {})
            for section in sections
        ]
    if walls.surfaces:
        _add_pictures(report, solution)


def span_axis(solution: Solution) -> str | None:
    """The name of the axis along which the stations lie; None if the flow is the same at all of them."""
    blocks = solution.system.grid.blocks
    if span_direction(blocks) is not None or _wedge(solution) or all(1 in block.cells for block in blocks):
        return None
    if solution.walls.has_blades:
        return "radius"
    return "y" if solution.system.case.flow.up == "z" else "z"


def shown_sections(solution: Solution) -> list[Section]:
    """Those that the case asks for; or else some across the span, or the one of a 2-D or axisymmetric flow."""
    walls = solution.walls

    def cut_at(stations: Sequence[float]) -> list[Section]:
        return [section for station in stations for section in walls.sections_at(station)]

    asked = cut_at(solution.system.case.output.sections)
    if asked:
        return asked
    if wedge := _wedge(solution):
        return walls.sections_in(*meridian(solution.system.grid.blocks[0], wedge))
    return cut_at(walls.stations(CP_STATIONS if span_axis(solution) else [0.5]))


def _wedge(solution: Solution) -> Span | None:
    return next((span for span in solution.system.spans if span.is_wedge), None)


def _add_pictures(report: RunReport, solution: Solution) -> None:
    walls, span, ending = solution.walls, span_axis(solution), mark(report.summary)
    assert report.scenes
    report.scenes.pressure(walls.by_patch(walls.values["cp"]), ending)
    report.findings.plots["Pressure"] = flow_plots.pressures(shown_sections(solution), span, ending)
    if span:
        loading = []
        for surface in walls.surfaces:
            for station in walls.stations(LOADING_STATIONS, surface):
                loading += walls.sections_at(station, [surface])
        report.findings.plots["Span loading"] = flow_plots.span_loading(
            loading, span, solution.system.case.reference.length, ending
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
    columns |= {key: walls.values[key] for key in DERIVED}  # the other derived quantities follow
    columns["surface"] = [patch.name or UNNAMED for patch in patches]
    columns["converged"] = [converged] * len(patches)
    if walls.is_viscous:
        columns |= {key: walls.values[key] for key in VISCOUS} | {"reversed": walls.is_reversed.astype(int)}
    tables.write(path, columns)


def _write_sections(path: Path, sections: Sequence[Section], converged: bool, is_viscous: bool) -> None:
    viscous = ("cf", *ON_SECTIONS) if is_viscous else ()
    rows = []
    for section in sections:
        fractions = section.chord_fraction
        for n in np.lexsort((fractions, ~section.upper)):
            side = "upper" if section.upper[n] else "lower"
            place = float(fractions[n]), *section.middles[n].tolist()
            later = (float(section.viscous[key][n]) for key in viscous)
            rows.append((section.surface, section.station, side, *place, float(section.cp[n]), converged, *later))
    names = "surface", "station", "side", "x_over_c", "x", "y", "z", "cp", "converged", *viscous
    tables.write(path, {name: [row[m] for row in rows] for m, name in enumerate(names)})
