"""Local time steps, and the implicit residual smoothing that lets them exceed the explicit limit.

Both only shape the path to a steady flow, so they are in single precision.
"""

from ..core.arrays import Array
from ..core.jit import helper, inline, kernel
from ..core.simd import (
    WIDTH,
    Lanes,
    double,
    larger,
    load,
    load_state,
    prefetch,
    single,
    sqrt,
    store,
    transpose,
    where_positive,
)
from ..fv.layout import AHEAD, DIRECTIONS, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START
from ..fv.metrics import Frame, Metrics, area_vector, fetch_ahead, frame_of, stride_of
from .gas import PRESSURE
from .update import apply_change

CROSS_WEIGHT = 0.25  # how much the other directions relieve a direction's smoothing
STEP = 3  # `factors` has each direction's coefficient of smoothing, and then the time step over the volume
GAIN = 5  # `changes` has the five variables, and then what each cell takes of the next in back substitution


@inline
def _spectral_radius(w: Array, metrics: Metrics, frame: Frame, direction: int, at: int, sound: Lanes) -> Lanes:
    """Times the density, as `sound` is."""
    low, high = (
        area_vector(metrics, frame, direction, at),
        area_vector(metrics, frame, direction, at + stride_of(frame, direction)),
    )
    sx, sy, sz = low[0] + high[0], low[1] + high[1], low[2] + high[2]
    along = load(w, 1, at) * sx + load(w, 2, at) * sy + load(w, 3, at) * sz
    return 0.5 * (abs(along) + sqrt(sound * (sx * sx + sy * sy + sz * sz)))


@kernel
def time_steps(
    boxes: Array, w: Array, metrics: Metrics, computed: Array, gamma: float, cfl: float, explicit_cfl: float,
    fixed: float, factors: Array,
) -> None:  # fmt: skip
    """Row i of a direction's system is -e x[i-1] + (1 + 2 e) x[i] - e x[i+1], with e `fixed`, or if that is negative as
    small as stability allows. All is zero where nothing is computed."""
    for n in range(len(boxes)):
        box = boxes[n]
        frame = frame_of(metrics, box)
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * frame.row + k * frame.plane
                for at in range(start, start + box[LENGTH], WIDTH):
                    fetch_ahead(metrics, w, at + AHEAD, 0)
                    live, sound = (
                        single(where_positive(load(computed, 0, at), 1.0, 0.0)),
                        gamma * load(w, PRESSURE, at) * load(w, 0, at),
                    )
                    first = _spectral_radius(w, metrics, frame, 0, at, sound)
                    second = _spectral_radius(w, metrics, frame, 1, at, sound)
                    third = _spectral_radius(w, metrics, frame, 2, at, sound) if frame.is_solid else 0.0 * sound
                    inverse = 1.0 / (first + second + third)
                    store(factors, STEP, at, where_positive(live, cfl * load(w, 0, at) * inverse, 0.0))
                    for direction, radius in enumerate((first, second, third)):
                        share = single(radius * inverse)
                        excess = (cfl / explicit_cfl) * share / (share + CROSS_WEIGHT * (1.0 - share))
                        e = larger(0.25 * (excess * excess - 1.0), 0.0) if fixed < 0 else fixed * live
                        store(factors, direction, at, where_positive(live, e, 0.0))


@inline
def _eliminate(changes: Array, at: int, stride: int, e: Lanes) -> None:
    inverse = 1.0 / (1.0 + e * (2.0 - load(changes, GAIN, at - stride)))
    store(changes, 0, at, inverse * (load_state(changes, 0, at) + e * load_state(changes, 0, at - stride)))
    store(changes, GAIN, at, e * inverse)


@inline
def _substitute(changes: Array, at: int, stride: int) -> None:
    store(changes, 0, at, load_state(changes, 0, at) + load(changes, GAIN, at) * load_state(changes, 0, at + stride))


@helper
def _along_rows(
    residual: Array, factors: Array, box: Array, start: int, rows: int, changes: Array, turned: Array
) -> None:
    """Up to WIDTH rows, turned so that each has a lane. Their systems are then solved together."""
    length, row = box[LENGTH], box[ROW_STRIDE]
    room = -(-length // WIDTH) * WIDTH
    staged = WIDTH * (room + 2)  # where the rows lie before and after they are turned
    for lane in range(rows):
        for i in range(0, length, WIDTH):
            at, to = start + lane * row + i, staged + lane * room + i
            for v in range(5):
                prefetch(residual, v, at + AHEAD)
            step = load(factors, STEP, at)
            store(turned, 0, to, where_positive(step, step * load_state(residual, 0, at), 0.0))
            store(turned, GAIN, to, load(factors, 0, at))
    for i in range(0, length, WIDTH):
        for v in range(6):
            transpose(turned, v, staged + i, room, turned, v, WIDTH * (i + 1), WIDTH)
    for at in range(WIDTH, WIDTH * (length + 1), WIDTH):
        _eliminate(turned, at, WIDTH, load(turned, GAIN, at))
    for at in range(WIDTH * (length - 1), 0, -WIDTH):
        _substitute(turned, at, WIDTH)
    for i in range(0, length, WIDTH):
        for v in range(5):
            transpose(turned, v, WIDTH * (i + 1), WIDTH, turned, v, staged + i, room)
    for lane in range(rows):
        for i in range(0, length, WIDTH):
            at = start + lane * row + i
            for v in range(6):
                prefetch(changes, v, at + AHEAD)
            store(changes, 0, at, load_state(turned, 0, staged + lane * room + i))
            _eliminate(changes, at, row, load(factors, 1, at))


@kernel
def smoothed_update(
    boxes: Array, w: Array, base: Array, weight: float, residual: Array, factors: Array, computed: Array, gamma: float,
    changes: Array, turned: Array,
) -> None:  # fmt: skip
    """w = base + weight * the smoothed product of time step and residual. `changes` stays zero beyond each part."""
    for n in range(len(boxes)):
        box = boxes[n]
        length, row, plane = box[LENGTH], box[ROW_STRIDE], box[PLANE_STRIDE] * (box[DIRECTIONS] == 3)
        for k in range(box[PLANES]):
            first = box[START] + k * plane
            for j in range(0, box[ROWS], WIDTH):
                _along_rows(residual, factors, box, first + j * row, min(WIDTH, box[ROWS] - j), changes, turned)
            for start in range(first + (box[ROWS] - 1) * row, first - 1, -row):
                for at in range(start, start + length, WIDTH):
                    _substitute(changes, at, row)
            for start in range(first, first + box[ROWS] * row * (plane > 0), row):
                for at in range(start, start + length, WIDTH):
                    _eliminate(changes, at, plane, load(factors, 2, at))
        for k in range(box[PLANES] - 1, -1, -1):
            for j in range(box[ROWS]):
                start = box[START] + k * plane + j * row
                for at in range(start, start + length, WIDTH):
                    for v in range(6):
                        prefetch(w, v, at + AHEAD)
                        prefetch(base, min(v, 4), at + AHEAD)
                    if plane:
                        _substitute(changes, at, plane)
                    apply_change(
                        w, at, load_state(base, 0, at), weight * double(load_state(changes, 0, at)), computed, gamma
                    )
