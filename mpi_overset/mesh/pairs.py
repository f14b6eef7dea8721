"""Which of many points lie close together, found by recursive bisection."""

import numpy as np

from ..core.arrays import Array
from ..core.jit import helper, inline, kernel

FEW = 12  # so few points are compared each with each
STACK = 1200  # ranges of points that may wait to be searched
# The points are the rows of a table, which the search reorders. After x, y and z come these columns.
RADIUS, NUMBER = 3, 4


def close_pairs(points: Array, radii: Array) -> Array:
    """The pairs [2, n] that lie within both their radii of each other, in order, each with the lower number first."""
    rows = np.column_stack([points, radii, np.arange(len(radii))])
    stack = np.empty((STACK, 3), np.int64)
    found = np.empty(len(radii), np.int64)  # each pair as one number: lower * len(rows) + higher
    count = _search(rows, stack, found)
    while count > len(found):
        found = np.empty(2 * count, np.int64)
        count = _search(rows, stack, found)
    return np.array(np.divmod(np.unique(found[:count]), max(len(rows), 1)))


@inline
def _bring_forward(rows: Array, lo: int, hi: int, axis: int, plane: float, reaching: bool) -> int:
    """Move to the front the points whose radius is `reaching` a plane, or else those below it. Returns their end."""
    for n in range(lo, hi):
        is_chosen = abs(rows[n, axis] - plane) <= rows[n, RADIUS] if reaching else rows[n, axis] < plane
        if is_chosen:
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
    """Compare each with each. Returns the new count of pairs, which goes on rising when `found` is full."""
    for a in range(lo, hi):
        for b in range(lo, a):
            gap = (rows[a, 0] - rows[b, 0]) ** 2 + (rows[a, 1] - rows[b, 1]) ** 2 + (rows[a, 2] - rows[b, 2]) ** 2
            if gap <= min(rows[a, RADIUS], rows[b, RADIUS]) ** 2:
                one, other = np.int64(rows[a, NUMBER]), np.int64(rows[b, NUMBER])
                if count < len(found):
                    found[count] = min(one, other) * len(rows) + max(one, other)
                count += 1
    return count


@inline
def _push(stack: Array, top: int, lo: int, hi: int, is_plane_done: bool) -> int:
    stack[top, 0], stack[top, 1], stack[top, 2] = lo, hi, is_plane_done
    return top + 1


@kernel
def _search(rows: Array, stack: Array, found: Array) -> int:
    """Fill `found` with the close pairs, some more than once, and return their count.

    A range of points is halved by a plane. A pair that lies across the plane is among the points that reach it, so the
    range is visited twice: first to search those points, and then to search its two halves.
    """
    count = 0
    top = _push(stack, 0, 0, len(rows), False)
    while top:
        top -= 1
        lo, hi, is_plane_done = stack[top, 0], stack[top, 1], stack[top, 2] != 0
        if hi - lo <= FEW or top + 2 > len(stack):
            count = _compare(rows, lo, hi, found, count)
            continue
        axis, plane = _widest(rows, lo, hi)
        end = lo
        if not is_plane_done:
            end = _bring_forward(rows, lo, hi, axis, plane, True)
            is_plane_done = end - lo < 2  # too few reach it to make a pair
        if is_plane_done:
            end = _bring_forward(rows, lo, hi, axis, plane, False)
        if not lo < end < hi:  # the plane separates nothing
            count = _compare(rows, lo, hi, found, count)
            continue
        # Under the points in front goes what is left to do: the other half, or the second visit.
        top = _push(stack, top, end, hi, False) if is_plane_done else _push(stack, top, lo, hi, True)
        top = _push(stack, top, lo, end, False)
    return count
