"""Blank one block's points that lie in a solid, and those whose edges or cells a thin wall passes through."""

import numpy as np

from ...core.arrays import Array
from ...core.jit import helper, inline, kernel
from ...core.vector import Vector, along, dot, length, node, row, sub
from ...mesh.block import Index
from ..donors.pyramid import STACK, Pyramid, box_number, point_range, push, push_children
from ..donors.search import SearchMesh, find
from ..donors.trilinear import CORNERS
from .facet_queries import (
    ANY_WAY,
    EVERY_SHEET,
    boxes_meet,
    first_hit,
    is_chosen,
    nearest_of_all,
    on_wall_tolerance,
    touches,
)
from .inside import classify
from .sight import FLOW, IN_SLIVER, ON_WALL, SOLID, Cutter, is_own_wall
from .surface import Facets

_GRAZED = 5  # in the flow, but a wall passes between it and a neighbour
_UNKNOWN = 6
_TILE_LEVEL = 1  # boxes of 4 x 4 x 4 cells
_TILE_POINTS = 125


def cut(cutter: Cutter, mesh: SearchMesh, bounded: Array, gaps: Array, probing: Array, vertices: Array) -> Array:
    """The holes of a block.

    `bounded` marks its points on a physical boundary, which may touch another grid's wall. `gaps` are boxes round
    openings in the walls. `probing` marks the facets to look for inside cells, and `vertices` numbers their corners.
    """
    verdicts = _classify_block(cutter, mesh.xyz, mesh.pyramid, gaps)
    holes = (verdicts == SOLID) | (verdicts == _GRAZED) | ((verdicts == ON_WALL) & ~bounded)
    _blank_pierced_cells(cutter, probing, vertices, mesh, holes)
    return holes


@kernel
def _classify_block(cutter: Cutter, xyz: Array, pyramid: Pyramid, gaps: Array) -> Array:
    """Descend the block's own boxes: one that no wall touches is all flow or all solid."""
    verdicts = np.full(xyz.shape[:3], _UNKNOWN, np.int8)
    stack = np.empty((STACK, 4), np.int64)
    groups, crossed = np.empty((2, _TILE_POINTS), np.int64), np.empty((3 * _TILE_POINTS, 3), np.int64)
    top = push(stack, 0, len(pyramid.shapes) - 1, 0, 0, 0)
    while top:
        top -= 1
        level, i, j, k = stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3]
        box = pyramid.boxes[box_number(pyramid, level, i, j, k)]
        lo, hi = point_range(xyz, level, i, j, k)
        doubtful = touches(cutter.facets, cutter.leaky, box)
        for gap in gaps:
            doubtful |= boxes_meet(gap, box)
        if not doubtful and not touches(cutter.facets, cutter.cutting, box):
            verdict = classify(cutter, node(xyz, lo[0], lo[1], lo[2]))
            doubtful = verdict == IN_SLIVER or verdict != classify(cutter, node(xyz, hi[0], hi[1], hi[2]))
            if not doubtful:
                _settle(verdicts, lo, hi, verdict)
                continue
        if level > _TILE_LEVEL:
            top = push_children(pyramid, stack, top, level, i, j, k)
        else:
            _classify_tile(cutter, xyz, lo, hi, doubtful, groups, crossed, verdicts)
    return verdicts


@helper
def _settle(verdicts: Array, lo: Index, hi: Index, verdict: int) -> None:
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
def _leader(parents: Array, n: int) -> int:
    while parents[n] != n:
        n = parents[n]
    return n


@helper
def _classify_tile(
    cutter: Cutter,
    xyz: Array,
    lo: Index,
    hi: Index,
    doubtful: bool,
    groups: Array,
    crossed: Array,
    verdicts: Array,
) -> None:
    """Points joined by edges that meet no wall share one verdict, except where a wall ends and edges go round it."""
    parents, decided = groups[0], groups[1]
    strides = (hi[1] - lo[1] + 1) * (hi[2] - lo[2] + 1), hi[2] - lo[2] + 1, 1
    points, crossings = (hi[0] - lo[0] + 1) * strides[0], 0
    for n in range(points):
        parents[n], decided[n] = n, _UNKNOWN
        i, j, k = here = _index(lo, hi, n)
        for axis in range(3):
            if here[axis] == lo[axis]:
                continue
            other = n - strides[axis]
            a, b, c = _index(lo, hi, other)
            p = node(xyz, i, j, k)
            edge = sub(node(xyz, a, b, c), p)
            facet, t, _ = first_hit(cutter.facets, cutter.cutting, cutter.cutting, EVERY_SHEET, p, edge, 1.0)
            if facet < 0 and not doubtful:
                mine, theirs = _leader(parents, n), _leader(parents, other)
                parents[max(mine, theirs)] = min(mine, theirs)
            elif facet >= 0 and _parts_its_ends(cutter, facet, p, edge, t):
                crossed[crossings, 0], crossed[crossings, 1] = (n, other) if t <= 0.5 else (other, n)
                crossings += 1
    for n in range(points):
        i, j, k = _index(lo, hi, n)
        leader = _leader(parents, n)
        if decided[leader] != FLOW and decided[leader] != SOLID:  # no other verdict says anything of the group
            known = verdicts[i, j, k]
            decided[leader] = known if known != _UNKNOWN else classify(cutter, node(xyz, i, j, k))
        if verdicts[i, j, k] == _UNKNOWN:
            verdicts[i, j, k] = decided[leader]
    for n in range(crossings):
        near, far = _index(lo, hi, crossed[n, 0]), _index(lo, hi, crossed[n, 1])
        if _is_in_flow(verdicts[near]) and _is_in_flow(verdicts[far]):
            verdicts[near] = _GRAZED


@inline
def _is_in_flow(verdict: int) -> bool:
    return verdict != SOLID and verdict != ON_WALL and verdict != _GRAZED


@inline
def _parts_its_ends(cutter: Cutter, facet: int, p: Vector, edge: Vector, t: float) -> bool:
    """Whether the edge from p, which meets a facet at t, has its two ends on different sides of a foreign wall."""
    if min(t, 1 - t) * length(edge) <= 2 * on_wall_tolerance(cutter.facets, facet, p):
        return False
    return _is_foreign(cutter, facet, along(p, t, edge))


@helper
def _is_foreign(cutter: Cutter, facet: int, point: Vector) -> bool:
    """Whether a cutting facet's point is neither on the block's own wall nor behind it.

    Lines between face centres cut the corners of the own wall, and may meet the far side of a thin body there.
    """
    facets = cutter.facets
    own, q = nearest_of_all(facets, cutter.own, point, np.inf, ANY_WAY, -1.0)
    if own >= 0 and is_chosen(cutter.visible, own):
        normal, distance = row(facets.normal, own), length(sub(q, point))
        depth = dot(sub(q, point), normal)
        if depth > max(0.7 * distance, on_wall_tolerance(facets, facet, point)):
            return False
        # In a corner the nearest may be the own floor, which this facet carries on under the own wall.
        is_level = abs(depth) <= facets.slack[facet] + facets.slack[own]
        if is_level and dot(normal, row(facets.normal, facet)) >= cutter.cosine:
            return False
    return not is_own_wall(cutter, facet, point)


def _blank_pierced_cells(cutter: Cutter, probing: Array, vertices: Array, mesh: SearchMesh, holes: Array) -> None:
    """A tip or a wire can enter a cell through its faces and meet no edge: follow the facets' own edges to find it."""
    points, place = _points_on_facet_edges(cutter.facets, probing, vertices, mesh)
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


def _points_on_facet_edges(facets: Facets, probing: Array, vertices: Array, mesh: SearchMesh) -> tuple[Array, Array]:
    """Points along the facets' edges, less than a cell apart, and the place of each in the block."""
    box, some_corner = mesh.pyramid.boxes[-1], np.full(len(facets.corners) * 4, -1)
    near = np.flatnonzero(
        probing & ((facets.bounds[:, 3:] >= box[:3]) & (facets.bounds[:, :3] <= box[3:6])).all(axis=1)
    )
    some_corner[vertices[near]] = 4 * near[:, None] + np.arange(4)
    corners = facets.corners.reshape(-1, 3)[some_corner[some_corner >= 0]]
    numbers = (np.cumsum(some_corner >= 0) - 1)[vertices[near]]
    points, places = [corners], [_place(mesh, corners)]
    a, b = numbers.ravel(), np.roll(numbers, -1, axis=1).ravel()
    long = _are_apart(places[0][a], places[0][b])
    starts, ends, at_start, at_end = corners[a[long]], corners[b[long]], places[0][a[long]], places[0][b[long]]
    for _ in range(8):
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
        facet, q = nearest_of_all(cutter.facets, cutter.cutting, row(points, n), np.inf, ANY_WAY, -1.0)
        foreign[n] = _is_foreign(cutter, facet, q)
    return foreign


def _are_apart(a: Array, b: Array) -> Array:
    far = np.abs(a - b) > 0.75
    return far[:, 0] | far[:, 1] | far[:, 2] | (np.isnan(a[:, 0]) != np.isnan(b[:, 0]))


def _place(mesh: SearchMesh, points: Array) -> Array:
    """Each point as a fractional index, or NaN if the block does not hold it."""
    found = find(mesh, np.ascontiguousarray(points), np.full(len(points), np.inf), 1e-6)
    place = np.full(points.shape, np.nan)
    place[found.which] = found.cell + found.fractions
    return place
