"""Find the cell of a block that holds each of many points."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit import helper, inline, kernel
from ...core.vector import Vector, node, row, sub
from ...mesh.block import Index
from ...mesh.geometry import cell_volume, corners
from ..carry import carry_vector
from .pyramid import LEAST_SIZE, STACK, Pyramid, box_number, holds, point_range, push, push_children
from .trilinear import LOST, corner_steps, invert, overshoot, weight

INSIDE = 1e-9  # a smaller overshoot is round-off
WALK_STEPS = 6  # before a stencil walk gives up
NOWHERE = (-1, -1, -1)


class SearchMesh(NamedTuple):
    """A block's points, which are its nodes or its cell centres, ready to be searched."""

    xyz: Array
    sizes: Array  # the volume that each point stands for
    pyramid: Pyramid
    cells: Array  # [2, 3]: only cells from the first index up to but not including the second may donate


class Found(NamedTuple):
    """The cells that hold some points, and where in those cells the points lie."""

    which: Array  # the points that were found, as places in the list given
    cell: Array  # [n, 3]
    fractions: Array  # [n, 3]

    def plus(self, more: "Found") -> "Found":
        return Found(*map(np.concatenate, zip(self, more, strict=True)))


@kernel
def find(mesh: SearchMesh, points: Array, size_limit: Array, allowance: float) -> Found:
    """Locate each point, unless the mesh's size there is over the point's `size_limit`.

    Neighbouring points have neighbouring answers, so a stencil walk from the last answer usually ends at once.
    The pyramid decides whenever the walk does not, which makes the search exact.
    A point that no cell holds may take one that it overshoots by the `allowance`.
    """
    which = np.empty(len(points), np.int64)
    cells, fractions = np.empty((len(points), 3), np.int64), np.empty((len(points), 3))
    stack = np.empty((STACK, 4), np.int64)
    root = len(mesh.pyramid.boxes) - 1
    count = 0
    cell = NOWHERE
    for n in range(len(points)):
        p = row(points, n)
        f = (LOST, LOST, LOST)
        if cell[0] >= 0:
            cell, f, _ = walk(mesh, cell, p)
        if cell[0] < 0 and holds(mesh.pyramid.boxes, root, p, max(allowance, INSIDE)):
            cell, f = descend(mesh, stack, p, size_limit[n], allowance)
        if cell[0] >= 0 and size_at(mesh.sizes, cell, f) < size_limit[n]:
            which[count] = n
            for m in range(3):
                cells[count, m], fractions[count, m] = cell[m], snapped(f[m])
            count += 1
    return Found(which[:count].copy(), cells[:count].copy(), fractions[:count].copy())


@inline
def snapped(fraction: float) -> float:
    """Exactly 0 or 1, if it is so but for round-off."""
    if abs(fraction) < 1e-13:
        return 0.0
    if abs(fraction - 1) < 1e-13:
        return 1.0
    return fraction


@inline
def size_at(sizes: Array, cell: Index, f: Vector) -> float:
    size = 0.0
    for corner in range(8):
        a, b, c = corner_steps(corner)
        size += weight(f, a, b, c) * sizes[cell[0] + a, cell[1] + b, cell[2] + c]
    return size


@inline
def _step_toward(mesh: SearchMesh, axis: int, index: int, fraction: float) -> int:
    """The index, along one axis, of the cell that a point's fraction suggests."""
    if -INSIDE <= fraction <= 1 + INSIDE:
        return index
    jump = int(np.floor(min(max(fraction, -16.0), 16.0)))
    return min(max(index + jump, mesh.cells[0, axis]), mesh.cells[1, axis] - 1)


@helper
def walk(mesh: SearchMesh, cell: Index, p: Vector) -> tuple[Index, Vector, Index]:
    """Stencil walking: step from cell to cell as p's fractions point. Gives NOWHERE if that soon leads to none.

    Last comes the cell from which the fractions point out of the mesh, if the walk ends so; else NOWHERE.
    """
    for _ in range(WALK_STEPS):
        f = invert(mesh.xyz, cell[0], cell[1], cell[2], p, 0.05)
        if overshoot(f) <= INSIDE:
            return cell, f, NOWHERE
        ahead = (
            _step_toward(mesh, 0, cell[0], f[0]),
            _step_toward(mesh, 1, cell[1], f[1]),
            _step_toward(mesh, 2, cell[2], f[2]),
        )
        if not abs(f[0]) < LOST:
            break
        if ahead == cell:
            return NOWHERE, f, cell
        cell = ahead
    return NOWHERE, f, NOWHERE


@inline
def _box_holds(xyz: Array, i: int, j: int, k: int, p: Vector, margin: float) -> bool:
    """Whether the widened bounding box of a cell holds p."""
    lo = hi = node(xyz, i, j, k)
    for x in corners(xyz, i, j, k):
        lo = min(lo[0], x[0]), min(lo[1], x[1]), min(lo[2], x[2])
        hi = max(hi[0], x[0]), max(hi[1], x[1]), max(hi[2], x[2])
    size, under, over = sub(hi, lo), sub(lo, p), sub(p, hi)
    return max(under[0], under[1], under[2], over[0], over[1], over[2]) <= margin * max(size[0], size[1], size[2])


@helper
def descend(mesh: SearchMesh, stack: Array, p: Vector, size_limit: float, allowance: float) -> tuple[Index, Vector]:
    """The cell that holds p, or failing that the one that p overshoots least, within the allowance."""
    pyramid = mesh.pyramid
    lo, hi = mesh.cells[0], mesh.cells[1]
    margin = max(allowance, INSIDE)
    best, best_f = NOWHERE, (LOST, LOST, LOST)
    least_overshoot = margin
    top = push(stack, 0, len(pyramid.shapes) - 1, 0, 0, 0)
    while top:
        top -= 1
        level, bi, bj, bk = stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3]
        box = box_number(pyramid, level, bi, bj, bk)
        if pyramid.boxes[box, LEAST_SIZE] >= size_limit or not holds(pyramid.boxes, box, p, margin):
            continue
        if level:
            top = push_children(pyramid, stack, top, level, bi, bj, bk)
            continue
        first, last = point_range(mesh.xyz, level, bi, bj, bk)
        for i in range(max(first[0], lo[0]), min(last[0], hi[0])):
            for j in range(max(first[1], lo[1]), min(last[1], hi[1])):
                for k in range(max(first[2], lo[2]), min(last[2], hi[2])):
                    if _box_holds(mesh.xyz, i, j, k, p, margin):
                        f = invert(mesh.xyz, i, j, k, p, 4.0)
                        if overshoot(f) <= INSIDE:
                            return (i, j, k), f
                        if overshoot(f) <= least_overshoot:
                            best, best_f = (i, j, k), f
                            least_overshoot = overshoot(f)
    return best, best_f


@kernel
def step_inside(xyz: Array, on_boundary: Array, points: Array, found: Found) -> None:
    """On cell centres: leave a stencil with corners on the boundary for the next one in, and extrapolate.

    Such a corner carries the value of a cell half a cell away, so only the inner stencil reproduces a linear field.
    """
    for n in range(len(found.which)):
        cell = found.cell[n, 0], found.cell[n, 1], found.cell[n, 2]
        moved = inner_cell(on_boundary, cell)
        if moved != cell:
            f = invert(xyz, moved[0], moved[1], moved[2], row(points, found.which[n]), 4.0)
            if overshoot(f) <= 1.5:
                for m in range(3):
                    found.cell[n, m], found.fractions[n, m] = moved[m], snapped(f[m])


@kernel
def nodes_to_centres(on_boundary: Array, found: Found) -> None:
    """Turn places among a block's nodes into the same places, by index, among its cell centres."""
    for n in range(len(found.which)):
        for m in range(3):
            found.fractions[n, m] += found.cell[n, m] + 0.5
            found.cell[n, m] = int(found.fractions[n, m])
        moved = inner_cell(on_boundary, (found.cell[n, 0], found.cell[n, 1], found.cell[n, 2]))
        for m in range(3):
            found.cell[n, m], found.fractions[n, m] = moved[m], snapped(found.fractions[n, m] - moved[m])


@inline
def _inward(index: int, points: int) -> int:
    """The nearest cell, along a line of so many points, that has neither end point as a corner."""
    return min(max(index, 1), points - 3) if points > 3 else index


@helper
def inner_cell(on_boundary: Array, cell: Index) -> Index:
    """The nearest cell with no corner on the boundary, moving along as few axes as will do."""
    shape = on_boundary.shape
    for axes in (0, 1, 2, 4, 3, 5, 6, 7):  # a bit for each axis, the fewest first
        i = _inward(cell[0], shape[0]) if axes & 4 else cell[0]
        j = _inward(cell[1], shape[1]) if axes & 2 else cell[1]
        k = _inward(cell[2], shape[2]) if axes & 1 else cell[2]
        touches = False
        for corner in range(8):
            a, b, c = corner_steps(corner)
            touches |= on_boundary[i + a, j + b, k + c]
        if not touches:
            return i, j, k
    return cell


@inline
def extent_of(x: tuple[Vector, ...], volume: float, matrix: Array | None) -> Vector:
    """A cell's volume times the largest x, y and z components of its diagonals, once `matrix` has turned them."""
    most = (0.0, 0.0, 0.0)
    for diagonal in (sub(x[7], x[0]), sub(x[6], x[1]), sub(x[5], x[2]), sub(x[4], x[3])):
        d = diagonal if matrix is None else carry_vector(matrix, diagonal)
        most = max(most[0], abs(d[0])), max(most[1], abs(d[1])), max(most[2], abs(d[2]))
    return volume * most[0], volume * most[1], volume * most[2]


@inline
def difference_of(r: Vector, d: Vector) -> float:
    """PEGASUS's cell difference, from the extents of a receiver's cell and a donor's.

    It is 0 for equal cells, and 45 for a donor twice the size each way.
    """
    return abs(r[0] - d[0]) / r[0] + abs(r[1] - d[1]) / r[1] + abs(r[2] - d[2]) / r[2]


@inline
def nearest_cell(nodes: Array, i: int, j: int, k: int) -> Index:
    return min(max(i, 0), len(nodes) - 2), min(max(j, 0), nodes.shape[1] - 2), min(max(k, 0), nodes.shape[2] - 2)


@inline
def _extent(nodes: Array, cells: Array, n: int, matrix: Array | None) -> Vector:
    i, j, k = nearest_cell(nodes, cells[n, 0], cells[n, 1], cells[n, 2])
    x = corners(nodes, i, j, k)
    return extent_of(x, abs(cell_volume(x)), matrix)


@kernel
def cell_differences(
    receiver_nodes: Array, receiver_cells: Array, donor_nodes: Array, donor_cells: Array, back: Array | None = None
) -> Array:
    """Of some pairs of cells. If the receiver's block has moved, the matrix `back` leads to its own axes."""
    differences = np.empty(len(donor_cells), np.float32)
    for n in range(len(differences)):
        r, d = _extent(receiver_nodes, receiver_cells, n, back), _extent(donor_nodes, donor_cells, n, back)
        differences[n] = difference_of(r, d)
    return differences
