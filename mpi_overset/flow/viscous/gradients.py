"""Gradients in the cells and on their faces. Both are exact for a linear field, on any grid."""

from ...core.arrays import Array
from ...core.jit import inline, kernel
from ...core.simd import (
    STATE_ROWS,
    WIDTH,
    SimdFloat,
    SimdState,
    SimdVector,
    load,
    load_state,
    maximum,
    sqrt,
    state,
    store,
    where_positive,
)
from ...core.vector import cross, dot
from ...fv.layout import DIRECTIONS, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START
from .fields import NO_SLIP, Fields, between, diffused_at

LEAST_COSINE = 1e-3  # of the angle between a face's normal and the line through the centres beside it
Gradient = tuple[SimdState, SimdState, SimdState]  # d/dx, d/dy and d/dz of the five diffused quantities


@kernel
def cell_gradients(boxes: Array, fields: Fields) -> None:
    """The gradient g for which g . (x[+1] - x[-1]) = q[+1] - q[-1] along each grid direction.

    In a boundary layer on a curved wall those pairs of cells lie at one height. So the large gradient across the layer
    does not leak into the small one along it, as it would in a least-squares fit.
    """
    for box in boxes:
        row, plane = box[ROW_STRIDE], box[PLANE_STRIDE]
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * row + k * plane
                for at in range(start, start + box[LENGTH], WIDTH):
                    a, along_a = _difference(fields, at, 1)
                    b, along_b = _difference(fields, at, row)
                    if box[DIRECTIONS] == 3:
                        c, along_c = _difference(fields, at, plane)
                    else:
                        c, along_c = cross(a, b), 0.0 * along_a
                    bc, ca, ab = cross(b, c), cross(c, a), cross(a, b)
                    inverse = 1.0 / dot(a, bc)
                    for m in range(3):
                        slope = (inverse * bc[m]) * along_a + (inverse * ca[m]) * along_b + (inverse * ab[m]) * along_c
                        store(fields.gradients, m * STATE_ROWS, at, slope)


@inline
def _difference(fields: Fields, at: int, stride: int) -> tuple[SimdVector, SimdState]:
    step = between(fields.centres, at - stride, at + stride)
    return step, diffused_at(fields, at + stride) - diffused_at(fields, at - stride)


@inline
def inverse_gap(area: SimdVector, step: SimdVector) -> SimdFloat:
    """1 / (S . d), where d runs between the centres on the two sides of a face of area S."""
    return 1.0 / maximum(dot(area, step), LEAST_COSINE * sqrt(dot(area, area) * dot(step, step)) + 1e-300)


@inline
def mean_slope(fields: Fields, axis: int, left: int, right: int) -> SimdState:
    """The mean of two cells' derivatives along x, y or z. At an opening only one of them has any."""
    has_left, has_right = load(fields.has_gradient, 0, left), load(fields.has_gradient, 0, right)
    total = where_positive(has_left, load_state(fields.gradients, axis * STATE_ROWS, left), 0.0)
    total += where_positive(has_right, load_state(fields.gradients, axis * STATE_ROWS, right), 0.0)
    return (1.0 - 0.5 * has_left * has_right) * total


@inline
def face_gradient(
    fields: Fields, left: int, right: int, area: SimdVector, kind: SimdFloat, jump: SimdState
) -> Gradient:
    """The mean of the two cells' gradients, corrected along the face's normal to agree with the `jump` between them.

    Along a no-slip wall nothing varies but for the wall's own spin, which makes no stress. So there the jump alone
    counts, less that spin's part in it.
    """
    share = where_positive(abs(kind - NO_SLIP), 1.0, 0.0)
    x = share * mean_slope(fields, 0, left, right)
    y = share * mean_slope(fields, 1, left, right)
    z = share * mean_slope(fields, 2, left, right)
    step = between(fields.centres, left, right)
    jump = _less_spin(fields.spins, right, 1.0 - share, step, jump)
    missing = (jump - (x * step[0] + y * step[1] + z * step[2])) * inverse_gap(area, step)
    return x + missing * area[0], y + missing * area[1], z + missing * area[2]


@inline
def _less_spin(spins: Array | None, at: int, is_wall: SimdFloat, step: SimdVector, jump: SimdState) -> SimdState:
    if spins is None:
        return jump
    x, y, z = cross((load(spins, 0, at), load(spins, 1, at), load(spins, 2, at)), step)
    return jump - is_wall * state(x, y, z, 0.0, 0.0)


@kernel
def copy_images(gradients: Array, sources: Array, targets: Array, matrices: Array) -> None:
    """Give each target the gradients of its source, reflected or rotated by its matrix. They may be the same place."""
    for n in range(len(targets)):
        source, target, matrix = sources[n], targets[n], matrices[n]
        for quantity in range(STATE_ROWS):  # the directions of the derivatives
            _transform(gradients, quantity, STATE_ROWS, source, target, matrix)
        for m in range(3):  # and those of the velocity
            _transform(gradients, m * STATE_ROWS, 1, target, target, matrix)


@inline
def _transform(values: Array, first: int, step: int, source: int, target: int, matrix: Array) -> None:
    """Of the vector in three rows, `step` apart."""
    x, y, z = values[first, source], values[first + step, source], values[first + 2 * step, source]
    for m in range(3):
        values[first + m * step, target] = matrix[m, 0] * x + matrix[m, 1] * y + matrix[m, 2] * z
