"""One rank's share of the discrete problem on one grid level, and its residual."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..fv.layout import COLUMNS, DIRECTIONS, HALO, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START, Layout
from ..fv.metrics import Metrics
from ..parallel.comm import Comm
from ..parallel.exchange import Exchange, Terms
from .boundaries import CONDITIONS, Faces, add_opening_fluxes
from .fluxes import Scheme, Shares, add_fluxes, flux_room
from .update import update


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
    metrics: Metrics
    inverse_volume: Array  # [1, n]; zero wherever the flow is not computed
    boundaries: list[Boundary]
    terms: Terms  # halos and receivers
    turned: Array  # the halo cells beyond a rotationally periodic face
    turns: Array  # [n, 3, 3] and the rotation of each


class Level:
    def __init__(self, comm: Comm, geometry: Geometry, scheme: Scheme, start: Array):
        self.comm, self.geometry, self.layout, self.scheme = comm, geometry, geometry.layout, scheme
        self.boxes = self.layout.boxes()
        self.w = self.layout.array(6)
        self.w[:] = start[:, None]
        self.forcing: Array | None = None  # what multigrid adds to a coarse level's residual
        self.exchange = Exchange(comm, geometry.terms, len(self.w))
        self._held = flux_room(int(self.boxes[:, LENGTH].max(initial=0)))

        # Work is early if no message bears on it, and otherwise late.
        late = np.zeros(self.layout.size, bool)
        late[self.exchange.late] = True
        self._turns = [(geometry.turned[c], geometry.turns[c]) for c in (~late[geometry.turned], late[geometry.turned])]
        self._fills: tuple[list[tuple[Boundary, Array, Faces]], ...] = ([], [])
        for boundary in geometry.boundaries:
            faces = boundary.faces
            waits = late[faces.cell] | late[faces.second]
            for depth in (1, 2):
                late[(faces.cell + depth * faces.outward)[waits]] = True
            for fills, chosen in zip(self._fills, (~waits, waits), strict=True):
                if chosen.any():
                    fills.append((boundary, chosen, faces if chosen.all() else Faces(*(c[chosen] for c in faces))))
        self._openings = [boundary.faces for boundary in geometry.boundaries if CONDITIONS[boundary.kind].is_opening]
        tiles = [tile for n in self.layout.mine for tile in self.layout.slots[n].tiles()]
        table = np.array(tiles, np.int64).reshape(-1, COLUMNS)
        computed, waits = _survey_tiles(table, geometry.inverse_volume, late)
        self._tiles = table[computed & ~waits], table[computed & waits]

    def settings_changed(self) -> None:
        """Take up new values in the geometry's boundary settings."""
        for boundary, chosen, faces in (*self._fills[0], *self._fills[1]):
            faces.settings[...] = boundary.faces.settings[chosen]

    def _receive(self, phase: int) -> None:
        (self.exchange.finish if phase else self.exchange.post)(self.w)
        if len(self._turns[phase][0]):
            turn_vectors(self.w, *self._turns[phase])
        for boundary, _, faces in self._fills[phase]:
            CONDITIONS[boundary.kind].fill(self.w, faces, self.scheme.gamma)

    def find_pressure(self) -> None:
        """From the conserved variables, in the computed cells."""
        update(self.boxes, self.w, self.w, 0.0, self.w, self.geometry.inverse_volume, self.scheme.gamma)

    def refresh(self) -> None:
        """Bring halos, receivers and ghost cells up to date."""
        self._receive(0)
        self._receive(1)

    def residual(self, out: Array, kept: float = 0.0) -> None:
        """The net outflow of each cell, and the share `kept` of what `out` held; or the forcing, if there is one."""
        forcing = self.forcing
        self.sum_fluxes(Shares(kept=kept if forcing is None else 1.0), out if forcing is None else forcing, out)

    def sum_fluxes(self, shares: Shares, before: Array, out: Array, add: Callable[..., None] = add_fluxes) -> None:
        """What needs no message is computed while the messages travel."""
        for phase, tiles in enumerate(self._tiles):
            self._receive(phase)
            if len(tiles):
                add(tiles, self.w, self.geometry.metrics, self.scheme, shares, before, out, self._held)
        for faces in self._openings:
            add_opening_fluxes(self.w, faces, out)


@kernel
def turn_vectors(w: Array, places: Array, turns: Array) -> None:
    for n, at in enumerate(places):
        x, y, z = w[1, at], w[2, at], w[3, at]
        for m in range(3):
            w[1 + m, at] = turns[n, m, 0] * x + turns[n, m, 1] * y + turns[n, m, 2] * z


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
