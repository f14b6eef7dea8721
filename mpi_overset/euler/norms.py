"""The size of the density residual, part by part."""

import numpy as np

from ..mesh.block import Array
from ..mesh.jit import kernel
from .fluxes import AREA
from .layout import DIRECTIONS, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START

SQUARES, LARGEST, WHERE = range(3)


@kernel
def residual_norms(boxes: Array, residual: Array, inverse_volume: Array) -> Array:
    """For each box: the sum of the squared rates of change of density, the largest rate, and its place."""
    norms = np.zeros((len(boxes), 3))
    for n, box in enumerate(boxes):
        squares, largest, where = 0.0, 0.0, box[START]
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
                outflows, weights = residual[0, start:], inverse_volume[0, start:]
                for i in range(box[LENGTH]):
                    if weights[i] > 0:
                        rate = abs(outflows[i]) * weights[i]
                        squares += rate * rate
                        if not rate <= largest and largest < np.inf:
                            largest, where = (rate if rate < np.inf else np.inf), start + i
        norms[n, SQUARES], norms[n, LARGEST], norms[n, WHERE] = squares, largest, where
    return norms


def round_off_squares(boxes: Array, faces: Array, inverse_volume: Array, flux: float) -> Array:
    """What SQUARES would be, for each box, if nothing but round-off in a mass flux of this size were left."""
    squares = np.zeros(len(boxes))
    for n, box in enumerate(boxes):
        span = slice(box[START], box[START] + (box[PLANES] - 1) * box[PLANE_STRIDE] + box[ROWS] * box[ROW_STRIDE])
        areas = faces[AREA : 4 * box[DIRECTIONS] : 4, span].sum(axis=0)
        squares[n] = np.sum((np.finfo(float).eps * flux * areas * inverse_volume[0, span]) ** 2)
    return squares
