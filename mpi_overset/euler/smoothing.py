"""Local time steps, and the implicit residual smoothing that lets them exceed the explicit limit."""

from ..mesh.block import Array
from ..mesh.jit import helper, inline, kernel
from .gas import PRESSURE
from .lanes import WIDTH, Lanes, larger, load, load_state, split, sqrt, store, where_positive
from .layout import DIRECTIONS, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START

CROSS_WEIGHT = 0.25  # how much the other directions relieve a direction's smoothing


@inline
def spectral_radius(w: Array, faces: Array, direction: int, at: int, stride: int, sound: Lanes) -> Lanes:
    rho, x, y, z, _ = split(load_state(w, 0, at))
    sx = load(faces, 4 * direction, at) + load(faces, 4 * direction, at + stride)
    sy = load(faces, 4 * direction + 1, at) + load(faces, 4 * direction + 1, at + stride)
    sz = load(faces, 4 * direction + 2, at) + load(faces, 4 * direction + 2, at + stride)
    return 0.5 * (abs(x * sx + y * sy + z * sz) / rho + sound * sqrt(sx * sx + sy * sy + sz * sz))


@kernel
def time_steps(
    boxes: Array, w: Array, faces: Array, inverse_volume: Array, gamma: float, cfl: float, explicit_cfl: float,
    fixed: float, steps: Array, factors: Array,
) -> None:  # fmt: skip
    """Each cell's time step over its volume, zero where nothing is computed; and the factors that `smooth` needs.

    Row i of a direction's system is -e x[i-1] + (1 + 2 e) x[i] - e x[i+1], with e `fixed`, or if that is negative as
    small as stability allows. Its factors are 1 / pivot, and e / pivot.
    """
    for box in boxes:
        strides = 1, box[ROW_STRIDE], box[PLANE_STRIDE]
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * strides[1] + k * strides[2]
                for at in range(start, start + box[LENGTH], WIDTH):
                    computed = load(inverse_volume, 0, at)
                    sound = sqrt(gamma * load(w, PRESSURE, at) / load(w, 0, at))
                    first = spectral_radius(w, faces, 0, at, 1, sound)
                    second = spectral_radius(w, faces, 1, at, strides[1], sound)
                    third = spectral_radius(w, faces, 2, at, strides[2], sound) if box[DIRECTIONS] == 3 else 0.0 * sound
                    total = first + second + third
                    store(steps, 0, at, where_positive(computed, cfl / total, 0.0))
                    for direction, radius in enumerate((first, second, third)):
                        excess = (cfl / explicit_cfl) * radius / (radius + CROSS_WEIGHT * (total - radius))
                        e = larger(0.25 * (excess * excess - 1.0), 0.0) if fixed < 0 else 0.0 * excess + fixed
                        e = where_positive(computed, e, 0.0)
                        if direction == 0:
                            store(factors, 1, at, e)
                        elif direction < box[DIRECTIONS]:
                            pivot = 1.0 + e * (2.0 - load(factors, 2 * direction + 1, at - strides[direction]))
                            store(factors, 2 * direction, at, 1.0 / pivot)
                            store(factors, 2 * direction + 1, at, e / pivot)
                for at in range(start, start + box[LENGTH]):
                    factors[0, at] = 1 / (1 + factors[1, at] * (2 - factors[1, at - 1]))
                    factors[1, at] *= factors[0, at]


@helper
def _solve_along_row(r: Array, factors: Array, start: int, length: int) -> None:
    """The recurrence runs along the packs here, so the five variables share the pipeline instead."""
    r0, r1, r2, r3, r4 = r[0, start:], r[1, start:], r[2, start:], r[3, start:], r[4, start:]
    inverse, gain = factors[0, start:], factors[1, start:]
    a = b = c = d = e = 0.0
    for i in range(length):
        s, g = inverse[i], gain[i]
        a, b, c, d, e = s * r0[i] + g * a, s * r1[i] + g * b, s * r2[i] + g * c, s * r3[i] + g * d, s * r4[i] + g * e
        r0[i], r1[i], r2[i], r3[i], r4[i] = a, b, c, d, e
    for i in range(length - 2, -1, -1):
        g = gain[i]
        a, b, c, d, e = r0[i] + g * a, r1[i] + g * b, r2[i] + g * c, r3[i] + g * d, r4[i] + g * e
        r0[i], r1[i], r2[i], r3[i], r4[i] = a, b, c, d, e


@helper
def _eliminate(r: Array, factors: Array, direction: int, start: int, length: int, stride: int) -> None:
    for at in range(start, start + length, WIDTH):
        own = load(factors, 2 * direction, at) * load_state(r, 0, at)
        store(r, 0, at, own + load(factors, 2 * direction + 1, at) * load_state(r, 0, at - stride))


@helper
def _substitute(r: Array, factors: Array, direction: int, start: int, length: int, stride: int) -> None:
    for at in range(start, start + length, WIDTH):
        store(r, 0, at, load_state(r, 0, at) + load(factors, 2 * direction + 1, at) * load_state(r, 0, at + stride))


@kernel
def smooth(boxes: Array, r: Array, steps: Array, factors: Array) -> None:
    """Turn residuals into smoothed changes, in place. The rows of `r` beyond a part stay zero."""
    for box in boxes:
        length, row_stride, plane_stride = box[LENGTH], box[ROW_STRIDE], box[PLANE_STRIDE]
        for k in range(box[PLANES]):
            plane = box[START] + k * plane_stride
            for start in range(plane, plane + box[ROWS] * row_stride, row_stride):
                for at in range(start, start + length, WIDTH):
                    step = load(steps, 0, at)
                    store(r, 0, at, where_positive(step, step * load_state(r, 0, at), 0.0))
                _solve_along_row(r, factors, start, length)
                _eliminate(r, factors, 1, start, length, row_stride)
            for j in range(box[ROWS] - 1, -1, -1):
                _substitute(r, factors, 1, plane + j * row_stride, length, row_stride)
            if box[DIRECTIONS] == 3:
                for j in range(box[ROWS]):
                    _eliminate(r, factors, 2, plane + j * row_stride, length, plane_stride)
        if box[DIRECTIONS] == 3:
            for k in range(box[PLANES] - 1, -1, -1):
                for j in range(box[ROWS]):
                    _substitute(r, factors, 2, box[START] + k * plane_stride + j * row_stride, length, plane_stride)
