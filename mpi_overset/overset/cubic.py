"""Cubic interpolation, as a correction to the trilinear stencil.

Each of the donor cell's twelve edges is continued by one cell at both ends. The polynomial through those four values
departs from the straight line between the middle two, and the correction is the sum of these departures. With the
trilinear stencil it makes the serendipity element of 32 points, which has 12 in two dimensions.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel
from ..core.vector import Vector, along, cross, dot, row, sub
from ..mesh.grid import Grid
from .cells import NO_CELL, centres, iblanks_at, neighbours
from .donors.trilinear import CORNERS, corner_steps, weight
from .export import Interpolation

POINTS = 32  # the eight corners, and then the cell beyond each of them along each direction
CHUNK = 8192  # stencils made at a time, to bound the memory

# An edge is continued only along a smooth grid line.
MOST_STRETCHING = 4.0  # of one step over the last
LEAST_COSINE = 0.5  # of the angle between them
MOST_BULGE = 0.5  # of the curved line from its chord, in cells


class Corrections(NamedTuple):
    """Terms to add to trilinear stencils. The weights of each stencil sum to zero."""

    stencil: Array  # a place in the list of rows that was asked for
    cell: Array
    weight: Array


def corrections(
    grid: Grid, iblanks: Sequence[Array], interpolation: Interpolation, rows: Array
) -> Iterator[Corrections]:
    """For these rows of the interpolation, some at a time. A stencil has none unless all its corners are computed."""
    for start in range(0, len(rows), CHUNK):
        chunk = rows[start : start + CHUNK]
        has_donor = iblanks_at(grid, iblanks, interpolation.cells[chunk]) < 0  # the others are means of neighbours
        is_computed = iblanks_at(grid, iblanks, interpolation.donors[chunk].ravel()).reshape(-1, 8) == 1
        usable = np.flatnonzero(has_donor & is_computed.all(axis=1))
        chunk = chunk[usable]

        points = _points(grid, iblanks, interpolation.donors[chunk])
        cells, numbers = np.unique(np.where(points == NO_CELL, points[:, :1], points), return_inverse=True)
        numbers = np.where(points == NO_CELL, NO_CELL, numbers.reshape(points.shape))
        fractions = (interpolation.weights[chunk, :, None] * CORNERS).sum(axis=1)
        weights = _weights(numbers, centres(grid, cells), fractions, centres(grid, interpolation.cells[chunk]))
        is_term = weights != 0
        # Every corner is among the terms, once, so that the range of their values holds the trilinear one.
        is_first = (points[:, :8, None] == points[:, None, :8]).argmax(axis=2) == np.arange(8)
        is_term[:, :8] |= is_first & is_term.any(axis=1, keepdims=True)
        stencil, point = np.nonzero(is_term)
        yield Corrections(start + usable[stencil], points[stencil, point], weights[stencil, point])


def _points(grid: Grid, iblanks: Sequence[Array], corners: Array) -> Array:
    """The cells [n, POINTS] of each stencil, or NO_CELL where an edge leads on to none that is computed.

    The cell that continues an edge is the neighbour opposite to the edge's other end. That holds across an interface,
    whichever way the two blocks' indices run.
    """
    cells, numbers = np.unique(corners, return_inverse=True)
    beside = neighbours(grid, cells)
    exists = beside != NO_CELL
    is_computed = np.zeros(beside.shape, bool)
    is_computed[exists] = iblanks_at(grid, iblanks, beside[exists]) == 1
    beside = np.where(is_computed, beside, NO_CELL)[numbers.reshape(corners.shape)]

    points = [corners]
    for bit in (4, 2, 1):
        is_other_end = beside == corners[:, np.arange(8) ^ bit, None]
        beyond = np.take_along_axis(beside, is_other_end.argmax(axis=2)[..., None] ^ 1, axis=2)[..., 0]
        points.append(np.where(is_other_end.any(axis=2), beyond, NO_CELL))
    return np.hstack(points)


@kernel
def _weights(points: Array, xyz: Array, fractions: Array, receivers: Array) -> Array:
    """The weights [n, POINTS] of the corrections. `points` are rows of `xyz`.

    For each direction, the correction is sum(w q) - sum(w x) . grad q, with the w of `_departure`. The second term
    allows for the bulge of a curved grid line, and makes the correction vanish on a linear field.
    """
    weights = np.zeros(points.shape)
    departure, slopes, gradient = np.empty(POINTS), np.empty((3, 8)), np.empty((3, 3))
    for n in range(len(points)):
        own, f = points[n], row(fractions, n)
        _shape_slopes(own, f, slopes)
        if not _fraction_gradients(own, xyz, slopes, gradient):
            continue
        is_projected = _is_projected(own, xyz, f, gradient, row(receivers, n))
        for axis in range(3):
            _departure(own, xyz, f, axis, departure)
            bulge = _weighted_position(own, xyz, departure)
            shift = dot(row(gradient, 0), bulge), dot(row(gradient, 1), bulge), dot(row(gradient, 2), bulge)
            if is_projected:  # its fractions follow the curved wall already
                shift = 0.0, 0.0, 0.0
            if max(abs(shift[0]), abs(shift[1]), abs(shift[2])) <= MOST_BULGE:
                for point in range(POINTS):
                    weights[n, point] += departure[point]
                for c in range(8):
                    weights[n, c] -= shift[0] * slopes[0, c] + shift[1] * slopes[1, c] + shift[2] * slopes[2, c]
        _merge_repeats(own, weights[n])
    return weights


@inline
def _departure(points: Array, xyz: Array, f: Vector, axis: int, weights: Array) -> None:
    """The weights of s (s - 1) [(1 - t) q[-1, 0, 1] + t q[0, 1, 2]], averaged over the four edges along an axis.

    This is Newton's form of the cubic, less its linear part. s is the fraction along the edge, q[...] is a divided
    difference by arc length, and t is the fraction of the way from the first point to the last. With only three
    points, t is 0 or 1 and the polynomial is a parabola. A receiver beyond the edge's ends gets no correction.
    """
    weights[:] = 0.0
    s, bit, beyond = f[axis], 4 >> axis, 8 * (axis + 1)
    if s * (1 - s) < 1e-9:
        return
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
