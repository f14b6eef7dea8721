"""Blank one block's points that lie in a solid, and those whose edges or cells a thin wall passes through."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit import helper, inline, kernel
from ...core.vector import Vector, add, along, length, node, row, sub
from ...mesh.block import Index
from ..donors.pyramid import STACK, Pyramid, box_number, point_range, push, push_children
from ..donors.search import SearchMesh
from .cutter import Cutter
from .facet_queries import (
    ANY_ANGLE,
    ANY_WAY,
    GRAZE,
    boxes_meet,
    crossing,
    holds_chosen,
    is_chosen,
    is_leaf,
    nearest_of_all,
    on_wall_tolerance,
    pierced,
    touches,
)
from .inside import classify
from .own_wall import is_foreign
from .piercing import points_in_whole_cells
from .sight import FLOW, IN_SLIVER, ON_WALL, SOLID
from .surface import Facets

# Two more verdicts, after those of `sight`.
_BESIDE_THIN_WALL = 5  # in the flow, but a wall passes between it and a neighbour
_UNKNOWN = 6
TILE_LEVEL = 1  # a tile is a box of 4 x 4 x 4 cells, whose points are looked at one by one
_TILE_POINTS = 125


class _TileScratch(NamedTuple):
    """Work space for one tile, whose points are numbered as in `_index`."""

    parents: Array  # a union-find forest of the points that share a verdict
    decided: Array  # the verdict of each group, at its root
    crossed: Array  # [n, 2] the ends of each edge that a foreign wall crosses, the nearer first


def cut(cutter: Cutter, mesh: SearchMesh, on_boundary: Array, gaps: Array, probed: Array, vertices: Array) -> Array:
    """The holes that one body makes in a block.

    `on_boundary` marks the points on a physical boundary, which may touch another grid's wall. `gaps` are boxes round
    openings in the walls. `probed` marks the facets to look for inside cells, and `vertices` numbers their corners.
    """
    verdicts = _classify_block(cutter, mesh.xyz, mesh.pyramid, gaps)
    holes = (verdicts == SOLID) | (verdicts == _BESIDE_THIN_WALL) | ((verdicts == ON_WALL) & ~on_boundary)
    _blank_pierced_cells(cutter, probed, vertices, mesh, holes)
    return holes


@kernel
def _classify_block(cutter: Cutter, xyz: Array, pyramid: Pyramid, gaps: Array) -> Array:
    """Descend the block's own boxes: one that no wall touches is all flow or all solid."""
    verdicts = np.full(xyz.shape[:3], _UNKNOWN, np.int8)
    stack = np.empty((STACK, 4), np.int64)
    scratch = _TileScratch(
        np.empty(_TILE_POINTS, np.int64), np.empty(_TILE_POINTS, np.int64), np.empty((3 * _TILE_POINTS, 2), np.int64)
    )
    top = push(stack, 0, len(pyramid.shapes) - 1, 0, 0, 0)
    while top:
        top -= 1
        level, i, j, k = stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3]
        box = pyramid.boxes[box_number(pyramid, level, i, j, k)]
        lo, hi = point_range(xyz, level, i, j, k)
        may_leak = touches(cutter.facets, cutter.leaky, box)
        for gap in gaps:
            may_leak |= boxes_meet(gap, box)
        if not may_leak and not touches(cutter.facets, cutter.cutting, box):
            # Two far corners are tested. If they differ, the box straddles an opening, and nothing is shared in it.
            verdict = classify(cutter, node(xyz, lo[0], lo[1], lo[2]))
            may_leak = verdict == IN_SLIVER or verdict != classify(cutter, node(xyz, hi[0], hi[1], hi[2]))
            if not may_leak:
                _fill_unknown(verdicts, lo, hi, verdict)
                continue
        if level > TILE_LEVEL:
            top = push_children(pyramid, stack, top, level, i, j, k)
        else:
            _classify_tile(cutter, xyz, lo, hi, may_leak, scratch, verdicts)
    return verdicts


@helper
def _fill_unknown(verdicts: Array, lo: Index, hi: Index, verdict: int) -> None:
    for i in range(lo[0], hi[0] + 1):
        for j in range(lo[1], hi[1] + 1):
            for k in range(lo[2], hi[2] + 1):
                if verdicts[i, j, k] == _UNKNOWN:
                    verdicts[i, j, k] = verdict


@inline
def _index(lo: Index, hi: Index, n: int) -> Index:
    """The index of a tile's nth point."""
    nj, nk = hi[1] - lo[1] + 1, hi[2] - lo[2] + 1
    return lo[0] + n // (nj * nk), lo[1] + n // nk % nj, lo[2] + n % nk


@inline
def _group_of(parents: Array, n: int) -> int:
    while parents[n] != n:
        n = parents[n]
    return n


@helper
def _classify_tile(
    cutter: Cutter, xyz: Array, lo: Index, hi: Index, may_leak: bool, scratch: _TileScratch, verdicts: Array
) -> None:
    """Classify one point of each group, and blank the nearer end of each edge that passes through a thin wall."""
    crossings = _group_points(cutter, xyz, lo, hi, may_leak, scratch)
    decided = scratch.decided
    n = 0
    for i in range(lo[0], hi[0] + 1):
        for j in range(lo[1], hi[1] + 1):
            for k in range(lo[2], hi[2] + 1):
                group = _group_of(scratch.parents, n)
                if decided[group] != FLOW and decided[group] != SOLID:  # no other verdict says anything of the group
                    known = verdicts[i, j, k]
                    decided[group] = known if known != _UNKNOWN else classify(cutter, node(xyz, i, j, k))
                if verdicts[i, j, k] == _UNKNOWN:
                    verdicts[i, j, k] = decided[group]
                n += 1
    for n in range(crossings):
        near, far = _index(lo, hi, scratch.crossed[n, 0]), _index(lo, hi, scratch.crossed[n, 1])
        if _is_in_flow(verdicts[near]) and _is_in_flow(verdicts[far]):
            verdicts[near] = _BESIDE_THIN_WALL


@inline
def _group_points(cutter: Cutter, xyz: Array, lo: Index, hi: Index, may_leak: bool, scratch: _TileScratch) -> int:
    """Group the points that are joined by edges which meet no wall, unless an edge may go round a wall's end.

    Returns the number of the edges listed in `scratch.crossed`.
    """
    parents, crossed = scratch.parents, scratch.crossed
    strides = (hi[1] - lo[1] + 1) * (hi[2] - lo[2] + 1), hi[2] - lo[2] + 1, 1
    crossings = 0
    for n, (a, b, c) in enumerate(np.ndindex(hi[0] - lo[0] + 1, hi[1] - lo[1] + 1, strides[1])):
        parents[n] = n
        scratch.decided[n] = _UNKNOWN
        i, j, k = lo[0] + a, lo[1] + b, lo[2] + c
        p = node(xyz, i, j, k)
        for axis in range(3):
            if (a, b, c)[axis] == 0:
                continue
            other = n - strides[axis]
            edge = sub(node(xyz, i - (axis == 0), j - (axis == 1), k - (axis == 2)), p)
            facet, t = _edge_hit(cutter.facets, cutter.cutting, p, edge)
            if facet < 0 and not may_leak:
                mine, theirs = _group_of(parents, n), _group_of(parents, other)
                parents[max(mine, theirs)] = min(mine, theirs)
            elif facet >= 0 and _parts_its_ends(cutter, facet, p, edge, t):
                crossed[crossings, 0], crossed[crossings, 1] = (n, other) if t <= 0.5 else (other, n)
                crossings += 1
    return crossings


@inline
def _is_in_flow(verdict: int) -> bool:
    return verdict != SOLID and verdict != ON_WALL and verdict != _BESIDE_THIN_WALL


@inline
def _parts_its_ends(cutter: Cutter, facet: int, p: Vector, edge: Vector, t: float) -> bool:
    """Whether the edge from p, which meets a facet at t, has its two ends on different sides of a foreign wall."""
    if min(t, 1 - t) * length(edge) <= 2 * on_wall_tolerance(cutter.facets, facet, p):
        return False
    return is_foreign(cutter, facet, along(p, t, edge))


@helper
def _edge_hit(facets: Facets, chosen: Array, p: Vector, edge: Vector) -> tuple[int, float]:
    """As `first_hit`, from either side, on the edge from p. It is short, so bounding boxes rule out most facets."""
    q, margin = add(p, edge), 4 * GRAZE * length(edge)
    lo = min(p[0], q[0]) - margin, min(p[1], q[1]) - margin, min(p[2], q[2]) - margin
    hi = max(p[0], q[0]) + margin, max(p[1], q[1]) + margin, max(p[2], q[2]) + margin
    best, least = -1, 1 + 2 * GRAZE
    branch = 0
    while branch < len(facets.skip):
        if not (_box_meets(facets.boxes, branch, lo, hi) and holds_chosen(facets, chosen, branch)):
            branch = facets.skip[np.uint64(branch)]
            continue
        if is_leaf(facets, branch):
            for facet in range(facets.first[branch], facets.last[branch]):
                is_near = _box_meets(facets.bounds, facet, lo, hi) and is_chosen(chosen, facet)
                if is_near and pierced(facets.bounds, facet, margin, p, edge, least):
                    t, from_behind = crossing(facets, facet, p, edge)
                    if from_behind:
                        t += GRAZE
                    if t < least:
                        best, least = facet, t
        branch += 1
    return best, least


@inline
def _box_meets(boxes: Array, n: int, lo: Vector, hi: Vector) -> bool:
    at = np.uint64(n)
    below = (boxes[at, 0] <= hi[0]) & (boxes[at, 1] <= hi[1]) & (boxes[at, 2] <= hi[2])
    return below & (boxes[at, 3] >= lo[0]) & (boxes[at, 4] >= lo[1]) & (boxes[at, 5] >= lo[2])


def _blank_pierced_cells(cutter: Cutter, probed: Array, vertices: Array, mesh: SearchMesh, holes: Array) -> None:
    """Blank the nearest corner of each cell that a foreign wall enters, unless it has a hole already."""
    found = points_in_whole_cells(cutter.facets, probed, vertices, mesh, holes)
    if len(found):
        piercing = found[_are_foreign(cutter, found[:, 0].copy()), 1]
        holes[tuple(np.rint(piercing).astype(int).T)] = True


@kernel
def _are_foreign(cutter: Cutter, points: Array) -> Array:
    """Which of these points on cutting facets are no part of the block's own wall."""
    foreign = np.empty(len(points), np.bool_)
    for n in range(len(points)):
        facet, q = nearest_of_all(cutter.facets, cutter.cutting, row(points, n), np.inf, ANY_WAY, ANY_ANGLE)
        foreign[n] = is_foreign(cutter, facet, q)
    return foreign
