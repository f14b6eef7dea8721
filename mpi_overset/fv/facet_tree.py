"""A tree of oriented boxes over wall facets, and the distance from a point to a box or to a facet.

Seen from far away, many facets are nearly equally near. A box along x, y and z stands off a sloping wall by its own
size, and could tell none of them apart. A box that lies along the wall stands off it only by the wall's sag.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import helper, inline, kernel
from ..core.vector import Vector, add, along, cross, dot, length, row, sub

ZERO = (0.0, 0.0, 0.0)
# Columns of a box: three unit axes, and then its middle and its half width along each.
MIDDLE, HALF, BOX_COLUMNS = 9, 12, 15
# Columns of the keys by which facets are split: the centre of the facet's patch, and then its two indices there.
INDICES, KEYS = 3, 5


class FacetTree(NamedTuple):
    """Branches in depth-first order. A branch's first child follows it, and a leaf holds one facet."""

    boxes: Array  # [m, BOX_COLUMNS]
    second: Array  # the second child
    facet: Array  # of a leaf; -1 in other branches
    slack: Array  # the largest of its facets'
    depth: int


@inline
def box_distance2(boxes: Array, branch: int, p: Vector) -> float:
    """The square of the distance to a branch's box."""
    n, total = np.uint64(branch), 0.0
    for m in range(3):
        along_axis = boxes[n, 3 * m] * p[0] + boxes[n, 3 * m + 1] * p[1] + boxes[n, 3 * m + 2] * p[2]
        outside = max(abs(along_axis - boxes[n, MIDDLE + m]) - boxes[n, HALF + m], 0.0)
        total += outside * outside
    return total


@inline
def _corner(corners: Array, facet: int, m: int) -> Vector:
    n = np.uint64(facet)
    return corners[n, m, 0], corners[n, m, 1], corners[n, m, 2]


@inline
def _scaled(t: float, a: Vector) -> Vector:
    return t * a[0], t * a[1], t * a[2]


@inline
def _centre(corners: Array, facet: int) -> Vector:
    one = add(_corner(corners, facet, 0), _corner(corners, facet, 2))
    return _scaled(0.25, add(one, add(_corner(corners, facet, 1), _corner(corners, facet, 3))))


@inline
def _to_segment(a: Vector, b: Vector) -> Vector:
    """The point of a segment that is nearest to the origin."""
    edge = sub(b, a)
    reach, square = -dot(a, edge), dot(edge, edge)
    if reach <= 0:
        return a
    return b if reach >= square else along(a, reach / square, edge)


@inline
def _shorter(a: Vector, b: Vector) -> Vector:
    return b if dot(b, b) < dot(a, a) else a


@helper
def to_facet(corners: Array, facet: int, p: Vector) -> Vector:
    """The shortest way from p to a facet, which is four triangles round its centre.

    They pass through the centre of a warped face, as two would not, so a thin cell on it is at its true height.
    """
    centre = sub(_centre(corners, facet), p)
    shortest = centre
    for m in range(4):
        a, b = sub(_corner(corners, facet, m), p), sub(_corner(corners, facet, (m + 1) % 4), p)
        spoke, next_spoke, edge = sub(a, centre), sub(b, centre), sub(b, a)
        normal = cross(spoke, edge)
        past_spoke = dot(cross(spoke, centre), normal) >= 0
        past_edge = dot(cross(edge, a), normal) >= 0
        past_next = dot(cross(next_spoke, centre), normal) <= 0
        if not (past_spoke or past_edge or past_next):
            shortest = _shorter(shortest, _scaled(dot(centre, normal) / dot(normal, normal), normal))
        if past_spoke:
            shortest = _shorter(shortest, _to_segment(centre, a))
        if past_edge:
            shortest = _shorter(shortest, _to_segment(a, b))
        if past_next:
            shortest = _shorter(shortest, _to_segment(centre, b))
    return shortest


def build_tree(corners: Array, keys: Array, slack: Array) -> FacetTree:
    """Over facets [n, 4, 3]. Patches are parted in space, and then each is halved along its own grid lines."""
    count = 2 * len(corners) - 1
    tree = np.empty((count, BOX_COLUMNS)), np.zeros(count, np.int64), np.full(count, -1), np.zeros(count)
    order, waiting = np.arange(len(corners)), np.empty((len(corners), 4), np.int64)
    return FacetTree(*tree, _grow(corners, keys, slack, order, waiting, FacetTree(*tree, 0)))


def join_trees(trees: Sequence[FacetTree]) -> FacetTree:
    """One after another, as are their facets. Each keeps its own root."""
    if len(trees) == 1:
        return trees[0]
    columns, branches, facets = [], 0, 0
    for tree in trees:
        columns.append(
            (tree.boxes, tree.second + branches, np.where(tree.facet < 0, -1, tree.facet + facets), tree.slack)
        )
        branches, facets = branches + len(tree.facet), facets + (len(tree.facet) + 1) // 2
    boxes, second, facet, slack = map(np.concatenate, zip(*columns, strict=True))
    return FacetTree(boxes, second, facet, slack, max(tree.depth for tree in trees))


@kernel
def _grow(corners: Array, keys: Array, slack: Array, order: Array, waiting: Array, tree: FacetTree) -> int:
    """Fill in the tree, and return its depth. A row of `waiting` is a branch, its ends in `order`, and its depth."""
    waiting[0, 0], waiting[0, 1], waiting[0, 2], waiting[0, 3] = 0, 0, len(order), 1
    top, deepest = 1, 1
    while top:
        top -= 1
        branch, lo, hi, depth = waiting[top, 0], waiting[top, 1], waiting[top, 2], waiting[top, 3]
        members, deepest = order[lo:hi], max(deepest, depth)
        for facet in members:
            tree.slack[branch] = max(tree.slack[branch], slack[facet])
        if hi - lo == 1:
            tree.facet[branch] = members[0]
            _fit_box(corners, members, ZERO, tree.boxes[branch])
            continue
        below, apart = _split(corners, keys, members)
        _fit_box(corners, members, apart, tree.boxes[branch])
        tree.second[branch] = branch + 2 * below
        for child, first, last in ((branch + 2 * below, lo + below, hi), (branch + 1, lo, lo + below)):
            waiting[top, 0], waiting[top, 1], waiting[top, 2], waiting[top, 3] = child, first, last, depth + 1
            top += 1
    return deepest


@helper
def _split(corners: Array, keys: Array, members: Array) -> tuple[int, Vector]:
    """Halve some facets by the key that parts the halves most. Returns the size of the first, and how they part."""
    chosen, chosen_middle, apart = -1, 0.0, ZERO
    for key in range(KEYS):
        if key == INDICES and chosen >= 0:  # there are several patches
            break
        least, greatest = np.inf, -np.inf
        for facet in members:
            least, greatest = min(least, keys[facet, key]), max(greatest, keys[facet, key])
        middle = 0.5 * (least + greatest)
        if least < middle:
            low, high, below = ZERO, ZERO, 0
            for facet in members:
                if keys[facet, key] < middle:
                    low, below = add(low, _centre(corners, facet)), below + 1
                else:
                    high = add(high, _centre(corners, facet))
            between = sub(_scaled(1 / (len(members) - below), high), _scaled(1 / below, low))
            if length(between) >= length(apart):
                chosen, chosen_middle, apart = key, middle, between
    if chosen < 0:
        return len(members) // 2, ZERO
    below = 0
    for n in range(len(members)):
        if keys[members[n], chosen] < chosen_middle:
            members[n], members[below] = members[below], members[n]
            below += 1
    return below, apart


@helper
def _fit_box(corners: Array, members: Array, apart: Vector, box: Array) -> None:
    """A box across the facets' mean normal, and along the way that they are longest."""
    normal, longest = ZERO, _scaled(2.0, apart)
    for facet in members:
        x = corners[facet]
        normal = add(normal, cross(sub(row(x, 2), row(x, 0)), sub(row(x, 3), row(x, 1))))
        for m in range(4):
            edge = sub(row(x, (m + 1) % 4), row(x, m))
            if dot(edge, edge) > dot(longest, longest):
                longest = edge
    first = _scaled(1 / length(longest), longest)
    second = cross(normal, first)
    if length(second) <= 0.1 * length(normal):  # a closed wall has no mean normal
        second = cross((1.0, 0.0, 0.0) if abs(first[0]) < 0.6 else (0.0, 1.0, 0.0), first)
    second = _scaled(1 / length(second), second)
    for m, axis in enumerate((first, second, cross(first, second))):
        least, greatest, size = np.inf, -np.inf, 0.0
        for facet in members:
            for corner in range(4):
                point = _corner(corners, facet, corner)
                least, greatest = min(least, dot(point, axis)), max(greatest, dot(point, axis))
                size = max(size, abs(point[0]) + abs(point[1]) + abs(point[2]))
        box[3 * m], box[3 * m + 1], box[3 * m + 2] = axis
        # Round-off must never hide a facet, or the answer would depend on the order of the search.
        box[MIDDLE + m], box[HALF + m] = 0.5 * (least + greatest), 0.5 * (greatest - least) + 1e-13 * size
