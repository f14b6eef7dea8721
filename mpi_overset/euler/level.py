"""One rank's share of the discrete problem, and its residual."""

from dataclasses import dataclass

import numpy as np

from ..mesh.block import Array
from ..mesh.jit import kernel
from ..parallel.comm import Comm
from ..parallel.exchange import Exchange, Terms
from .boundaries import CONDITIONS, Faces
from .fluxes import Scheme, add_fluxes, flux_rows
from .gas import FreeStream
from .layout import DIRECTIONS, HALO, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START, Layout


@dataclass(frozen=True)
class Boundary:
    """Faces of one kind on this rank."""

    kind: str
    faces: Faces
    part: Array
    patch: Array  # which of the grid's patches each face is from
    place_in_patch: Array


@dataclass(frozen=True)
class Geometry:
    layout: Layout
    faces: Array  # [12, n], as `fluxes` describes
    inverse_volume: Array  # [1, n]; zero wherever the flow is not computed
    boundaries: list[Boundary]
    terms: Terms  # halos and receivers


class Level:
    def __init__(self, comm: Comm, geometry: Geometry, free: FreeStream, scheme: Scheme):
        self.comm, self.geometry, self.layout, self.free, self.scheme = comm, geometry, geometry.layout, free, scheme
        self.boxes = self.layout.boxes()
        self._outside = free.state
        self.w = self.layout.array(6)
        self.w[:] = self._outside[:, None]
        self.exchange = Exchange(comm, geometry.terms, len(self.w))
        self._rows = flux_rows(int(self.boxes[:, LENGTH].max(initial=0)))

        # Work is early if no message bears on it, and otherwise late.
        late = np.zeros(self.layout.size, bool)
        late[self.exchange.late] = True
        self._fills: tuple[list[tuple[str, Faces]], ...] = ([], [])
        for boundary in geometry.boundaries:
            faces = boundary.faces
            waits = late[faces.cell] | late[faces.second]
            for depth in (1, 2):
                late[(faces.cell + depth * faces.outward)[waits]] = True
            for fills, chosen in zip(self._fills, (~waits, waits), strict=True):
                if chosen.any():
                    fills.append((boundary.kind, Faces(*(column[chosen] for column in faces))))
        tiles = [tile for n in self.layout.mine for tile in self.layout.slots[n].tiles()]
        table = np.array(tiles, np.int64).reshape(-1, 7)
        computed, waits = _survey_tiles(table, geometry.inverse_volume, late)
        self._tiles = table[computed & ~waits], table[computed & waits]

    def _apply_boundaries(self, phase: int) -> None:
        for kind, faces in self._fills[phase]:
            CONDITIONS[kind].fill(self.w, faces, self._outside, self.scheme.gamma)

    def refresh(self) -> None:
        """Bring halos, receivers and ghost cells up to date."""
        self.exchange(self.w)
        self._apply_boundaries(0)
        self._apply_boundaries(1)

    def residual(self, out: Array, dissipation: Array | None = None, fresh: float = 1.0) -> None:
        """The net outflow of each cell, computing what needs no message while the messages travel.

        A multistage scheme passes the `dissipation` that it keeps, and the share of it to evaluate afresh.
        """
        problem = self.w, self.geometry.faces, self.scheme
        for phase, communicate in enumerate((self.exchange.post, self.exchange.finish)):
            communicate(self.w)
            self._apply_boundaries(phase)
            tiles = self._tiles[phase]
            if not len(tiles):
                continue
            if dissipation is None:
                add_fluxes(tiles, *problem, 1.0, 1.0, 0.0, out, out, self._rows)
                continue
            if fresh:
                add_fluxes(tiles, *problem, 0.0, fresh, 1 - fresh, dissipation, dissipation, self._rows)
            add_fluxes(tiles, *problem, 1.0, 0.0, 1.0, dissipation, out, self._rows)


@kernel
def _survey_tiles(tiles: Array, inverse_volume: Array, late: Array) -> tuple[Array, Array]:
    """Which tiles hold a computed cell, and which hold one whose stencil reaches a late value."""
    computed, waits = np.zeros(len(tiles), np.bool_), np.zeros(len(tiles), np.bool_)
    for n, tile in enumerate(tiles):
        strides = 1, tile[ROW_STRIDE], tile[PLANE_STRIDE]
        for k in range(tile[PLANES]):
            for j in range(tile[ROWS]):
                start = tile[START] + j * strides[1] + k * strides[2]
                for at in range(start, start + tile[LENGTH]):
                    if inverse_volume[0, at] > 0:
                        computed[n] = True
                        for direction in range(tile[DIRECTIONS]):
                            for step in range(-HALO, HALO + 1):
                                waits[n] |= late[at + step * strides[direction]]
    return computed, waits
