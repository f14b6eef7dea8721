"""The size of the density residual, part by part."""

from typing import NamedTuple

import numpy as np

from ..mesh.block import Array, Index
from ..mesh.jit import kernel
from .gas import PRESSURE
from .layout import DIRECTIONS, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START

SQUARES, LARGEST, WHERE, SUPERSONIC = range(4)
VACUUM = 1e-10  # a lower density or pressure is a breakdown


class BlockNorms(NamedTuple):
    squares: float
    cells: int
    supersonic: int
    largest: float
    at: Index

    def plus(self, other: "BlockNorms") -> "BlockNorms":
        worse = other if other.largest > self.largest else self
        sums = self.squares + other.squares, self.cells + other.cells, self.supersonic + other.supersonic
        return BlockNorms(*sums, worse.largest, worse.at)


@kernel
def residual_norms(boxes: Array, residual: Array, w: Array, inverse_volume: Array, gamma: float) -> Array:
    """For each box: the squared rates of change of density summed, the largest rate and its place, and a count."""
    norms = np.zeros((len(boxes), 4))
    for n, box in enumerate(boxes):
        squares, largest, where, supersonic = 0.0, 0.0, box[START], 0
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
                for at in range(np.uint64(start), np.uint64(start + box[LENGTH])):
                    if inverse_volume[0, at] > 0:
                        rate = abs(residual[0, at]) * inverse_volume[0, at]
                        rate = rate if min(w[0, at], w[PRESSURE, at]) > VACUUM else np.inf
                        squares += rate * rate
                        supersonic += (w[4, at] / w[PRESSURE, at] - 1 / (gamma - 1)) > 0.5 * gamma
                        if not rate <= largest and largest < np.inf:
                            largest, where = (rate if rate < np.inf else np.inf), np.int64(at)
        norms[n, SQUARES], norms[n, LARGEST], norms[n, WHERE], norms[n, SUPERSONIC] = (
            squares,
            largest,
            where,
            supersonic,
        )
    return norms


def round_off_squares(boxes: Array, faces: Array, inverse_volume: Array) -> Array:
    """What SQUARES would be, for each box, if nothing but round-off in a unit mass flux were left."""
    squares = np.zeros(len(boxes))
    for n, box in enumerate(boxes):
        span = slice(box[START], box[START] + (box[PLANES] - 1) * box[PLANE_STRIDE] + box[ROWS] * box[ROW_STRIDE])
        areas = sum(np.linalg.norm(faces[4 * d : 4 * d + 3, span], axis=0) for d in range(box[DIRECTIONS]))
        squares[n] = np.sum((np.finfo(float).eps * areas * inverse_volume[0, span]) ** 2)
    return squares
