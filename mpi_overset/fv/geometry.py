"""One rank's cells and boundary faces on one grid level."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..core.vector import dot, row
from ..parallel.terms import NO_TERMS, Terms
from .layout import Layout
from .metrics import CLOSED, Metrics
from .motion import FaceMotion


class Faces(NamedTuple):
    """Boundary faces, as a boundary condition's kernel reads them."""

    cell: Array  # the place of the cell inside each face
    second: Array  # of the next one in; or the cell again, if there is none
    third: Array  # and of the one beyond that; or the second again
    outward: Array  # the stride that leads through the face
    normal: Array  # [n, 3] unit, pointing out
    area: Array
    settings: Array  # [n, m], as each condition describes

    def pick(self, which: Array) -> "Faces":
        return Faces(*(column[which] for column in self))


@dataclass(frozen=True)
class Boundary:
    """The faces on this rank that have one type and one condition."""

    kind: str  # the type, as a case names it
    condition: str  # the solver's name for what it does there
    is_closed: bool  # the interior scheme stops at these faces
    faces: Faces
    part: Array
    patch: Array  # which of the grid's patches each face is from
    place_in_patch: Array

    @property
    def is_overset(self) -> bool:
        """Whether the flow comes by interpolation, so that the faces need no condition of their own."""
        return self.kind == "overset"

    def pick(self, which: Array) -> "Boundary":
        return replace(
            self,
            faces=self.faces.pick(which),
            part=self.part[which],
            patch=self.patch[which],
            place_in_patch=self.place_in_patch[which],
        )

    @property
    def places(self) -> Array:
        """Of the cells whose low faces these are."""
        return np.maximum(self.faces.cell, self.faces.cell + self.faces.outward)

    def cells_across(self, layout: Layout) -> Array:
        """How thick each face's part is, in the direction through the face."""
        along = layout.strides(self.part) == np.abs(self.faces.outward[:, None])
        return (layout.cells(self.part) * along).sum(axis=1)

    def directions(self, layout: Layout) -> Array:
        """Which of its part's directions each face lies across."""
        stride = np.abs(self.faces.outward)
        return (stride > 1).astype(np.int64) + (stride > layout.row_strides[self.part])


@dataclass(frozen=True)
class Geometry:
    layout: Layout
    metrics: Metrics
    inverse_volume: Array  # [1, n]; zero wherever the flow is not computed
    inverse_volume_with_held: Array  # and not zero in the cells whose flow is held: see `coarsen` and `moving`
    boundaries: list[Boundary]
    terms: Terms  # halos and receivers
    turned: Array  # the halo cells beyond a rotationally periodic face
    turns: Array  # [n, 3, 3] and the rotation of each
    corrections: Terms = NO_TERMS  # what makes the receivers' trilinear terms cubic
    motion: FaceMotion | None = None  # if the grid moves

    def normal_speeds(self, boundary: Boundary) -> Array:
        """At which its faces move outward."""
        if self.metrics.velocities is None:
            return np.zeros(len(boundary.part))
        return _normal_speeds(boundary.faces, boundary.part, self.layout.row_strides, self.metrics.velocities)


@kernel
def _normal_speeds(faces: Faces, parts: Array, row_strides: Array, velocities: Array) -> Array:
    speeds = np.empty(len(parts))
    for n, part in enumerate(parts):
        stride, at = abs(faces.outward[n]), faces.cell[n] + max(faces.outward[n], 0)
        first = 3 * ((stride > 1) + (stride > row_strides[part]))
        velocity = velocities[first, at], velocities[first + 1, at], velocities[first + 2, at]
        speeds[n] = dot(velocity, row(faces.normal, n))
    return speeds


def close_faces(layout: Layout, metrics: Metrics, boundaries: Sequence[Boundary]) -> None:
    """Stop the interior scheme at the faces where a boundary condition takes its place."""
    for boundary in boundaries:
        if boundary.is_closed:
            metrics.face_codes[boundary.directions(layout), boundary.places] = CLOSED
