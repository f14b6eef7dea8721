"""Divide a residual's work in two, so that the early phase is done while the messages for the late one travel."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from .geometry import Boundary, Faces, Geometry
from .layout import COLUMNS, DIRECTIONS, HALO, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START


class PhaseFaces(NamedTuple):
    """Those of a boundary's faces whose ghost cells are filled in one phase."""

    boundary: Boundary
    chosen: Array
    faces: Faces


@dataclass(frozen=True)
class Phase:
    turned: Array  # as in `Geometry`
    turns: Array
    boundaries: list[PhaseFaces]
    tiles: Array  # a table of boxes; one with no computed cell is in neither phase

    def settings_changed(self) -> None:
        """Take up new values in the settings and the normals of the geometry's boundaries."""
        for boundary, chosen, faces in self.boundaries:
            if faces is not boundary.faces:
                faces.settings[...] = boundary.faces.settings[chosen]
                faces.normal[...] = boundary.faces.normal[chosen]


def early_and_late(geometry: Geometry, late_places: Array) -> tuple[Phase, Phase]:
    """`late_places` are those that a message fills. All the work that reads them, however indirectly, is late."""
    layout = geometry.layout
    late = np.zeros(layout.size, bool)
    late[late_places] = True
    turn_waits = late[geometry.turned]

    face_waits = []
    for boundary in geometry.boundaries:
        faces = boundary.faces
        waits = late[faces.cell] | late[faces.second] | late[faces.third]
        for depth in range(1, HALO + 1):
            late[(faces.cell + depth * faces.outward)[waits]] = True
        face_waits.append(waits)

    tiles = np.array([tile for n in layout.mine for tile in layout.slots[n].tiles()], np.int64).reshape(-1, COLUMNS)
    computed, tile_waits = _survey_tiles(tiles, geometry.inverse_volume, late)

    def phase(is_late: bool) -> Phase:
        boundaries = []
        for boundary, waits in zip(geometry.boundaries, face_waits, strict=True):
            chosen = waits == is_late
            if chosen.any():
                faces = boundary.faces if chosen.all() else boundary.faces.pick(chosen)
                boundaries.append(PhaseFaces(boundary, chosen, faces))
        turned = turn_waits == is_late
        own_tiles = tiles[computed & (tile_waits == is_late)]
        return Phase(geometry.turned[turned], geometry.turns[turned], boundaries, own_tiles)

    return phase(is_late=False), phase(is_late=True)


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
