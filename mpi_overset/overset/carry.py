"""Carry points and boxes into other axes, in kernels. A `matrix` is that of a `Pose`."""

from ..core.arrays import Array
from ..core.jit import inline
from ..core.vector import Vector


@inline
def carry_point(matrix: Array, p: Vector) -> Vector:
    return (
        matrix[0, 0] * p[0] + matrix[0, 1] * p[1] + matrix[0, 2] * p[2] + matrix[0, 3],
        matrix[1, 0] * p[0] + matrix[1, 1] * p[1] + matrix[1, 2] * p[2] + matrix[1, 3],
        matrix[2, 0] * p[0] + matrix[2, 1] * p[1] + matrix[2, 2] * p[2] + matrix[2, 3],
    )


@inline
def carry_vector(matrix: Array, v: Vector) -> Vector:
    return (
        matrix[0, 0] * v[0] + matrix[0, 1] * v[1] + matrix[0, 2] * v[2],
        matrix[1, 0] * v[0] + matrix[1, 1] * v[1] + matrix[1, 2] * v[2],
        matrix[2, 0] * v[0] + matrix[2, 1] * v[1] + matrix[2, 2] * v[2],
    )


@inline
def carry_box(boxes: Array, n: int, matrix: Array, out: Array) -> None:
    """Put in the first row of `out` the least box, along the new axes, that holds box n."""
    for m in range(3):
        lo = hi = matrix[m, 3]
        for axis in range(3):
            a, b = matrix[m, axis] * boxes[n, axis], matrix[m, axis] * boxes[n, 3 + axis]
            lo, hi = lo + min(a, b), hi + max(a, b)
        out[0, m], out[0, 3 + m] = lo, hi
