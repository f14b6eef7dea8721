"""The size of the density residual, part by part."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..core.simd import WIDTH, load, sqrt, store, where_positive
from ..fv.layout import DIRECTIONS, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START
from ..fv.metrics import Metrics, area_vector, frame_of
from ..mesh.block import Index
from .gas import PRESSURE

SQUARES, LARGEST, WHERE, SUPERSONIC = range(4)
EPSILON = float(np.finfo(float).eps)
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


@kernel
def round_off_squares(boxes: Array, metrics: Metrics, inverse_volume: Array) -> Array:
    """What SQUARES would be, for each box and lane, if nothing but round-off in a unit mass flux were left."""
    squares = np.zeros((len(boxes), WIDTH))
    for n, box in enumerate(boxes):
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
                for at in range(start, start + box[LENGTH], WIDTH):
                    inverse, noise = load(inverse_volume, 0, at), 0.0 * load(inverse_volume, 0, at)
                    for direction in range(box[DIRECTIONS]):
                        x, y, z = area_vector(metrics, frame_of(metrics, box), direction, at)
                        noise += EPSILON * inverse * sqrt(x * x + y * y + z * z)
                    store(squares, n, 0, load(squares, n, 0) + where_positive(inverse, noise * noise, 0.0))
    return squares
