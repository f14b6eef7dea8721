"""The implicit smoother: Runge-Kutta stages whose residuals pass through the factored upwind operator."""

import math

import numpy as np

from ..mesh.block import Array
from . import ilu
from .boundaries import CONDITIONS
from .lanes import WIDTH
from .layout import LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START, aligned_zeros
from .level import Boundary, Geometry, Level

# Each stage's weight. The operator is more dissipative than the scheme, so they overshoot a Newton step.
FINE_STAGES, COARSE_STAGES = (0.3, 0.8, 2.0), (1.0,)
LEAST_FLOOR = 0.17  # the least wave speed in the operator, over the spectral radius


class Implicit:
    def __init__(self, level: Level, greatest_cfl: float = math.inf):
        self.level, self._greatest_cfl = level, greatest_cfl
        self.tune(1.0, 1.0)
        boxes = level.boxes
        self.residual = level.layout.array(5)
        self._start = level.layout.array(6) if len(self.stages) > 1 else level.w
        steps, strips = boxes[:, LENGTH] + WIDTH - 1, -(-boxes[:, ROWS] // WIDTH)
        self._first = np.cumsum([1, *(steps * strips * boxes[:, PLANES])])
        self._records = aligned_zeros((int(self._first[-1]) * ilu.FIELDS, WIDTH), np.float32)
        self._staged = aligned_zeros((ilu.STAGED, WIDTH * WIDTH * (int(boxes[:, LENGTH].max(initial=0)) // WIDTH + 4)))
        self._responses = [
            (boundary.faces, self._slots(boundary.faces.cell, steps, strips), _responses(level.geometry, boundary))
            for boundary in level.geometry.boundaries
            if any(CONDITIONS[boundary.kind].response)
        ]

    def tune(self, boldness: float, cfl: float) -> None:
        scheme = self.level.scheme
        self.stages = COARSE_STAGES if scheme.k0 else tuple(max(boldness, 0.5) * weight for weight in FINE_STAGES)
        self.floor = (2 * scheme.k0 or max(LEAST_FLOOR, 10 * scheme.k4)) / max(boldness, 0.3)
        self.cfl = min(cfl, self._greatest_cfl)

    def _slots(self, cells: Array, steps: Array, strips: Array) -> Array:
        """Each cell's record times WIDTH, plus its lane."""
        boxes = self.level.boxes
        n = np.searchsorted(boxes[:, START], cells, side="right") - 1
        k, rest = np.divmod(cells - boxes[n, START], boxes[n, PLANE_STRIDE])
        j, i = np.divmod(rest, boxes[n, ROW_STRIDE])
        return (self._first[n] + (k * strips[n] + j // WIDTH) * steps[n] + i + j % WIDTH) * WIDTH + j % WIDTH

    def evaluate(self) -> None:
        """Fill `residual` for the present flow; it also serves as the next step's first stage."""
        self.level.residual(self.residual)

    def prepare(self) -> None:
        """Factor the operator for the present flow."""
        level, geometry = self.level, self.level.geometry
        ilu.assemble(level.boxes, self._first, level.w, geometry.faces, geometry.inverse_volume, level.scheme,
                     self.floor, self.cfl, self._staged, self._records)  # fmt: skip
        for faces, slots, response in self._responses:
            ilu.add_responses(level.w, faces, slots, response, level.scheme.gamma, self.floor, self._records)
        ilu.factor(level.boxes, self._first, self._records)

    def advance(self) -> None:
        level = self.level
        common = level.geometry.inverse_volume, level.scheme.gamma, self._staged, self._records
        if self._start is not level.w:
            np.copyto(self._start, level.w)
        for stage, weight in enumerate(self.stages):
            if stage:
                self.evaluate()
            ilu.sweep_up(level.boxes, self._first, self.residual, self._start, *common)
            ilu.sweep_down(level.boxes, self._first, level.w, self._start, -weight, *common)


def _cells_across(geometry: Geometry, boundary: Boundary) -> Array:
    along = geometry.layout.strides(boundary.part) == np.abs(boundary.faces.outward[:, None])
    return (geometry.layout.cells(boundary.part) * along).sum(axis=1)


def _responses(geometry: Geometry, boundary: Boundary) -> Array:
    """For each face, the matrix that takes a change of the cell's waves to that of its ghost's."""
    faces, (pressure, normal, rest) = boundary.faces, CONDITIONS[boundary.kind].response
    matrices = np.tile(np.diag([pressure, rest, rest, rest, rest]).astype(np.float32), (len(faces.cell), 1, 1))
    matrices[:, 1:4, 1:4] += (normal - rest) * faces.normal[:, :, None] * faces.normal[:, None]
    if boundary.kind == "periodic":  # the ghost is the cell, turned by its own share of the wedge
        _, face, turn = np.intersect1d(faces.cell + faces.outward, geometry.turned, return_indices=True)
        across = _cells_across(geometry, boundary)
        matrices[face, 1:4, 1:4] += (geometry.turns[turn] - np.eye(3)) / across[face, None, None]
        # With several cells across, the ghost is not the cell itself, and taking it as such would overshoot.
        matrices[across > 1] *= 0.8
    return matrices
