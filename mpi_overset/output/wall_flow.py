"""The flow on every wall face that counts toward the loads, gathered on rank 0."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..flow.gas import FreeStream
from ..mesh.grid import Grid
from ..post import sections
from ..post.fields import DERIVED, derived
from ..post.loads import UNNAMED, dynamic_pressure
from ..setup.solvers.base import FlowSolver


class WallFaceRows(NamedTuple):
    """Each array has a row for each face."""

    patch: Array
    place_in_patch: Array
    centre: Array
    vector: Array  # the area that counts, pointing into the body
    values: Array  # a column for each of DERIVED


def gather_wall_faces(solver: FlowSolver) -> list[WallFaceRows]:
    """Called on all ranks. Rank 0 gets every rank's faces."""
    free, faces = solver.free, solver.loads.faces
    states = faces.states(solver.level.w, free.gamma)
    values = np.column_stack(derived(states, free, dynamic_pressure(free, solver.case.reference)))
    return solver.comm.gather(WallFaceRows(faces.patch, faces.place_in_patch, faces.centre, faces.vector, values))


class WallFlow:
    """The faces are in the order of the patches, whichever ranks held them."""

    def __init__(self, grid: Grid, by_rank: Sequence[WallFaceRows], free: FreeStream):
        self._grid = grid
        self._free = free
        faces = WallFaceRows(*(np.concatenate(column) for column in zip(*by_rank, strict=True)))
        order = np.lexsort((faces.place_in_patch, faces.patch))
        self.faces = WallFaceRows(*(column[order] for column in faces))
        self.values = dict(zip(DERIVED, self.faces.values.T, strict=True))

        self._corners = np.empty((len(order), 4, 3))
        members: dict[str, list[Array]] = {}
        for number, own in self._faces_by_patch().items():
            patch = grid.patches[number]
            nodes = grid.blocks[patch.region.block].xyz[patch.region.nodes()]
            corners = np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=2)
            self._corners[own] = corners.reshape(-1, 4, 3)[self.faces.place_in_patch[own]]
            members.setdefault(patch.name or UNNAMED, []).append(own)
        self._faces_of_surface = {name: np.concatenate(own) for name, own in members.items()}

        along_span = self._corners @ np.abs(free.body_axes[1])
        self._inboard = along_span.min(axis=1)
        self._outboard = along_span.max(axis=1)

    @property
    def surfaces(self) -> list[str]:
        return list(self._faces_of_surface)

    def sections_at(self, station: float, surfaces: Sequence[str] | None = None) -> list[sections.Section]:
        """One for each of these surfaces, or of all, that a span station cuts."""
        found = []
        for name in surfaces or self.surfaces:
            own = self._faces_of_surface[name]
            margin = 1e-6 * (abs(station) + np.ptp(self._outboard))
            own = own[(self._inboard[own] <= station + margin) & (self._outboard[own] >= station - margin)]
            cp = self.values["cp"][own]
            if section := sections.cut(name, station, self._corners[own], self.faces.vector[own], cp, self._free):
                found.append(section)
        return found

    def stations(self, fractions: Sequence[float] | Array, surface: str | None = None) -> list[float]:
        """The stations at these fractions of the span of one surface, or of all."""
        own = self._faces_of_surface[surface] if surface else slice(None)
        return np.interp(fractions, [0, 1], [self._inboard[own].min(), self._outboard[own].max()]).tolist()

    def cp_by_patch(self) -> dict[int, Array]:
        """Over each wall patch's faces; NaN on those that do not count."""
        found = {}
        for number, own in self._faces_by_patch().items():
            shape = [cells.stop - cells.start for cells in self._grid.patches[number].region.window]
            found[number] = np.full(shape, np.nan)
            found[number].reshape(-1)[self.faces.place_in_patch[own]] = self.values["cp"][own]
        return found

    def _faces_by_patch(self) -> dict[int, Array]:
        patch = self.faces.patch
        return {n: np.arange(*np.searchsorted(patch, [n, n + 1])) for n in np.unique(patch).tolist()}
