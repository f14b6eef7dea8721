"""One rank's cells as the potential solver sees them, and the weights of the differences between them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel
from ..core.vector import Vector, along, cross, dot, length, sub
from ..fv.domain import BoundaryFaces, Domain
from ..fv.layout import FIRST, LAST, STRIDES
from ..fv.metrics import area_vectors
from ..mesh.boundary_types import BOUNDARY_TYPES
from ..parallel.comm import Comm
from ..parallel.exchange import Exchange

AREA, SKEW, CONDUCTANCE, FACE_ROWS = 0, 3, 6, 7  # rows for each direction's low faces
LEAST_COSINE = 1e-3  # between a face's normal and the line from centre to centre


@dataclass(frozen=True)
class Cells:
    comm: Comm
    domain: Domain
    exchange: Exchange  # of the domain's halos and receivers
    spans: Array  # the layout's
    centres: Array  # [3, n], in halos too; a far-field ghost stands on its face
    far: BoundaryFaces  # where the potential is given
    closed: BoundaryFaces  # where the mass flux is given: walls, symmetry planes, axes and engines

    @classmethod
    def of(cls, comm: Comm, domain: Domain, exchange: Exchange) -> "Cells":
        """Called on all ranks."""
        far, closed = [], []
        for boundary in domain.geometry.boundaries:
            meaning = BOUNDARY_TYPES[boundary.kind]
            if meaning.passes_mass and not meaning.bounds_solid:
                far.append(boundary)
            elif not boundary.is_overset:
                closed.append(boundary)
        far_faces = domain.faces_of(far)
        centres = domain.cell_centres(exchange)
        centres[:, far_faces.ghost] = far_faces.centre.T
        return cls(comm, domain, exchange, domain.geometry.layout.spans(), centres, far_faces, domain.faces_of(closed))

    @property
    def computed(self) -> Array:
        """[1, n] positive where the flow is computed."""
        return self.domain.geometry.inverse_volume

    def strides(self, places: Array) -> Array:
        """[n, 3] of the parts that hold these cells."""
        return self.spans[np.searchsorted(self.spans[:, FIRST], places, side="right") - 1, STRIDES:]


class Weights(NamedTuple):
    """The volume flux of a perturbation is its difference times the conductance, plus its gradient dot the skew."""

    faces: Array  # [3 * FACE_ROWS, n]; zero where a face is closed or idle
    gradient: Array  # [9, n]: from the sum of a cell's two differences in each direction
    mirrored: Array  # for each closed face, the distance from its cell to that cell's image

    @classmethod
    def of(cls, cells: Cells) -> "Weights":
        geometry, closed = cells.domain.geometry, cells.closed
        size = geometry.layout.size
        mirrored = 2 * ((closed.centre - cells.centres[:, closed.cell].T) * closed.normal).sum(axis=1)
        centres = cells.centres.copy()
        centres[:, closed.ghost] = centres[:, closed.cell] + mirrored * closed.normal.T
        is_closed = np.zeros((3, size), bool)
        is_closed[closed.direction, closed.face] = True
        areas = area_vectors(geometry.metrics, geometry.layout.boxes(), cells.spans[:, LAST].copy())
        found = cls(np.zeros((3 * FACE_ROWS, size), np.float32), np.zeros((9, size), np.float32), mirrored)
        _weigh_faces(cells.spans, cells.computed[0], centres, areas, is_closed, found.faces)
        _weigh_gradients(cells.spans, cells.computed[0], centres, found.gradient)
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
def _weigh_faces(spans: Array, computed: Array, centres: Array, areas: Array, is_closed: Array, faces: Array) -> None:
    """Split each area S along the line d from centre to centre: S = conductance d + skew.

    The conductance is S . S / S . d, which is the over-relaxed form of the non-orthogonal correction.
    """
    for span in spans:
        for direction in range(3 if span[STRIDES + 2] else 2):
            stride, row = span[STRIDES + direction], FACE_ROWS * direction
            for at in range(span[FIRST], span[LAST]):
                if (computed[at] > 0 or computed[at - stride] > 0) and not is_closed[direction, at]:
                    area = column(areas, 3 * direction, at)
                    step = sub(column(centres, 0, at), column(centres, 0, at - stride))
                    reach = max(dot(area, step), LEAST_COSINE * length(area) * length(step))
                    faces[row + CONDUCTANCE, at] = dot(area, area) / reach if reach > 0 else 0.0
                    _put(faces, row + AREA, at, area)
                    _put(faces, row + SKEW, at, along(area, -faces[row + CONDUCTANCE, at], step))


@kernel
def _weigh_gradients(spans: Array, computed: Array, centres: Array, gradient: Array) -> None:
    """The inverse of the matrix of the three lines from neighbour to neighbour, so a linear field is exact."""
    for span in spans:
        for at in range(span[FIRST], span[LAST]):
            if computed[at] > 0:
                a, b = _across(centres, at, span[STRIDES]), _across(centres, at, span[STRIDES + 1])
                c = _across(centres, at, span[STRIDES + 2]) if span[STRIDES + 2] else cross(a, b)
                inverse = 1 / dot(a, cross(b, c))
                for direction, normal in enumerate((cross(b, c), cross(c, a), cross(a, b))):
                    _put(gradient, 3 * direction, at, along((0.0, 0.0, 0.0), inverse, normal))
