"""The flow on the walls: its table, its sections, and their pictures."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..flow.gas import FreeStream
from ..formats import tables
from ..mesh.grid import Grid
from ..mesh.planar import span_direction
from ..post import sections
from ..post.fields import DERIVED, derived
from ..post.loads import UNNAMED, dynamic_pressure
from ..report import flow_plots
from ..setup.solvers.base import FlowSolver
from .job import Job

SHOWN = 0.2, 0.5, 0.8, 0.95  # shares of the span at which the report shows Cp, if the case names no stations
LOADING = 0.5 - 0.5 * np.cos(np.linspace(0.1, np.pi - 0.1, 25))  # and at which it takes each surface's lift


class _Walls:
    """Every wall face that counts, from rows of patch, place in it, centre, area vector and derived values."""

    def __init__(self, grid: Grid, rows: Array, free: FreeStream):
        rows, self._grid, self._free = rows[np.lexsort((rows[:, 1], rows[:, 0]))], grid, free
        self.patch, self._place = rows[:, :2].T.astype(int)
        self.centres, self.vectors, self.values = rows[:, 2:5], rows[:, 5:8], rows[:, 8:].T
        self._corners = np.empty((len(rows), 4, 3))
        members: dict[str, list[Array]] = {}
        for number in np.unique(self.patch).tolist():
            patch, own = grid.patches[number], np.arange(*np.searchsorted(self.patch, [number, number + 1]))
            sheet = grid.blocks[patch.region.block].xyz[patch.region.nodes()]
            rings = np.stack([sheet[:-1, :-1], sheet[1:, :-1], sheet[1:, 1:], sheet[:-1, 1:]], axis=2)
            self._corners[own] = rings.reshape(-1, 4, 3)[self._place[own]]
            members.setdefault(patch.name or UNNAMED, []).append(own)
        self._members = {name: np.concatenate(own) for name, own in members.items()}
        heights = self._corners @ np.abs(free.body_axes[1])
        self._low, self._high = heights.min(axis=1), heights.max(axis=1)

    def cut(self, station: float, surfaces: Sequence[str] | None = None) -> list[sections.Section]:
        found = []
        for name in surfaces or self._members:
            own, margin = self._members[name], 1e-6 * (abs(station) + np.ptp(self._high))
            own = own[(self._low[own] <= station + margin) & (self._high[own] >= station - margin)]
            found.append(
                sections.cut(name, station, self._corners[own], self.vectors[own], self.values[0, own], self._free)
            )
        return list(filter(None, found))

    def stations(self, shares: Sequence[float] | Array, surface: str | None = None) -> list[float]:
        own = self._members[surface] if surface else slice(None)
        return np.interp(shares, [0, 1], [self._low[own].min(), self._high[own].max()]).tolist()

    def loading(self) -> list[sections.Section]:
        return [cut for name in self._members for at in self.stations(LOADING, name) for cut in self.cut(at, [name])]

    def cp_by_patch(self) -> dict[int, Array]:
        found = {}
        for number in np.unique(self.patch).tolist():
            own = slice(*np.searchsorted(self.patch, [number, number + 1]))
            found[number] = np.full(
                [span.stop - span.start for span in self._grid.patches[number].region.window], np.nan
            )
            found[number].reshape(-1)[self._place[own]] = self.values[0, own]
        return found


def write_surface(job: Job, folder: Path, problem: FlowSolver) -> list[dict[str, Any]]:
    """The walls' pressures, and the sections, whose loads are returned on rank 0."""
    grid, free, faces = problem.domain.grid, problem.free, problem.loads.faces
    fields = derived(faces.states(problem.level.w, free.gamma), free, dynamic_pressure(free, job.case.reference))
    pieces = job.comm.gather(np.column_stack([faces.patch, faces.place_in_patch, faces.centre, faces.vector, *fields]))
    cuts: list[sections.Section] = []

    def write() -> None:
        walls = _Walls(grid, np.concatenate(pieces), free)
        _write_faces(folder / "surface.csv", grid, walls)
        for station in job.case.output.sections:
            cuts.extend(found := walls.cut(station))
            if not found:
                job.warn(f"output.sections: the station {station:g} cuts no wall")
        if job.case.output.sections:
            _write_sections(folder / "sections.csv", cuts)
        if len(walls.patch):
            _show(job, grid, walls, cuts)

    job.write(write)
    return [{key: getattr(cut, key) for key in ("surface", "station", "chord", "cl", "cd", "cm")} for cut in cuts]


def _show(job: Job, grid: Grid, walls: _Walls, asked: list[sections.Section]) -> None:
    assert job.scenes
    job.scenes.pressure(walls.cp_by_patch())
    is_thin = span_direction(grid.blocks) is not None or all(1 in block.cells for block in grid.blocks)
    span = None if is_thin else "y" if job.case.flow.up == "z" else "z"
    shown = asked or [cut for station in walls.stations(SHOWN if span else [0.5]) for cut in walls.cut(station)]
    job.findings.plots["Pressure"] = flow_plots.pressures(shown, span)
    if span:
        job.findings.plots["Span loading"] = flow_plots.span_loading(walls.loading(), span, job.case.reference.length)


def _write_faces(path: Path, grid: Grid, walls: _Walls) -> None:
    patches, area = [grid.patches[number] for number in walls.patch], np.linalg.norm(walls.vectors, axis=1)
    cp, mach, *others = walls.values
    columns: dict[str, Any] = {"block": [grid.blocks[patch.region.block].name for patch in patches]}
    columns |= dict(zip("xyz", walls.centres.T, strict=True)) | {"cp": cp, "mach": mach, "area": area}
    columns |= dict(zip(("nx", "ny", "nz", *DERIVED[2:]), [*(0.0 - walls.vectors.T / area), *others], strict=True))
    tables.write(path, columns | {"surface": [patch.name or UNNAMED for patch in patches]})


def _write_sections(path: Path, cuts: Sequence[sections.Section]) -> None:
    rows = [
        (
            cut.surface,
            cut.station,
            "upper" if cut.upper[n] else "lower",
            float(cut.chord_fraction[n]),
            *cut.middles[n].tolist(),
            float(cut.cp[n]),
        )
        for cut in cuts
        for n in np.lexsort((cut.chord_fraction, ~cut.upper))
    ]
    names = "surface", "station", "side", "x_over_c", "x", "y", "z", "cp"
    tables.write(path, {name: [row[m] for row in rows] for m, name in enumerate(names)})
