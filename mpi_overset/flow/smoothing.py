"""Local time steps, and the implicit residual smoothing that lets them exceed the explicit limit.

Both only shape the path to a steady flow, so they are in single precision.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import helper, inline, kernel
from ..core.simd import (
    WIDTH,
    SimdFloat,
    double,
    load,
    load_state,
    maximum,
    prefetch,
    single,
    sqrt,
    store,
    transpose,
    where_positive,
)
from ..fv.layout import AHEAD, DIRECTIONS, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START, Layout, aligned_zeros
from ..fv.metrics import Frame, Metrics, area_vector, frame_of, stride_of
from .state import CONSERVED_ROWS, DENSITY, FLOW_ROWS, PRESSURE, X_MOMENTUM, Y_MOMENTUM, Z_MOMENTUM, prefetch_stencil
from .update import apply_change

CROSS_WEIGHT = 0.25  # how much the other directions relieve a direction's smoothing
STEP = 3  # `factors` has each direction's coefficient of smoothing, and then the time step over the volume
GAIN = CONSERVED_ROWS  # `changes` has the variables, and then what each cell takes of the next in back substitution
CHANGE_ROWS = GAIN + 1


class Smoothing(NamedTuple):
    factors: Array
    changes: Array  # it stays zero beyond each part
    transposed: Array  # room for WIDTH rows of `changes`, as they lie and with a lane each

    @classmethod
    def blank(cls, layout: Layout) -> "Smoothing":
        longest = int(layout.boxes()[:, LENGTH].max(initial=0))
        transposed = aligned_zeros((CHANGE_ROWS, 2 * WIDTH * (longest + 2 * WIDTH)), np.float32)
        return cls(layout.array(STEP + 1, np.float32), layout.array(CHANGE_ROWS, np.float32), transposed)


class Courant(NamedTuple):
    number: float
    limit: float  # of the scheme with no smoothing
    fixed_smoothing: float  # a coefficient for every cell; if negative, each has the least that stability allows


@inline
def _spectral_radius(w: Array, metrics: Metrics, frame: Frame, direction: int, at: int, rho_c2: SimdFloat) -> SimdFloat:
    """rho (|u . S| + c |S|), with S the mean of a cell's two faces. `rho_c2` is (rho c)^2."""
    low = area_vector(metrics, frame, direction, at)
    high = area_vector(metrics, frame, direction, at + stride_of(frame, direction))
    sx, sy, sz = low[0] + high[0], low[1] + high[1], low[2] + high[2]
    along = load(w, X_MOMENTUM, at) * sx + load(w, Y_MOMENTUM, at) * sy + load(w, Z_MOMENTUM, at) * sz
    return 0.5 * (abs(along) + sqrt(rho_c2 * (sx * sx + sy * sy + sz * sz)))


@kernel
def time_steps(
    boxes: Array, w: Array, metrics: Metrics, computed: Array, gamma: float, courant: Courant, factors: Array
) -> None:
    """dt / V = CFL / the sum of the directions' spectral radii; and each direction's coefficient of smoothing, e.

    Row i of a direction's system is -e x[i-1] + (1 + 2 e) x[i] - e x[i+1]. All is zero where nothing is computed.
    """
    cfl, limit, fixed = courant
    for n in range(len(boxes)):
        box = boxes[n]
        frame = frame_of(metrics, box)
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * frame.row + k * frame.plane
                for at in range(start, start + box[LENGTH], WIDTH):
                    prefetch_stencil(metrics, w, at + AHEAD, 0)
                    live = single(where_positive(load(computed, 0, at), 1.0, 0.0))
                    rho_c2 = gamma * load(w, PRESSURE, at) * load(w, DENSITY, at)
                    first = _spectral_radius(w, metrics, frame, 0, at, rho_c2)
                    second = _spectral_radius(w, metrics, frame, 1, at, rho_c2)
                    third = _spectral_radius(w, metrics, frame, 2, at, rho_c2) if frame.is_3d else 0.0 * rho_c2
                    inverse = 1.0 / (first + second + third)
                    store(factors, STEP, at, where_positive(live, cfl * load(w, DENSITY, at) * inverse, 0.0))
                    for direction, radius in enumerate((first, second, third)):
                        fraction = single(radius * inverse)
                        excess = (cfl / limit) * fraction / (fraction + CROSS_WEIGHT * (1.0 - fraction))
                        e = maximum(0.25 * (excess * excess - 1.0), 0.0) if fixed < 0 else fixed * live
                        store(factors, direction, at, where_positive(live, e, 0.0))


@inline
def _eliminate(changes: Array, at: int, stride: int, e: SimdFloat) -> None:
    """One forward step of the Thomas algorithm."""
    inverse = 1.0 / (1.0 + e * (2.0 - load(changes, GAIN, at - stride)))
    store(changes, 0, at, inverse * (load_state(changes, 0, at) + e * load_state(changes, 0, at - stride)))
    store(changes, GAIN, at, e * inverse)


@inline
def _substitute(changes: Array, at: int, stride: int) -> None:
    """And one backward."""
    store(changes, 0, at, load_state(changes, 0, at) + load(changes, GAIN, at) * load_state(changes, 0, at + stride))


@helper
def _along_rows(residual: Array, box: Array, start: int, rows: int, smoothing: Smoothing) -> None:
    """Up to WIDTH rows, transposed so that each has a lane. Their systems are then solved together."""
    factors, changes, transposed = smoothing
    length, row = box[LENGTH], box[ROW_STRIDE]
    room = -(-length // WIDTH) * WIDTH
    staged = WIDTH * (room + 2)  # where the rows lie before and after they are transposed
    for lane in range(rows):
        for i in range(0, length, WIDTH):
            at, to = start + lane * row + i, staged + lane * room + i
            for v in range(CONSERVED_ROWS):
                prefetch(residual, v, at + AHEAD)
            step = load(factors, STEP, at)
            store(transposed, 0, to, where_positive(step, step * load_state(residual, 0, at), 0.0))
            store(transposed, GAIN, to, load(factors, 0, at))
    for i in range(0, length, WIDTH):
        for v in range(CHANGE_ROWS):
            transpose(transposed, v, staged + i, room, transposed, v, WIDTH * (i + 1), WIDTH)
    for at in range(WIDTH, WIDTH * (length + 1), WIDTH):
        _eliminate(transposed, at, WIDTH, load(transposed, GAIN, at))
    for at in range(WIDTH * (length - 1), 0, -WIDTH):
        _substitute(transposed, at, WIDTH)
    for i in range(0, length, WIDTH):
        for v in range(CONSERVED_ROWS):
            transpose(transposed, v, WIDTH * (i + 1), WIDTH, transposed, v, staged + i, room)
    for lane in range(rows):
        for i in range(0, length, WIDTH):
            at = start + lane * row + i
            for v in range(CHANGE_ROWS):
                prefetch(changes, v, at + AHEAD)
            store(changes, 0, at, load_state(transposed, 0, staged + lane * room + i))
            _eliminate(changes, at, row, load(factors, 1, at))


@kernel
def smoothed_update(
    boxes: Array,
    w: Array,
    base: Array,
    weight: float,
    residual: Array,
    computed: Array,
    gamma: float,
    smoothing: Smoothing,
) -> None:
    """w = base + weight * the product of time step and residual, smoothed along each direction in turn."""
    factors, changes, _ = smoothing
    for n in range(len(boxes)):
        box = boxes[n]
        length, row = box[LENGTH], box[ROW_STRIDE]
        plane = box[PLANE_STRIDE] if box[DIRECTIONS] == 3 else 0
        for k in range(box[PLANES]):
            first = box[START] + k * plane
            for j in range(0, box[ROWS], WIDTH):
                _along_rows(residual, box, first + j * row, min(WIDTH, box[ROWS] - j), smoothing)
            for start in range(first + (box[ROWS] - 1) * row, first - 1, -row):
                for at in range(start, start + length, WIDTH):
                    _substitute(changes, at, row)
            if plane:
                for start in range(first, first + box[ROWS] * row, row):
                    for at in range(start, start + length, WIDTH):
                        _eliminate(changes, at, plane, load(factors, 2, at))
        for k in range(box[PLANES] - 1, -1, -1):
            for j in range(box[ROWS]):
                start = box[START] + k * plane + j * row
                for at in range(start, start + length, WIDTH):
                    for v in range(FLOW_ROWS):
                        prefetch(w, v, at + AHEAD)
                        prefetch(base, min(v, CONSERVED_ROWS - 1), at + AHEAD)
                    if plane:
                        _substitute(changes, at, plane)
                    step = weight * double(load_state(changes, 0, at))
                    apply_change(w, at, load_state(base, 0, at), step, computed, gamma)
