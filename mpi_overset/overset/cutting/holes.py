"""Blank one block's points that lie in a solid, and those whose edges or cells a thin wall passes through."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit import helper, inline, kernel
from ...core.vector import Vector, along, length, node, row, sub
from ...mesh.block import Index
from ..donors.pyramid import STACK, Pyramid, box_number, point_range, push, push_children
from ..donors.search import SearchMesh, find
from ..donors.trilinear import CORNERS
from .cutter import Cutter
from .facet_queries import (
    ANY_ANGLE,
    ANY_WAY,
    EVERY_SHEET,
    boxes_meet,
    first_hit,
    nearest_of_all,
    on_wall_tolerance,
    touches,
)
from .inside import classify
from .own_wall import is_foreign
from .sight import FLOW, IN_SLIVER, ON_WALL, SOLID
from .surface import Facets, boxes_meeting

# Two more verdicts, after those of `sight`.
_BESIDE_THIN_WALL = 5  # in the flow, but a wall passes between it and a neighbour
_UNKNOWN = 6
TILE_LEVEL = 1  # a tile is a box of 4 x 4 x 4 cells, whose points are looked at one by one
_TILE_POINTS = 125
_HALVINGS = 8  # of a facet's edge, in the search for the cells that it passes through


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
    points, crossings = _group_points(cutter, xyz, lo, hi, may_leak, scratch)
    decided = scratch.decided
    for n in range(points):
        i, j, k = _index(lo, hi, n)
        group = _group_of(scratch.parents, n)
        if decided[group] != FLOW and decided[group] != SOLID:  # no other verdict says anything of the group
            known = verdicts[i, j, k]
            decided[group] = known if known != _UNKNOWN else classify(cutter, node(xyz, i, j, k))
        if verdicts[i, j, k] == _UNKNOWN:
            verdicts[i, j, k] = decided[group]
    for n in range(crossings):
        near, far = _index(lo, hi, scratch.crossed[n, 0]), _index(lo, hi, scratch.crossed[n, 1])
        if _is_in_flow(verdicts[near]) and _is_in_flow(verdicts[far]):
            verdicts[near] = _BESIDE_THIN_WALL


@inline
def _group_points(
    cutter: Cutter, xyz: Array, lo: Index, hi: Index, may_leak: bool, scratch: _TileScratch
) -> tuple[int, int]:
    """Group the points that are joined by edges which meet no wall, unless an edge may go round a wall's end.

    Returns the number of points, and of the edges listed in `scratch.crossed`.
    """
    parents, crossed = scratch.parents, scratch.crossed
    strides = (hi[1] - lo[1] + 1) * (hi[2] - lo[2] + 1), hi[2] - lo[2] + 1, 1
    points = (hi[0] - lo[0] + 1) * strides[0]
    crossings = 0
    for n in range(points):
        parents[n] = n
        scratch.decided[n] = _UNKNOWN
        here = _index(lo, hi, n)
        p = node(xyz, here[0], here[1], here[2])
        for axis in range(3):
            if here[axis] == lo[axis]:
                continue
            other = n - strides[axis]
            i, j, k = _index(lo, hi, other)
            edge = sub(node(xyz, i, j, k), p)
            facet, t, _ = first_hit(cutter.facets, cutter.cutting, cutter.cutting, EVERY_SHEET, p, edge, 1.0)
            if facet < 0 and not may_leak:
                mine, theirs = _group_of(parents, n), _group_of(parents, other)
                parents[max(mine, theirs)] = min(mine, theirs)
            elif facet >= 0 and _parts_its_ends(cutter, facet, p, edge, t):
                crossed[crossings, 0], crossed[crossings, 1] = (n, other) if t <= 0.5 else (other, n)
                crossings += 1
    return points, crossings


@inline
def _is_in_flow(verdict: int) -> bool:
    return verdict != SOLID and verdict != ON_WALL and verdict != _BESIDE_THIN_WALL


@inline
def _parts_its_ends(cutter: Cutter, facet: int, p: Vector, edge: Vector, t: float) -> bool:
    """Whether the edge from p, which meets a facet at t, has its two ends on different sides of a foreign wall."""
    if min(t, 1 - t) * length(edge) <= 2 * on_wall_tolerance(cutter.facets, facet, p):
        return False
    return is_foreign(cutter, facet, along(p, t, edge))


def _blank_pierced_cells(cutter: Cutter, probed: Array, vertices: Array, mesh: SearchMesh, holes: Array) -> None:
    """A tip or a wire can enter a cell through its faces and meet no edge: follow the facets' own edges to find it."""
    points, place = _points_on_facet_edges(cutter.facets, probed, vertices, mesh)
    last = np.array(holes.shape) - 1
    is_inside = ((place > 1e-3) & (place < last - 1e-3)).all(axis=1)  # a wall may touch the block from outside
    points, place = points[is_inside], place[is_inside]
    cells = place.astype(int)
    is_whole = np.ones(len(cells), bool)
    for corner in CORNERS:
        is_whole &= ~holes[tuple((cells + corner).T)]
    if not is_whole.any():
        return
    piercing = place[is_whole][_are_foreign(cutter, points[is_whole])]
    holes[tuple(np.rint(piercing).astype(int).T)] = True


def _points_on_facet_edges(facets: Facets, probed: Array, vertices: Array, mesh: SearchMesh) -> tuple[Array, Array]:
    """Points along the facets' edges, less than a cell apart, and the place of each in the block."""
    near = np.flatnonzero(probed & boxes_meeting(facets.bounds, mesh.pyramid.boxes[-1]))
    corner_at = np.full(4 * len(facets.corners), -1)  # for each vertex of those facets, one corner that lies there
    corner_at[vertices[near]] = 4 * near[:, None] + np.arange(4)
    corners = facets.corners.reshape(-1, 3)[corner_at[corner_at >= 0]]
    numbers = (np.cumsum(corner_at >= 0) - 1)[vertices[near]]
    at_corners = _place(mesh, corners)
    points, places = [corners], [at_corners]

    a, b = numbers.ravel(), np.roll(numbers, -1, axis=1).ravel()
    is_long = _are_apart(at_corners[a], at_corners[b])
    a, b = a[is_long], b[is_long]
    starts, ends, at_start, at_end = corners[a], corners[b], at_corners[a], at_corners[b]
    for _ in range(_HALVINGS):
        halve = _are_apart(at_start, at_end)
        if not halve.any():
            break
        starts, ends, at_start, at_end = starts[halve], ends[halve], at_start[halve], at_end[halve]
        middles = 0.5 * (starts + ends)
        points.append(middles)
        places.append(_place(mesh, middles))
        starts, ends = np.concatenate([starts, middles]), np.concatenate([middles, ends])
        at_start, at_end = np.concatenate([at_start, places[-1]]), np.concatenate([places[-1], at_end])
    return np.concatenate(points), np.concatenate(places)


@kernel
def _are_foreign(cutter: Cutter, points: Array) -> Array:
    """Which of these points on cutting facets are no part of the block's own wall."""
    foreign = np.empty(len(points), np.bool_)
    for n in range(len(points)):
        facet, q = nearest_of_all(cutter.facets, cutter.cutting, row(points, n), np.inf, ANY_WAY, ANY_ANGLE)
        foreign[n] = is_foreign(cutter, facet, q)
    return foreign


def _are_apart(a: Array, b: Array) -> Array:
    """Which pairs of places in a block are most of a cell apart, or have one inside it and one outside."""
    far = np.abs(a - b) > 0.75
    return far[:, 0] | far[:, 1] | far[:, 2] | (np.isnan(a[:, 0]) != np.isnan(b[:, 0]))


def _place(mesh: SearchMesh, points: Array) -> Array:
    """Each point as a fractional index, or NaN if the block does not hold it."""
    found = find(mesh, np.ascontiguousarray(points), np.full(len(points), np.inf), 1e-6)
    place = np.full(points.shape, np.nan)
    place[found.which] = found.cell + found.fractions
    return place
