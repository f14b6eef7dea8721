"""The exact distance from each cell to the nearest wall, of any grid and on any rank.

Where two grids describe one curved wall, their facets differ by more than a viscous cell is thick, so each grid's wall
passes through the other's boundary layer. A cell therefore ignores any point of another grid's wall that its own grid
describes too. All other walls count, such as the fuselage for a wing's cells.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import helper, inline, kernel
from ..core.vector import Vector, add, along, cross, dot, length, row, sub
from ..mesh.grid import Patch
from ..mesh.pose import UNMOVED, Pose
from ..overset.rules import MeshRules
from ..parallel.comm import Comm
from .domain import Domain
from .facet_tree import FacetTree, box_distance2, build_tree, join_trees, to_facet
from .layout import LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START, Slot
from .wall_facets import WallFacets, wall_facets

SAME_WAY = math.cos(math.radians(45))  # between the normals of two versions of one wall
MARGIN = 1 + 1e-12  # for round-off: a box that seems this much further than the best so far is still opened
# How closely a facet belongs to a cell. It gives way to any version of the same wall that belongs more closely.
OWN_BLOCK, OWN_COMPONENT, FOREIGN = range(3)


class _Viewer(NamedTuple):
    """The grid whose cells are being measured."""

    block: int
    component: int
    has_wall: bool
    root: int  # of the tree that is searched
    own_root: int  # of the tree that has the grid's own walls
    to_walls: Array  # the matrix of the pose that takes a point from the grid's axes to those of the searched tree


class _Stacks(NamedTuple):
    """The branches that wait to be searched."""

    branch: Array
    distance2: Array
    for_cover: Array


def wall_distance(
    comm: Comm,
    domain: Domain,
    walls: Sequence[Patch],
    weights: Sequence[Array],
    centres: Array,
    rules: Sequence[MeshRules] = (),
) -> Array:
    """[1, n] in this rank's cells; infinite in holes and halos, and everywhere if there is no wall.

    `weights` are the wall weights of each of the grid's patches. Every rank reads all the walls, so nothing is sent.
    The blocks' `rules` may say how far apart two versions of one wall are; otherwise that follows from its curvature.
    """
    grid, distance = domain.grid, domain.geometry.layout.array(1)
    distance[:] = np.inf
    facets = wall_facets(grid, walls, weights, rules)
    if facets is None:
        return distance
    search, is_wanted = WallSearch({0: facets}), ~domain.is_hole
    for piece, slot in domain.pieces:
        block = piece.own.block
        search.lower(distance, slot, is_wanted, centres, block, grid.components[block])
    return distance


class WallSearch:
    """The walls of some rigid bodies. Each body has a tree in its own axes, so no motion changes it."""

    def __init__(self, by_body: Mapping[int, WallFacets]):
        pieces = list(by_body.values())
        self._facets = WallFacets.join(pieces) if pieces[1:] else pieces[0]
        trees = [build_tree(facets.corners, facets.keys, facets.slack) for facets in pieces]
        self._tree = join_trees(trees)
        self._root = dict(zip(by_body, np.cumsum([0, *(len(tree.facet) for tree in trees)]).tolist(), strict=False))
        self._with_walls = set(np.unique(self._facets.component).tolist())
        size = self._tree.depth + 1
        self._stacks = _Stacks(np.empty(size, np.int64), np.empty(size), np.empty(size, np.int64))

    def lower(
        self,
        distance: Array,
        slot: Slot,
        is_wanted: Array,
        centres: Array,
        block: int,
        component: int,
        *,
        body: int = 0,
        walls: int = 0,
        to_walls: Pose = UNMOVED,
    ) -> None:
        """Lower the distance in the wanted cells of a piece of a block, wherever the `walls` of one body are nearer.

        The `centres` are in the axes of the block's own `body`, and `to_walls` carries them into those of the other.
        """
        roots = self._root[walls], self._root.get(body, 0)
        viewer = _Viewer(int(block), int(component), component in self._with_walls, *roots, to_walls.matrix)
        _measure(self._facets, self._tree, viewer, self._stacks, np.array(slot.box), is_wanted, centres, distance[0])


@kernel
def _measure(
    facets: WallFacets,
    tree: FacetTree,
    viewer: _Viewer,
    stacks: _Stacks,
    box: Array,
    is_wanted: Array,
    centres: Array,
    found: Array,
) -> None:
    """Each search starts from the facet that was nearest to the cell before."""
    leaf = viewer.root
    while tree.facet[leaf] < 0:
        leaf += 1
    facet = tree.facet[leaf]
    for k in range(box[PLANES]):
        for j in range(box[ROWS]):
            start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
            for at in range(start, start + box[LENGTH]):
                if not is_wanted[at]:
                    continue
                p, bound = _carried(viewer.to_walls, (centres[0, at], centres[1, at], centres[2, at])), found[at] ** 2
                if box_distance2(tree.boxes, viewer.root, p) <= MARGIN * bound:
                    facet, distance2 = _nearest(facets, tree, viewer, stacks, p, facet, bound)
                    if distance2 < bound:
                        found[at] = math.sqrt(distance2)


@inline
def _carried(pose: Array, p: Vector) -> Vector:
    return dot(row(pose, 0), p) + pose[0, 3], dot(row(pose, 1), p) + pose[1, 3], dot(row(pose, 2), p) + pose[2, 3]


@inline
def _turned_back(pose: Array, a: Vector) -> Vector:
    return along(along(along((0.0, 0.0, 0.0), a[0], row(pose, 0)), a[1], row(pose, 1)), a[2], row(pose, 2))


@helper
def _nearest(
    facets: WallFacets, tree: FacetTree, viewer: _Viewer, stacks: _Stacks, p: Vector, guess: int, bound: float
) -> tuple[int, float]:
    """The nearest facet that counts, and the square of its distance, if that is below the bound.

    The guess changes only the time taken.
    """
    best, least = guess, min(_distance2(facets, tree, viewer, stacks, p, guess, bound), bound)
    stacks.branch[0], stacks.distance2[0] = viewer.root, 0.0
    top = 1
    while top:
        top -= 1
        branch, distance2 = stacks.branch[top], stacks.distance2[top]
        while distance2 <= MARGIN * least:
            facet = tree.facet[branch]
            if facet >= 0:
                if facet != guess:
                    distance2 = _distance2(facets, tree, viewer, stacks, p, facet, least)
                    if distance2 < least:
                        best, least = facet, distance2
                break
            # Go on into the nearer child, and leave the other for later.
            branch, other = branch + 1, tree.second[branch]
            distance2, other_distance2 = box_distance2(tree.boxes, branch, p), box_distance2(tree.boxes, other, p)
            if other_distance2 < distance2:
                branch, other, distance2, other_distance2 = other, branch, other_distance2, distance2
            stacks.branch[top], stacks.distance2[top] = other, other_distance2
            top += other_distance2 <= MARGIN * least
    return best, least


@inline
def _kinship(facets: WallFacets, viewer: _Viewer, facet: int) -> int:
    if facets.block[facet] == viewer.block:
        return OWN_BLOCK
    return OWN_COMPONENT if facets.component[facet] == viewer.component else FOREIGN


@helper
def _distance2(
    facets: WallFacets, tree: FacetTree, viewer: _Viewer, stacks: _Stacks, p: Vector, facet: int, least: float
) -> float:
    """The square of the distance to a facet; or infinity, if it would beat `least` but does not count."""
    way = to_facet(facets.corners, facet, p)
    distance2 = dot(way, way)
    may_give_way = distance2 < least and viewer.has_wall and _kinship(facets, viewer, facet) != OWN_BLOCK
    if may_give_way and _is_covered(facets, tree, viewer, stacks.for_cover, facet, add(p, way)):
        return np.inf
    return distance2


@helper
def _is_covered(facets: WallFacets, tree: FacetTree, viewer: _Viewer, stack: Array, facet: int, q: Vector) -> bool:
    """Whether the viewer has a version of its own of the wall at point q of a facet."""
    kinship, slack, pose = _kinship(facets, viewer, facet), facets.slack[facet], viewer.to_walls
    normal, q = (
        _turned_back(pose, row(facets.normal, facet)),
        _turned_back(pose, sub(q, (pose[0, 3], pose[1, 3], pose[2, 3]))),
    )
    stack[0] = viewer.own_root
    top = 1
    while top:
        top -= 1
        branch = stack[top]
        reach = slack + tree.slack[branch]
        if box_distance2(tree.boxes, branch, q) > reach * reach:
            continue
        own = tree.facet[branch]
        if own < 0:
            stack[top], stack[top + 1] = tree.second[branch], branch + 1
            top += 2
        elif _kinship(facets, viewer, own) < kinship and dot(normal, row(facets.normal, own)) >= SAME_WAY:
            way, own_normal = to_facet(facets.corners, own, q), row(facets.normal, own)
            is_over = length(cross(way, own_normal)) <= 0.5 * abs(dot(way, own_normal)) + 1e-6 * reach
            if is_over and length(way) <= reach:  # and not off the end of the viewer's wall
                return True
    return False
