"""Where the sheets of one body meet: they cross, touch, part from each other, or end together at an edge.

Away from such junctions a wall is wholly in the flow or wholly buried in another part, and the side of the nearest
facet tells a point's place. Two sheets that only overlap, as versions of one wall, make no junction.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit import helper, inline, kernel
from ...core.vector import Vector, add, along, cross, dot, length, row, sub
from .curves import overhangs
from .facet_queries import (
    ANY_ANGLE,
    ANY_WAY,
    box_distance2,
    centre,
    choose,
    choose_all,
    foot,
    holds_chosen,
    is_chosen,
    is_leaf,
    nearest,
    normalised,
    on_segment,
    pierced,
    scaled,
    sheet_count,
)
from .surface import Facets

# What an edge of a facet is.
INNER = 0  # inside its sheet
RIM = 1  # where that ends
LIP = 2  # a rim at a convex edge of the solid
COVERED_LIP = 3  # a rim that would be a lip, but that a third sheet carries the wall on past it

PARALLEL = 0.03  # facets at a smaller slope to each other may be meant to have none
GAP_CELLS = 8  # a wall that stops within this many of its own cells of another is taken to stand on it


class Junctions(NamedTuple):
    """All but `margins` have an entry for each facet."""

    is_at_junction: Array
    is_backed: Array  # another sheet lies all along its back, as the far side of a plate with no thickness does
    crack: Array  # how far from it another sheet may lie that is meant to meet it; 0 if none is near
    edges: Array  # [n, 4] INNER, RIM, LIP or COVERED_LIP, from each corner to the next
    is_cracked: Array  # it has a rim or a lip with a crack beside it
    margins: Array  # for each branch of the tree, the widest of those cracks


def no_junctions(facets: Facets) -> Junctions:
    count = len(facets.slack)
    nowhere = np.zeros(count, bool)
    edges = np.full((count, 4), INNER, np.int8)
    return Junctions(nowhere, nowhere, np.zeros(count), edges, nowhere, np.zeros(len(facets.skip)))


def find_junctions(
    facets: Facets, body: Array, may_leak: Array, is_rim: Array, cosine: float, is_3d: bool
) -> Junctions:
    """`body` is each sheet's, and `may_leak` says whether that may have a gap.

    `is_rim` [n, 4] marks the edges at which sheets end. Two versions of one wall have normals within `cosine`.
    """
    everything = choose_all(facets)
    has_rim = np.asarray(is_rim.any(axis=1))
    is_at_junction, is_backed, crack = _compare_sheets(facets, body, everything, choose(has_rim), cosine)
    if is_3d:  # the overhang is measured at a few points only, so it may be greater between them
        crack = np.maximum(crack, 1.5 * overhangs(facets, body, is_rim))
    edges = np.where(is_rim, RIM, INNER).astype(np.int8)
    gaps = _mark_lips_and_gaps(facets, body, everything, crack, cosine, edges, is_at_junction)
    crack = np.where(may_leak[facets.sheet], np.maximum(crack, 1.2 * gaps), crack)
    is_cracked = has_rim & (crack > 0)
    margins = _branch_maxima(facets, np.where(is_cracked, crack, 0.0))
    return Junctions(is_at_junction, is_backed, crack, edges, is_cracked, margins)


@kernel
def _compare_sheets(
    facets: Facets, body: Array, everything: Array, rims: Array, cosine: float
) -> tuple[Array, Array, Array]:
    """Compare each facet with every other sheet of its body that comes near it. Returns three fields of Junctions."""
    count = len(facets.slack)
    is_at_junction, is_backed, crack = np.zeros(count, np.bool_), np.zeros(count, np.bool_), np.zeros(count)
    near = np.empty(count, np.int64)
    for sheet in range(sheet_count(facets)):
        root = facets.roots[sheet]
        if holds_chosen(facets, rims, root):
            _mark_own_laps(facets, sheet, cosine, near, crack)
        for other in range(sheet_count(facets)):
            if other == sheet or body[other] != body[sheet]:
                continue
            if not _boxes_within(facets.boxes, facets.roots[other], facets.boxes, root, 0.0):
                continue
            for facet in range(facets.first[root], facets.last[root]):
                found = _list_near(facets, other, facet, 0.0, near)
                for n in range(found):
                    crack[facet] = max(crack[facet], facets.slack[facet] + facets.slack[near[n]])
                normal = row(facets.normal, facet)
                if found and not _lies_on(facets, everything, rims, other, facet, normal, cosine):
                    is_at_junction[facet] = True
                    for n in range(found):
                        is_at_junction[near[n]] = True
                    reverse = scaled(-1.0, normal)
                    is_backed[facet] |= _lies_on(facets, everything, rims, other, facet, reverse, cosine)
    return is_at_junction, is_backed, crack


@helper
def _mark_own_laps(facets: Facets, sheet: int, cosine: float, near: Array, crack: Array) -> None:
    """A sheet that laps over itself, as an O-grid with an overlapped seam does, has a crack between its two layers."""
    root = facets.roots[sheet]
    for facet in range(facets.first[root], facets.last[root]):
        p, normal = centre(facets, facet), row(facets.normal, facet)
        for other in near[: _list_near(facets, sheet, facet, 0.0, near)]:
            theirs, width = row(facets.normal, other), facets.slack[facet] + facets.slack[other]
            if other == facet or dot(normal, theirs) < cosine or box_distance2(facets.bounds, other, p) > width**2:
                continue
            offset = sub(foot(facets, other, p), p)
            if length(offset) <= width and length(cross(offset, theirs)) <= 0.1 * length(offset) + 1e-6 * width:
                crack[facet], crack[other] = max(crack[facet], width), max(crack[other], width)


@inline
def _boxes_within(boxes: Array, n: int, others: Array, m: int, reach: float) -> bool:
    """Whether box n comes within `reach` of box m of the others, along each axis."""
    near = True
    for axis in range(3):
        near &= (boxes[n, axis] - reach <= others[m, axis + 3]) & (others[m, axis] <= boxes[n, axis + 3] + reach)
    return near


@helper
def _list_near(facets: Facets, sheet: int, facet: int, reach: float, near: Array) -> int:
    """List the facets of a sheet whose boxes come within `reach` of one facet's, and return their number."""
    found = 0
    branch = facets.roots[sheet]
    while branch < facets.roots[sheet + 1]:
        if not _boxes_within(facets.boxes, branch, facets.bounds, facet, reach):
            branch = facets.skip[branch]
            continue
        if is_leaf(facets, branch):
            for other in range(facets.first[branch], facets.last[branch]):
                if _boxes_within(facets.bounds, other, facets.bounds, facet, reach):
                    near[found] = other
                    found += 1
        branch += 1
    return found


@helper
def _lies_on(
    facets: Facets, everything: Array, rims: Array, sheet: int, facet: int, normal: Vector, cosine: float
) -> bool:
    """Whether a facet lies on a part of a sheet that has this normal. It may run on past the sheet's rim."""
    for corner in range(5):  # and then the centre
        p = centre(facets, facet) if corner == 4 else row(facets.corners[facet], corner)
        if nearest(facets, everything, sheet, p, facets.slack[facet], normal, cosine)[0] >= 0:
            continue
        other, q = nearest(facets, everything, sheet, p, np.inf, ANY_WAY, ANY_ANGLE)
        offset, theirs = sub(p, q), row(facets.normal, other)
        is_past_rim = is_chosen(rims, other) and length(cross(offset, theirs)) > abs(dot(offset, theirs))
        if not is_past_rim or dot(theirs, normal) < cosine:
            return False
    return True


@kernel
def _mark_lips_and_gaps(
    facets: Facets, body: Array, everything: Array, crack: Array, cosine: float, edges: Array, is_at_junction: Array
) -> Array:
    """Tell the lips from the other rims, and return the width of the gap beside each facet's.

    Where a rim stops just short of another wall, that is a junction too.
    """
    near = np.empty(len(crack), np.int64)
    gaps = np.zeros(len(crack))
    for facet in range(len(crack)):
        for corner in range(4):
            if edges[facet, corner] == INNER:
                continue
            middle = edge_middle(facets, facet, corner)
            is_closed, is_convex = _meeting_at_rim(facets, body, facet, middle, crack[facet], cosine, near)
            if is_convex:
                goes_on = _wall_goes_on(facets, body, everything, facet, corner, crack[facet], cosine)
                edges[facet, corner] = COVERED_LIP if goes_on else LIP
            if not is_closed:
                gap = _bridge_gap(facets, body, everything, facet, middle, near, is_at_junction)
                gaps[facet] = max(gaps[facet], gap)
    return gaps


@inline
def _meeting_at_rim(
    facets: Facets, body: Array, facet: int, middle: Vector, crack: float, cosine: float, near: Array
) -> tuple[bool, bool]:
    """Whether another sheet comes within a crack of the middle of a rim; and whether one makes a convex edge there."""
    is_closed = is_overlapped = is_convex = is_cusp = False
    for sheet in range(sheet_count(facets)):
        if not _is_partner(facets, body, facet, sheet):
            continue
        for other in near[: _list_near(facets, sheet, facet, 0.0, near)]:
            if length(sub(foot(facets, other, middle), middle)) > crack:
                continue
            is_closed = True
            if dot(row(facets.normal, facet), row(facets.normal, other)) >= cosine:
                is_overlapped = True
            else:
                is_convex |= _runs_behind(facets, facet, other, middle, -PARALLEL)
                is_cusp |= _runs_behind(facets, facet, other, middle, PARALLEL)
    # The two sides of a cusp are parallel. So are those at a trailing edge's root, but a collar overlaps that.
    return is_closed, is_convex or (is_cusp and not is_overlapped)


@inline
def _is_partner(facets: Facets, body: Array, facet: int, sheet: int) -> bool:
    """Whether a sheet is another of the same body as a facet's."""
    return sheet != facets.sheet[facet] and body[sheet] == body[facets.sheet[facet]]


@inline
def _runs_behind(facets: Facets, facet: int, other: int, middle: Vector, slope: float) -> bool:
    """Whether two facets that meet at an edge each rise from the other's plane by less than a slope."""
    inward, across = sub(centre(facets, facet), middle), sub(centre(facets, other), middle)
    ours_rises = dot(inward, row(facets.normal, other)) >= slope * length(inward)
    return not ours_rises and dot(across, row(facets.normal, facet)) < slope * length(across)


@helper
def _wall_goes_on(
    facets: Facets, body: Array, everything: Array, facet: int, corner: int, crack: float, cosine: float
) -> bool:
    """Whether another sheet carries a wall on past its rim. The solid has no edge there, whatever crosses it."""
    middle, normal = edge_middle(facets, facet, corner), row(facets.normal, facet)
    onward = _past_edge(facets, facet, corner)
    beyond = along(middle, 2 * crack, onward)
    for sheet in range(sheet_count(facets)):
        if _is_partner(facets, body, facet, sheet):
            other, q = nearest(facets, everything, sheet, beyond, crack, normal, cosine)
            if other >= 0 and dot(sub(q, middle), onward) > 1.5 * crack:
                return True
    return False


@helper
def _bridge_gap(
    facets: Facets, body: Array, everything: Array, facet: int, middle: Vector, near: Array, is_at_junction: Array
) -> float:
    """Mark a junction between an open rim and each wall that it nearly reaches. Returns the least gap, or 0."""
    onward = sub(middle, centre(facets, facet))  # half a cell long
    widest = 2 * GAP_CELLS * length(onward)
    least = np.inf
    for sheet in range(sheet_count(facets)):
        if not _is_partner(facets, body, facet, sheet):
            continue
        other, q = nearest(facets, everything, sheet, middle, widest, ANY_WAY, ANY_ANGLE)
        gap = sub(q, middle)
        if other < 0 or dot(gap, row(facets.normal, other)) >= 0:
            continue
        # It runs toward that wall, or hovers over it as a second version. The far side of a channel is neither.
        runs_toward = dot(gap, onward) > 0.3 * length(gap) * length(onward)
        if runs_toward or dot(row(facets.normal, facet), row(facets.normal, other)) > 0.7:
            is_at_junction[facet] = True
            least = min(least, length(gap))
            for found in near[: _list_near(facets, sheet, facet, 1.5 * length(gap), near)]:
                is_at_junction[found] = True
    return least if least < np.inf else 0.0


@kernel
def _branch_maxima(facets: Facets, values: Array) -> Array:
    """The greatest of the facets' values in each branch of the tree."""
    most = np.zeros(len(facets.skip))
    for branch in range(len(most) - 1, -1, -1):
        if is_leaf(facets, branch):
            for facet in range(facets.first[branch], facets.last[branch]):
                most[branch] = max(most[branch], values[facet])
        else:
            most[branch] = max(most[branch + 1], most[facets.skip[branch + 1]])
    return most


@inline
def _edge_ends(facets: Facets, facet: int, corner: int) -> tuple[Vector, Vector]:
    return row(facets.corners[facet], corner), row(facets.corners[facet], (corner + 1) & 3)


@inline
def edge_middle(facets: Facets, facet: int, corner: int) -> Vector:
    a, b = _edge_ends(facets, facet, corner)
    return scaled(0.5, add(a, b))


@inline
def _past_edge(facets: Facets, facet: int, corner: int) -> Vector:
    """The unit vector in a facet's plane that leaves it across an edge."""
    a, b = _edge_ends(facets, facet, corner)
    return normalised(cross(sub(b, a), row(facets.normal, facet)))


@inline
def edge_of(number: int) -> tuple[int, int]:
    """The facet and the first corner of the edge that is numbered 4 facet + corner."""
    return number >> 2, number & 3


@helper
def crack_on(facets: Facets, junctions: Junctions, rims: Array, p: Vector, q: Vector) -> int:
    """An edge at which the line from p to q may have slipped between two sheets, as 4 facet + corner; or -1.

    Only the facets `rims` are tried. A rim that p itself lies by does not count, unless it is a lip, as such a point
    has no other lines to look along. So for q = p this is the lip that p lies at.
    """
    line = sub(q, p)
    branch = 0
    while branch < len(facets.skip):
        margin = junctions.margins[branch]
        is_near = holds_chosen(facets, rims, branch) and pierced(facets.boxes, branch, margin, p, line, 1.0)
        if is_near and is_leaf(facets, branch):
            for facet in range(facets.first[branch], facets.last[branch]):
                for corner in range(4):
                    kind, width = junctions.edges[facet, corner], junctions.crack[facet]
                    a, b = _edge_ends(facets, facet, corner)
                    if kind == INNER or _distance_between(p, q, a, b) >= width:
                        continue
                    if kind == LIP or length(sub(on_segment(a, b, p), p)) >= 2 * width:
                        return 4 * facet + corner
        branch = branch + 1 if is_near else facets.skip[branch]
    return -1


@inline
def clear_of_lip(facets: Facets, junctions: Junctions, lip: int, p: Vector, up: float, onward: float) -> Vector:
    """A point near p that is well outside a lip's crack: so many steps `up` from its facet, and `onward` past it."""
    facet, corner = edge_of(lip)
    a, b = _edge_ends(facets, facet, corner)
    outward = along(scaled(up, row(facets.normal, facet)), onward, _past_edge(facets, facet, corner))
    return along(on_segment(a, b, p), 2 * junctions.crack[facet], outward)


@inline
def _distance_between(p: Vector, q: Vector, a: Vector, b: Vector) -> float:
    """The least distance between the segments pq and ab."""
    line, edge = sub(q, p), sub(b, a)
    normal = cross(line, edge)
    t = 0.0
    if dot(normal, normal) > 1e-24 * dot(line, line) * dot(edge, edge):
        t = min(max(dot(cross(sub(a, p), edge), normal) / dot(normal, normal), 0.0), 1.0)
    on_edge = on_segment(a, b, along(p, t, line))
    return length(sub(on_segment(p, q, on_edge), on_edge))
