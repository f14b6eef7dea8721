"""The implicit smoother: Runge-Kutta stages whose residuals pass through the factored upwind operator."""

import math

import numpy as np

from ..core.arrays import Array
from ..core.simd import WIDTH
from ..fv.layout import LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START, aligned_zeros
from . import ilu
from .boundaries import CONDITIONS
from .level import Boundary, Geometry, Level

# Each stage's weight, and the share of the stage before's residual that it keeps. Together they multiply an error by
# 1 - 2 z + 1.6 z^2 - 0.48 z^3, where z is the scheme over the operator, and need no copy of the flow.
FINE_STAGES, COARSE_STAGES = ((0.689, 0.0), (0.532, 0.0), (1.311, -0.406)), ((1.0, 0.0),)
LEAST_FLOOR = 0.17  # the least wave speed in the operator, over the spectral radius


class Implicit:
    def __init__(self, level: Level, greatest_cfl: float = math.inf):
        self.level, self._greatest_cfl = level, greatest_cfl
        self.tune(1.0, 1.0)
        boxes = level.boxes
        self.residual = level.layout.array(5)
        steps, strips = boxes[:, LENGTH] + WIDTH - 1, -(-boxes[:, ROWS] // WIDTH)
        packs = -(-boxes[:, LENGTH] // WIDTH)
        first = np.cumsum([1, *(steps * strips * boxes[:, PLANES])])
        self._factors = ilu.Factors(
            aligned_zeros(((int(first[-1]) + WIDTH) * ilu.FIELDS, WIDTH), np.float32),
            first,
            np.array([_scale(level.layout.slots[n].view(level.geometry.inverse_volume)) for n in level.layout.mine]),
            aligned_zeros((ilu.FIELDS + 15, WIDTH * WIDTH * ((int(packs.max(initial=0)) + 4) | 1)), np.float32),
            aligned_zeros((5 + 5 * int((packs * (boxes[:, ROWS] + 1)).max(initial=0)), WIDTH), np.float32),
        )
        self._responses = [
            (boundary.faces, *self._slots(boundary.faces.cell, steps, strips), _responses(level.geometry, boundary))
            for boundary in level.geometry.boundaries
            if any(CONDITIONS[boundary.kind].response)
        ]

    def tune(self, boldness: float, cfl: float) -> None:
        scheme = self.level.scheme
        self.stages = COARSE_STAGES if scheme.k0 else [(max(boldness, 0.5) * b, kept) for b, kept in FINE_STAGES]
        self.floor = (2 * scheme.k0 or max(LEAST_FLOOR, 10 * scheme.k4)) / max(boldness, 0.3)
        self.cfl = min(cfl, self._greatest_cfl)

    def _slots(self, cells: Array, steps: Array, strips: Array) -> tuple[Array, Array]:
        """Each cell's record times WIDTH, plus its lane; and its box's scale."""
        boxes = self.level.boxes
        n = np.searchsorted(boxes[:, START], cells, side="right") - 1
        k, rest = np.divmod(cells - boxes[n, START], boxes[n, PLANE_STRIDE])
        j, i = np.divmod(rest, boxes[n, ROW_STRIDE])
        record = self._factors.first[n] + (k * strips[n] + j // WIDTH) * steps[n] + i + j % WIDTH
        return record * WIDTH + j % WIDTH, self._factors.scales[n]

    def evaluate(self) -> None:
        """Fill `residual` for the present flow; it also serves as the next step's first stage."""
        self.level.residual(self.residual)

    def prepare(self) -> None:
        """Factor the operator for the present flow."""
        level, geometry, factors = self.level, self.level.geometry, self._factors
        ilu.assemble(
            level.boxes, level.w, geometry.metrics, geometry.inverse_volume, level.scheme, self.floor, self.cfl, factors
        )
        for arguments in self._responses:
            ilu.add_responses(level.w, *arguments, level.scheme.gamma, self.floor, factors.records)
        ilu.factor(level.boxes, factors)

    def release(self) -> None:
        self._factors = self._factors._replace(records=aligned_zeros(self._factors.records.shape, np.float32))

    def advance(self) -> None:
        level = self.level
        common = level.geometry.inverse_volume, level.scheme.gamma, self._factors
        for stage, (weight, kept) in enumerate(self.stages):
            if stage:
                level.residual(self.residual, kept)
            ilu.sweep_up(level.boxes, self.residual, level.w, *common)
            ilu.sweep_down(level.boxes, level.w, -weight, *common)


def _scale(inverse_volume: Array) -> float:
    """A power of two near the inverse of a middling face's area, so that single precision serves in any unit."""
    least, most = np.min(inverse_volume, where=inverse_volume > 0, initial=np.inf), inverse_volume.max()
    return 2.0 ** round((math.log2(least) + math.log2(most)) / 3) if most > 0 else 1.0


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
