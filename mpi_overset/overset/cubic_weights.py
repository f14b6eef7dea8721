"""The weights of one cubic stencil, from the positions of its points."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline
from ..core.vector import Vector, along, cross, dot, row, sub
from .cells import NO_CELL
from .donors.trilinear import corner_steps, weight

POINTS = 32  # the eight corners, and then the cell beyond each of them along each direction

# An edge is continued only along a smooth grid line.
MOST_STRETCHING = 4.0  # of one step over the last
LEAST_COSINE = 0.5  # of the angle between them
MOST_BULGE = 0.5  # of the curved line from its chord, in cells


class Work(NamedTuple):
    """Room for one stencil."""

    departure: Array  # [POINTS]
    slopes: Array  # [3, 8]
    gradient: Array  # [3, 3]


@inline
def add_weights(points: Array, xyz: Array, f: Vector, receiver: Vector, work: Work, weights: Array) -> None:
    """The weights [POINTS] of the correction at fractions f. `points` are rows of `xyz`, or NO_CELL.

    For each direction, the correction is sum(w q) - sum(w x) . grad q, with the w of `_departure`. The second term
    allows for the bulge of a curved grid line, and makes the correction vanish on a linear field.
    """
    departure, slopes, gradient = work
    _shape_slopes(points, f, slopes)
    if not _fraction_gradients(points, xyz, slopes, gradient):
        return
    is_projected = _is_projected(points, xyz, f, gradient, receiver)
    for axis in range(3):
        if not _departure(points, xyz, f, axis, departure):
            continue
        bulge = _weighted_position(points, xyz, departure)
        shift = dot(row(gradient, 0), bulge), dot(row(gradient, 1), bulge), dot(row(gradient, 2), bulge)
        if is_projected:  # its fractions follow the curved wall already
            shift = 0.0, 0.0, 0.0
        if max(abs(shift[0]), abs(shift[1]), abs(shift[2])) <= MOST_BULGE:
            for point in range(POINTS):
                weights[point] += departure[point]
            for c in range(8):
                weights[c] -= shift[0] * slopes[0, c] + shift[1] * slopes[1, c] + shift[2] * slopes[2, c]
    _merge_repeats(points, weights)


@inline
def _departure(points: Array, xyz: Array, f: Vector, axis: int, weights: Array) -> bool:
    """The weights of s (s - 1) [(1 - t) q[-1, 0, 1] + t q[0, 1, 2]], averaged over the four edges along an axis.

    This is Newton's form of the cubic, less its linear part. s is the fraction along the edge, q[...] is a divided
    difference by arc length, and t is the fraction of the way from the first point to the last. With only three
    points, t is 0 or 1 and the polynomial is a parabola. A receiver beyond the edge's ends gets no correction.
    False if there is none.
    """
    weights[:] = 0.0
    s, bit, beyond = f[axis], 4 >> axis, 8 * (axis + 1)
    if s * (1 - s) < 1e-9:
        return False
    inside = min(max(f[0], 0.0), 1.0), min(max(f[1], 0.0), 1.0), min(max(f[2], 0.0), 1.0)
    total = 0.0
    for low in range(8):
        high = low | bit
        if low == high:
            continue
        before = _next_step(xyz, points[high], points[low], points[beyond + low])
        after = _next_step(xyz, points[low], points[high], points[beyond + high])
        if before == after == 0:
            continue
        t = (before + s) / (before + 1 + after)
        if before == 0 or after == 0:
            t = 1.0 if after else 0.0
        # An edge of no weight counts only if no other can be continued.
        share = max(weight(inside, *corner_steps(low)) + weight(inside, *corner_steps(high)), 1e-14)
        total += share
        for far, near, other, step, part in (
            (beyond + low, low, high, before, 1 - t),
            (beyond + high, high, low, after, t),
        ):
            if step:
                scale = share * part * s * (s - 1) / (1 + step)
                weights[far] += scale / step
                weights[near] -= scale / step + scale
                weights[other] += scale
    if total:
        for point in range(POINTS):
            weights[point] /= total
    return total > 0


@inline
def _next_step(xyz: Array, first: int, second: int, third: int) -> float:
    """The length of the step from the second point to the third, over that before it; 0 if the line is not smooth."""
    if third == NO_CELL:
        return 0.0
    edge, step = sub(row(xyz, second), row(xyz, first)), sub(row(xyz, third), row(xyz, second))
    ratio = np.sqrt(dot(step, step) / dot(edge, edge))
    is_straight = dot(edge, step) > LEAST_COSINE * ratio * dot(edge, edge)
    return ratio if is_straight and 1 / MOST_STRETCHING < ratio < MOST_STRETCHING else 0.0


@inline
def _shape_slopes(points: Array, f: Vector, slopes: Array) -> None:
    """slopes[axis, corner] is the derivative of that corner's trilinear weight; zero across a block one cell thick."""
    for corner in range(8):
        a, b, c = corner_steps(corner)
        slopes[0, corner] = weight((float(a), f[1], f[2]), a, b, c) * (2 * a - 1) * (points[0] != points[4])
        slopes[1, corner] = weight((f[0], float(b), f[2]), a, b, c) * (2 * b - 1) * (points[0] != points[2])
        slopes[2, corner] = weight((f[0], f[1], float(c)), a, b, c) * (2 * c - 1) * (points[0] != points[1])


@inline
def _weighted_position(points: Array, xyz: Array, weights: Array) -> Vector:
    """The sum of weight * position, measured from the first point."""
    total = 0.0, 0.0, 0.0
    for n in range(len(weights)):
        if weights[n]:
            total = along(total, weights[n], sub(row(xyz, points[n]), row(xyz, points[0])))
    return total


@inline
def _fraction_gradients(points: Array, xyz: Array, slopes: Array, gradient: Array) -> bool:
    """gradient[axis] is that of the fraction along the axis, in space. False if the donor cell is degenerate.

    With the tangents as the columns of J, it is the inverse of J'J, times J'. That serves for a flat cell too.
    """
    a, b = _weighted_position(points, xyz, slopes[0]), _weighted_position(points, xyz, slopes[1])
    c = _weighted_position(points, xyz, slopes[2])
    first = dot(a, a) or 1.0, dot(a, b), dot(a, c)
    second = dot(a, b), dot(b, b) or 1.0, dot(b, c)
    third = dot(a, c), dot(b, c), dot(c, c) or 1.0
    determinant = dot(first, cross(second, third))
    if not determinant > 1e-12 * first[0] * second[1] * third[2]:
        return False
    for axis, cofactors in enumerate((cross(second, third), cross(third, first), cross(first, second))):
        for m in range(3):
            gradient[axis, m] = dot(cofactors, (a[m], b[m], c[m])) / determinant
    return True


@inline
def _is_projected(points: Array, xyz: Array, f: Vector, gradient: Array, receiver: Vector) -> bool:
    """Whether the stencil misses its receiver, though by less than it would from across a period."""
    miss = sub(row(xyz, points[0]), receiver)
    size = 0.0
    for corner in range(8):
        offset = sub(row(xyz, points[corner]), row(xyz, points[0]))
        miss = along(miss, weight(f, *corner_steps(corner)), offset)
        size = max(size, dot(offset, offset))
    in_cells = abs(dot(row(gradient, 0), miss)) + abs(dot(row(gradient, 1), miss)) + abs(dot(row(gradient, 2), miss))
    return in_cells > 1e-6 and dot(miss, miss) < size


@inline
def _merge_repeats(points: Array, weights: Array) -> None:
    """Across a block one cell thick, each cell is in the stencil twice. Its first appearance takes both weights."""
    for bit in (4, 2, 1):
        for point in range(POINTS):
            if point & bit and points[point] == points[point ^ bit]:
                weights[point ^ bit] += weights[point]
                weights[point] = 0.0
