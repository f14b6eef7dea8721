"""The residual that round-off alone would leave."""

import math

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..core.simd import WIDTH, load, sqrt, store, where_positive
from ..parallel.comm import Comm
from ..parallel.sums import total
from .geometry import Geometry
from .layout import DIRECTIONS, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START
from .metrics import Metrics, area_vector, frame_of

EPSILON = float(np.finfo(float).eps)


def count_computed(comm: Comm, geometry: Geometry) -> int:
    """Called on all ranks: the computed cells of them all."""
    return int(comm.sum(np.array([np.count_nonzero(geometry.inverse_volume)]))[0])


def round_off_residual(comm: Comm, geometry: Geometry) -> float:
    """Called on all ranks: the root mean square, over the computed cells, of one rounding in a unit flux."""
    squares = _round_off_squares(geometry.layout.boxes(), geometry.metrics, geometry.inverse_volume)
    return math.sqrt(total(comm, squares.ravel()) / max(count_computed(comm, geometry), 1))


@kernel
def _round_off_squares(boxes: Array, metrics: Metrics, inverse_volume: Array) -> Array:
    """For each box and lane, the sum over its cells of (epsilon * the areas of the low faces / volume)^2."""
    squares = np.zeros((len(boxes), WIDTH))
    for n, box in enumerate(boxes):
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
                for at in range(start, start + box[LENGTH], WIDTH):
                    inverse = load(inverse_volume, 0, at)
                    noise = 0.0 * inverse
                    for direction in range(box[DIRECTIONS]):
                        x, y, z = area_vector(metrics, frame_of(metrics, box), direction, at)
                        noise += EPSILON * inverse * sqrt(x * x + y * y + z * z)
                    store(squares, n, 0, load(squares, n, 0) + where_positive(inverse, noise * noise, 0.0))
    return squares
