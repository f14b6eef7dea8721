"""A bounding-box hierarchy over a block's cells. It is an octree in index space, so building it needs no sort."""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit import helper, inline, kernel
from ...core.vector import Vector, node
from ...mesh.block import Index

STACK = 256  # rows (level, i, j, k) of a traversal's stack: seven waiting siblings on each of up to 32 levels
LEAST_SIZE = 6  # the column of a box that holds the least size of any point in it


class Pyramid(NamedTuple):
    """A box on level L holds up to 2^(L+1) cells each way; the last level is one box."""

    boxes: Array  # [n, 7]: lowest x, y, z, highest x, y, z, and LEAST_SIZE
    starts: Array  # each level's first box
    shapes: Array  # [levels, 3] boxes each way


def build(xyz: Array, sizes: Array) -> Pyramid:
    """Over points [i, j, k, 3], whose `sizes` are the volumes that they stand for."""
    shapes = [np.array(xyz.shape[:3]) // 2]
    while shapes[-1].max() > 1:
        shapes.append((shapes[-1] + 1) // 2)
    starts = np.cumsum([0] + [shape.prod() for shape in shapes])
    pyramid = Pyramid(np.empty((starts[-1], 7)), starts, np.array(shapes))
    _fill(xyz, sizes, pyramid)
    return pyramid


@inline
def box_number(pyramid: Pyramid, level: int, i: int, j: int, k: int) -> Any:
    """A box's row in `boxes`. It is unsigned, so that no use of it is tested for counting from the end."""
    own = np.uint64(level)
    return np.uint64(pyramid.starts[own] + (i * pyramid.shapes[own, 1] + j) * pyramid.shapes[own, 2] + k)


@inline
def holds(boxes: Array, n: int, p: Vector, margin: float) -> bool:
    """Whether box n, widened by `margin` of its size, holds a point."""
    reach = margin * max(boxes[n, 3] - boxes[n, 0], boxes[n, 4] - boxes[n, 1], boxes[n, 5] - boxes[n, 2])
    in_x = (boxes[n, 0] - reach <= p[0]) & (p[0] <= boxes[n, 3] + reach)
    in_y = (boxes[n, 1] - reach <= p[1]) & (p[1] <= boxes[n, 4] + reach)
    in_z = (boxes[n, 2] - reach <= p[2]) & (p[2] <= boxes[n, 5] + reach)
    return in_x & in_y & in_z


@inline
def meets(boxes: Array, n: int, others: Array, m: int, reach: float, margin: float) -> bool:
    """Whether box n, widened by `reach` and by `margin` of its size, meets box m of the others."""
    reach += margin * max(boxes[n, 3] - boxes[n, 0], boxes[n, 4] - boxes[n, 1], boxes[n, 5] - boxes[n, 2])
    found = True
    for axis in range(3):
        found &= (boxes[n, axis] - reach <= others[m, 3 + axis]) & (others[m, axis] <= boxes[n, 3 + axis] + reach)
    return found


@helper
def has_cell_near(
    pyramid: Pyramid, stack: Array, others: Array, m: int, reach: float, margin: float, size_limit: float
) -> bool:
    """Whether any of the smallest boxes meets box m of the others, and has a point of a size under `size_limit`."""
    top = push(stack, 0, len(pyramid.shapes) - 1, 0, 0, 0)
    while top:
        top -= 1
        level, i, j, k = stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3]
        n = box_number(pyramid, level, i, j, k)
        if pyramid.boxes[n, LEAST_SIZE] < size_limit and meets(pyramid.boxes, n, others, m, reach, margin):
            if level == 0:
                return True
            top = push_children(pyramid, stack, top, level, i, j, k)
    return False


@inline
def push(stack: Array, top: int, level: int, i: int, j: int, k: int) -> int:
    """Put a box on a stack of `top` rows, and return the new count."""
    at = np.uint64(top)
    stack[at, 0], stack[at, 1], stack[at, 2], stack[at, 3] = level, i, j, k
    return top + 1


@inline
def push_children(pyramid: Pyramid, stack: Array, top: int, level: int, i: int, j: int, k: int) -> int:
    shape = pyramid.shapes[np.uint64(level - 1)]
    for a in range(2 * i, min(2 * i + 2, shape[0])):
        for b in range(2 * j, min(2 * j + 2, shape[1])):
            for c in range(2 * k, min(2 * k + 2, shape[2])):
                top = push(stack, top, level - 1, a, b, c)
    return top


@inline
def point_range(xyz: Array, level: int, i: int, j: int, k: int) -> tuple[Index, Index]:
    """A box's lowest and highest point index."""
    n = 2 << level
    hi = min(n * i + n, xyz.shape[0] - 1), min(n * j + n, xyz.shape[1] - 1), min(n * k + n, xyz.shape[2] - 1)
    return (n * i, n * j, n * k), hi


@kernel
def _fill(xyz: Array, sizes: Array, pyramid: Pyramid) -> None:
    """Bound the points of each of the smallest boxes, and merge each box into its parent, level by level."""
    boxes = pyramid.boxes
    for n in range(len(boxes)):
        boxes[n, 0] = boxes[n, 1] = boxes[n, 2] = boxes[n, LEAST_SIZE] = np.inf
        boxes[n, 3] = boxes[n, 4] = boxes[n, 5] = -np.inf
    for level in range(len(pyramid.shapes)):
        for i in range(pyramid.shapes[level, 0]):
            for j in range(pyramid.shapes[level, 1]):
                for k in range(pyramid.shapes[level, 2]):
                    n = box_number(pyramid, level, i, j, k)
                    if level == 0:
                        _bound_points(xyz, sizes, point_range(xyz, level, i, j, k), boxes[n])
                    if level + 1 < len(pyramid.shapes):
                        _merge(boxes, n, box_number(pyramid, level + 1, i // 2, j // 2, k // 2))


@inline
def _merge(boxes: Array, child: int, parent: int) -> None:
    for m in range(3):
        boxes[parent, m] = min(boxes[parent, m], boxes[child, m])
        boxes[parent, 3 + m] = max(boxes[parent, 3 + m], boxes[child, 3 + m])
    boxes[parent, LEAST_SIZE] = min(boxes[parent, LEAST_SIZE], boxes[child, LEAST_SIZE])


@inline
def _bound_points(xyz: Array, sizes: Array, span: tuple[Index, Index], box: Array) -> None:
    lo, hi = span
    x0 = y0 = z0 = least = np.inf
    x1 = y1 = z1 = -np.inf
    for i in range(lo[0], hi[0] + 1):
        for j in range(lo[1], hi[1] + 1):
            for k in range(lo[2], hi[2] + 1):
                x, y, z = node(xyz, i, j, k)
                x0, y0, z0 = min(x0, x), min(y0, y), min(z0, z)
                x1, y1, z1 = max(x1, x), max(y1, y), max(z1, z)
                least = min(least, sizes[np.uint64(i), np.uint64(j), np.uint64(k)])
    box[0], box[1], box[2] = x0, y0, z0
    box[3], box[4], box[5] = x1, y1, z1
    box[LEAST_SIZE] = least
