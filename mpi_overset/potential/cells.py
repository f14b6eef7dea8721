"""One rank's cells as the potential solver sees them: flat arrays, and the weights of the differences between them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel
from ..core.vector import Vector, along, cross, dot, length, sub
from ..parallel.comm import Comm
from ..parallel.exchange import Exchange, Terms

FIRST, LAST, STRIDES = 0, 1, 2  # columns of `spans`; the stride of an idle direction is 0
AREA, SKEW, CONDUCTANCE, FACE_ROWS = 0, 3, 6, 7  # rows for each direction's low faces
LEAST_COSINE = 1e-3  # between a face's normal and the line from centre to centre


class Rim(NamedTuple):
    """Faces on a boundary."""

    cell: Array
    outward: Array  # the stride that leads through the face
    direction: Array
    normal: Array  # [n, 3] unit, pointing out
    area: Array
    centre: Array

    @property
    def ghost(self) -> Array:
        return self.cell + self.outward

    @property
    def face(self) -> Array:
        """The place whose low face it is."""
        return np.maximum(self.cell, self.ghost)


@dataclass(frozen=True)
class Cells:
    comm: Comm
    parts: Array  # the numbers of this rank's parts
    spans: Array  # for each, the places from its first cell to beyond its last faces, and its strides
    computed: Array  # [1, n] positive where the flow is computed
    centres: Array  # [3, n], in halos too; a far-field ghost stands on its face
    far: Rim
    closed: Rim  # where the mass flux is given: walls, symmetry planes, axes and engines
    exchange: Exchange  # of six rows
    terms: Terms  # what it does
    direct_terms: Terms  # the same, from computed cells alone


class Weights(NamedTuple):
    """The volume flux of a perturbation is its difference times the conductance, plus its gradient dot the skew."""

    faces: Array  # [3 * FACE_ROWS, n]; zero where a face is closed or idle
    gradient: Array  # [9, n]: from the sum of a cell's two differences in each direction
    mirrored: Array  # for each closed face, the distance from its cell to that cell's image


def weights(cells: Cells, areas: Array) -> Weights:
    """`areas` [9, n] has the area vectors of each direction's low faces."""
    closed, size = cells.closed, cells.centres.shape[1]
    mirrored = 2 * ((closed.centre - cells.centres[:, closed.cell].T) * closed.normal).sum(axis=1)
    centres, is_closed = cells.centres.copy(), np.zeros((3, size), bool)
    centres[:, closed.ghost] = centres[:, closed.cell] + mirrored * closed.normal.T
    is_closed[closed.direction, closed.face] = True
    found = Weights(np.zeros((3 * FACE_ROWS, size), np.float32), np.zeros((9, size), np.float32), mirrored)
    _weigh(cells.spans, cells.computed[0], centres, areas, is_closed, found.faces, found.gradient)
    return found


@inline
def column(rows: Array, first: int, at: int) -> Vector:
    return rows[first, np.uint64(at)], rows[first + 1, np.uint64(at)], rows[first + 2, np.uint64(at)]


@inline
def _put(rows: Array, first: int, at: int, vector: Vector) -> None:
    rows[first, np.uint64(at)], rows[first + 1, np.uint64(at)], rows[first + 2, np.uint64(at)] = vector


@inline
def _across(centres: Array, at: int, stride: int) -> Vector:
    return sub(column(centres, 0, at + stride), column(centres, 0, at - stride))


@kernel
def _weigh(
    spans: Array, computed: Array, centres: Array, areas: Array, is_closed: Array, faces: Array, gradient: Array
) -> None:
    for span in spans:
        for direction in range(3 if span[STRIDES + 2] else 2):
            stride, row = span[STRIDES + direction], FACE_ROWS * direction
            for at in range(span[FIRST], span[LAST]):
                if (computed[at] > 0 or computed[at - stride] > 0) and not is_closed[direction, at]:
                    area, step = (
                        column(areas, 3 * direction, at),
                        sub(column(centres, 0, at), column(centres, 0, at - stride)),
                    )
                    reach = max(dot(area, step), LEAST_COSINE * length(area) * length(step))
                    faces[row + CONDUCTANCE, at] = dot(area, area) / reach if reach > 0 else 0.0
                    _put(faces, row + AREA, at, area)
                    _put(faces, row + SKEW, at, along(area, -faces[row + CONDUCTANCE, at], step))
        for at in range(span[FIRST], span[LAST]):
            if computed[at] > 0:
                a, b = _across(centres, at, span[STRIDES]), _across(centres, at, span[STRIDES + 1])
                c = _across(centres, at, span[STRIDES + 2]) if span[STRIDES + 2] else cross(a, b)
                inverse = 1 / dot(a, cross(b, c))
                for direction, normal in enumerate((cross(b, c), cross(c, a), cross(a, b))):
                    _put(gradient, 3 * direction, at, along((0.0, 0.0, 0.0), inverse, normal))
