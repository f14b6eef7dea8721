"""Which of many points lie close together."""

import numpy as np

from ..core.arrays import Array
from ..core.jit import helper, inline, kernel

FEW = 12  # points that are compared each with each
RADIUS, NUMBER = 3, 4  # columns after x, y and z


def close_pairs(points: Array, radii: Array) -> Array:
    """The pairs [2, n] that lie within both their radii of each other, in order, each with the lower number first."""
    rows, found = np.column_stack([points, radii, np.arange(len(radii))]), np.empty(len(radii), np.int64)
    while (count := _search(rows, np.empty((3 * 400, 3), np.int64), found)) > len(found):
        found = np.empty(2 * count, np.int64)
    return np.array(np.divmod(np.unique(found[:count]), max(len(rows), 1)))


@inline
def _bring_forward(rows: Array, lo: int, hi: int, axis: int, plane: float, near: bool) -> int:
    """Move to the front the points below a plane, or those that reach it. Returns where they end."""
    for n in range(lo, hi):
        if abs(rows[n, axis] - plane) <= rows[n, RADIUS] if near else rows[n, axis] < plane:
            for column in range(5):
                rows[lo, column], rows[n, column] = rows[n, column], rows[lo, column]
            lo += 1
    return lo


@helper
def _widest(rows: Array, lo: int, hi: int) -> tuple[int, float]:
    """The axis along which the points spread most, and their middle on it."""
    best, middle, most = 0, 0.0, -1.0
    for axis in range(3):
        low = high = rows[lo, axis]
        for n in range(lo, hi):
            low, high = min(low, rows[n, axis]), max(high, rows[n, axis])
        if high - low > most:
            best, middle, most = axis, 0.5 * (low + high), high - low
    return best, middle


@helper
def _compare(rows: Array, lo: int, hi: int, found: Array, count: int) -> int:
    for a in range(lo, hi):
        for b in range(lo, a):
            gap = (rows[a, 0] - rows[b, 0]) ** 2 + (rows[a, 1] - rows[b, 1]) ** 2 + (rows[a, 2] - rows[b, 2]) ** 2
            if gap <= min(rows[a, RADIUS], rows[b, RADIUS]) ** 2:
                one, other = np.int64(rows[a, NUMBER]), np.int64(rows[b, NUMBER])
                if count < len(found):
                    found[count] = min(one, other) * len(rows) + max(one, other)
                count += 1
    return count


@kernel
def _search(rows: Array, stack: Array, found: Array) -> int:
    """Halve the points by a plane. A pair across it is among the points that reach it, which are searched first."""
    stack[0, 0], stack[0, 1], stack[0, 2] = 0, len(rows), False
    count, top = 0, 1
    while top:
        top -= 1
        lo, hi, is_crossed = stack[top, 0], stack[top, 1], stack[top, 2]
        if hi - lo <= FEW or top + 2 > len(stack):
            count = _compare(rows, lo, hi, found, count)
            continue
        axis, plane = _widest(rows, lo, hi)
        end = _bring_forward(rows, lo, hi, axis, plane, not is_crossed)
        if not is_crossed and end - lo < 2:
            end, is_crossed = _bring_forward(rows, lo, hi, axis, plane, False), True
        if not lo < end < hi:
            count = _compare(rows, lo, hi, found, count)
            continue
        stack[top, 0], stack[top, 1], stack[top, 2] = end if is_crossed else lo, hi, not is_crossed
        stack[top + 1, 0], stack[top + 1, 1], stack[top + 1, 2] = lo, end, False
        top += 2
    return count
