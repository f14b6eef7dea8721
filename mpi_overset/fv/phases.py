"""Divide a residual's work in two, so that the early phase is done while the messages for the late one travel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel
from .geometry import Boundary, Faces, Geometry
from .layout import DIRECTIONS, HALO, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START


@dataclass(frozen=True, eq=False)
class PhaseFaces:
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
        for own in self.boundaries:
            if own.faces is not own.boundary.faces:
                own.faces.settings[...] = own.boundary.faces.settings[own.chosen]
                own.faces.normal[...] = own.boundary.faces.normal[own.chosen]


def early_and_late(geometry: Geometry, late_places: Array, earlier: Sequence[PhaseFaces] = ()) -> tuple[Phase, Phase]:
    """`late_places` are those that a message fills. All the work that reads them, however indirectly, is late.

    Any of the `earlier` faces that are the same are used again.
    """
    layout = geometry.layout
    late = np.zeros(layout.size, bool)
    late[late_places] = True
    turn_waits = late[geometry.turned]
    face_waits = [_delay_faces(boundary.faces, late) for boundary in geometry.boundaries]
    computed, tile_waits = _survey_tiles(layout.tiles, geometry.inverse_volume[0], late, len(late_places) > 0)

    def faces_of(boundary: Boundary, chosen: Array) -> PhaseFaces:
        for own in earlier:
            if own.boundary is boundary and np.array_equal(own.chosen, chosen):
                return own
        return PhaseFaces(boundary, chosen, boundary.faces if chosen.all() else boundary.faces.pick(chosen))

    def phase(is_late: bool) -> Phase:
        boundaries = []
        for boundary, waits in zip(geometry.boundaries, face_waits, strict=True):
            chosen = waits == is_late
            if np.count_nonzero(chosen):
                boundaries.append(faces_of(boundary, chosen))
        turned = turn_waits == is_late
        own_tiles = layout.tiles[computed & (tile_waits == is_late)]
        return Phase(geometry.turned[turned], geometry.turns[turned], boundaries, own_tiles)

    return phase(is_late=False), phase(is_late=True)


@kernel
def _delay_faces(faces: Faces, late: Array) -> Array:
    """Which faces read a late value. Their ghost cells become late too."""
    waits = np.empty(len(faces.cell), np.bool_)
    for n in range(len(waits)):
        waits[n] = late[faces.cell[n]] | late[faces.second[n]] | late[faces.third[n]]
    for n in range(len(waits)):
        if waits[n]:
            for depth in range(1, HALO + 1):
                late[faces.cell[n] + depth * faces.outward[n]] = True
    return waits


@kernel
def _survey_tiles(tiles: Array, inverse_volume: Array, late: Array, is_any_late: bool) -> tuple[Array, Array]:
    """Which tiles hold a computed cell, and which hold one whose stencil reaches a late value."""
    computed, waits = np.zeros(len(tiles), np.bool_), np.zeros(len(tiles), np.bool_)
    for n, tile in enumerate(tiles):
        for row in range(tile[PLANES] * tile[ROWS]):
            start = tile[START] + row % tile[ROWS] * tile[ROW_STRIDE] + row // tile[ROWS] * tile[PLANE_STRIDE]
            computed[n] = computed[n] or _is_any_set(inverse_volume[start : start + tile[LENGTH]])
            waits[n] = is_any_late and _row_waits(tile, start, inverse_volume, late)
            if waits[n] or (computed[n] and not is_any_late):
                break
    return computed, waits


@inline
def _is_any_set(values: Array) -> bool:
    found = False
    for n in range(len(values)):
        found |= values[n] != 0
    return found


@inline
def _row_waits(tile: Array, start: int, inverse_volume: Array, late: Array) -> bool:
    strides, length = (1, tile[ROW_STRIDE], tile[PLANE_STRIDE]), tile[LENGTH]
    for direction in range(tile[DIRECTIONS]):
        for step in range(-HALO, HALO + 1):
            first = start + step * strides[direction]
            if _is_any_set(late[first : first + length]):  # a quick test, which few rows pass
                for i in range(length):
                    if late[first + i] and inverse_volume[start + i] > 0:
                        return True
    return False
