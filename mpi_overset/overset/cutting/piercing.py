"""A tip or a wire can enter a cell through its faces and meet no edge. Following the facets' own edges finds it."""

import math

import numpy as np

from ...core.arrays import Array
from ...core.jit import helper, inline, kernel
from ...core.vector import Vector, add, row
from ...mesh.block import Index
from ..donors.pyramid import STACK, has_cell_near, meets
from ..donors.search import NOWHERE, SearchMesh, descend, snapped, walk
from ..donors.trilinear import corner_steps
from .facet_queries import is_leaf, scaled
from .surface import Facets

_HALVINGS = 8  # of a facet's edge, in the search for the cells that it passes through
_ALLOWANCE = 1e-6  # of a cell
_FEW_FACETS = 32  # a branch with no more is taken or left as a whole


@kernel
def points_in_whole_cells(facets: Facets, probed: Array, vertices: Array, mesh: SearchMesh, holes: Array) -> Array:
    """Of points along the edges of the probed facets, less than a cell apart: those in cells that have no hole.

    Each row [2, 3] has a point, and its place in the block as a fractional index. `vertices` numbers the corners.
    """
    found = [((0.0, 0.0, 0.0), (0.0, 0.0, 0.0))][:0]  # an empty list whose type numba can tell
    stack = np.empty((STACK, 4), np.int64)
    near = _facets_near(facets, probed, mesh, stack)
    number_of = np.full(4 * len(vertices), -1, np.int32)  # for each vertex, its row in `placed`
    placed = np.empty((4 * len(near), 2, 3))
    pieces = np.empty((_HALVINGS + 2, 2, 2, 3))  # of an edge, still to be halved: both ends, as `placed` has them
    depths = np.empty(_HALVINGS + 2, np.int64)
    count, cell = 0, NOWHERE
    for facet in near[::-1]:
        for corner in range(4):
            if number_of[vertices[facet, corner]] < 0:
                number_of[vertices[facet, corner]] = count
                p = row(facets.corners[facet], corner)
                cell, place = _place(mesh, stack, cell, p)
                _put(placed[count], p, place)
                count += 1
                if _is_in_whole_cell(holes, place):
                    found.append((p, place))
        for corner in range(4):
            start, end = number_of[vertices[facet, corner]], number_of[vertices[facet, (corner + 1) & 3]]
            if not _are_apart(row(placed[start], 1), row(placed[end], 1)):
                continue
            _put(pieces[0, 0], row(placed[start], 0), row(placed[start], 1))
            _put(pieces[0, 1], row(placed[end], 0), row(placed[end], 1))
            top, depths[0] = 1, 0
            while top:
                ends = pieces[top - 1]
                if depths[top - 1] == _HALVINGS or not _are_apart(row(ends[0], 1), row(ends[1], 1)):
                    top -= 1
                    continue
                p = scaled(0.5, add(row(ends[0], 0), row(ends[1], 0)))
                cell, place = _place(mesh, stack, cell, p)
                if _is_in_whole_cell(holes, place):
                    found.append((p, place))
                _put(pieces[top, 0], row(ends[0], 0), row(ends[0], 1))
                _put(pieces[top, 1], p, place)
                _put(ends[0], p, place)
                depths[top - 1] = depths[top] = depths[top - 1] + 1
                top += 1

    rows = np.empty((len(found), 2, 3))
    for n, (p, place) in enumerate(found):
        _put(rows[n], p, place)
    return rows


@kernel
def _facets_near(facets: Facets, probed: Array, mesh: SearchMesh, stack: Array) -> Array:
    """The probed facets, but for most of those that can meet none of the block's cells."""
    near = np.empty(len(probed), np.int64)
    boxes = mesh.pyramid.boxes
    count = branch = 0
    while branch < len(facets.skip):
        first, last = facets.first[branch], facets.last[branch]
        is_near = meets(boxes, len(boxes) - 1, facets.boxes, branch, 0.0, 0.0)
        if is_near and last - first > _FEW_FACETS and not is_leaf(facets, branch):
            branch += 1
            continue
        if is_near and has_cell_near(mesh.pyramid, stack, facets.boxes, branch, 0.0, _ALLOWANCE, np.inf):
            for facet in range(first, last):
                if probed[facet] and meets(boxes, len(boxes) - 1, facets.bounds, facet, 0.0, 0.0):
                    near[count] = facet
                    count += 1
        branch = facets.skip[branch]
    return near[:count]


@inline
def _put(out: Array, p: Vector, place: Vector) -> None:
    for m in range(3):
        out[0, m], out[1, m] = p[m], place[m]


@helper
def _place(mesh: SearchMesh, stack: Array, last: Index, p: Vector) -> tuple[Index, Vector]:
    """The cell in which to start the next search, and p as a fractional index; NaN if the block does not hold it."""
    cell, f = NOWHERE, p
    if last[0] >= 0:
        cell, f, _ = walk(mesh, last, p)
    if cell[0] < 0:
        cell, f = descend(mesh, stack, p, np.inf, _ALLOWANCE)
    if cell[0] < 0:
        return cell, (np.nan, np.nan, np.nan)
    return cell, (cell[0] + snapped(f[0]), cell[1] + snapped(f[1]), cell[2] + snapped(f[2]))


@inline
def _are_apart(a: Vector, b: Vector) -> bool:
    """Whether two places in a block are most of a cell apart, or one is inside it and one outside."""
    is_far = abs(a[0] - b[0]) > 0.75 or abs(a[1] - b[1]) > 0.75 or abs(a[2] - b[2]) > 0.75
    return is_far or math.isnan(a[0]) != math.isnan(b[0])


@helper
def _is_in_whole_cell(holes: Array, place: Vector) -> bool:
    for m in range(3):
        if not 1e-3 < place[m] < holes.shape[m] - 1 - 1e-3:  # a wall may touch the block from outside
            return False
    for corner in range(8):
        a, b, c = corner_steps(corner)
        if holes[int(place[0]) + a, int(place[1]) + b, int(place[2]) + c]:
            return False
    return True
