"""Where the boundaries of two frames meet: whether they come near each other, and whether their walls cross."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit import helper, inline, kernel
from ...core.vector import Vector, add, along, length, row, sub
from ...mesh.boundary_types import CUTTING_TYPES, OPENING_TYPES, SOLID_TYPES
from ...mesh.pose import Pose
from ..carry import carry_box, carry_point
from ..cutting.facet_queries import ANY_ANGLE, ANY_WAY, boxes_meet, crossing, foot, is_leaf, nearest_of_all, scaled
from ..cutting.surface import Facets, Quads, region_quads, under_tree
from ..cutting.walls import CLOSED, OPEN, Walls

NO_SOLID = -1  # of a facet that is no wall: a far field, or a surface that only cuts
APART, NEAR, CROSSED = 0, 1, 2
_DEPTH = 4096  # rows of the stack for two trees; each level of either adds one


class Boundary(NamedTuple):
    """A frame's walls, cutting surfaces and openings, in its own axes."""

    facets: Facets
    solid: Array  # for each facet, which of the frame's solids it bounds, counted from 0; or NO_SOLID
    block: Array
    cell: Array  # [n, 3] the lowest node of each facet


class Meeting(NamedTuple):
    """Of two frames. The arrays are over their solids, with one more row and column, the last, for NO_SOLID."""

    state: Array  # APART, NEAR or CROSSED
    facets: Array  # [..., 2] two facets that cross


def boundary_of(walls: Walls) -> Boundary | None:
    """Of the patches of the grid that the walls were made from; None if it has none that count."""
    grid = walls.grid
    patches = grid.patches_of(*CUTTING_TYPES, *OPENING_TYPES)
    pieces = [region_quads(grid, patch.region, walls.rules[patch.region.block].wall_distance) for patch in patches]
    quads = Quads.join(pieces)
    if not len(quads.block):
        return None
    solid_at = _solids(walls)
    solids = [
        solid_at.get((patch.region.block, patch.region.face), NO_SOLID) if patch.kind in SOLID_TYPES else NO_SOLID
        for patch in patches
    ]
    solid = np.repeat(solids, [len(piece.block) for piece in pieces])
    facets, order = under_tree(quads.corners, quads.slack, np.zeros(len(solid), np.int64))
    return Boundary(facets, solid[order], quads.block[order], quads.nodes[order].min(axis=1))


def _solids(walls: Walls) -> dict[tuple[int, int], int]:
    """The solid that each (block, face) bounds. All the walls that enclose nothing count as one."""
    if not len(walls.block):
        return {}
    sheets = np.arange(len(walls.bodies))
    labels = np.where(walls.bodies == CLOSED, OPEN - 1 - sheets, walls.bodies)
    solid = np.unique(labels, return_inverse=True)[1][walls.facets.sheet]
    rows = np.unique(np.column_stack([walls.block, walls.surface.quads.face, solid]), axis=0)
    return {(block, face): number for block, face, number in rows.tolist()}


def meeting(one: Boundary, other: Boundary, pose: Pose) -> Meeting:
    """`pose` carries the first into the axes of the other."""
    shape = one.solid.max() + 2, other.solid.max() + 2
    found = Meeting(np.zeros(shape, np.int8), np.zeros((*shape, 2), np.int64))
    back = pose.inverse()
    _compare(one.facets, one.solid, other.facets, other.solid, pose.matrix, back.matrix, found)
    return found


@kernel
def _compare(a: Facets, a_solid: Array, b: Facets, b_solid: Array, there: Array, back: Array, found: Meeting) -> None:
    """Descend both trees, the larger branch first, and compare the facets of the leaves that meet."""
    stack = np.zeros((_DEPTH, 2), np.int64)
    box = np.empty((1, 6))
    top = 1
    while top:
        top -= 1
        m, n = stack[top, 0], stack[top, 1]
        carry_box(a.boxes, m, there, box)
        if not boxes_meet(box[0], b.boxes[n]):
            continue
        if is_leaf(a, m) and is_leaf(b, n):
            for ours in range(a.first[m], a.last[m]):
                carry_box(a.bounds, ours, there, box)
                for theirs in range(b.first[n], b.last[n]):
                    pair = a_solid[ours], b_solid[theirs]
                    if found.state[pair] == CROSSED or not boxes_meet(box[0], b.bounds[theirs]):
                        continue
                    if _pierces(a, ours, there, b, theirs) or _pierces(b, theirs, back, a, ours):
                        found.state[pair] = CROSSED
                        found.facets[pair][0], found.facets[pair][1] = ours, theirs
                    elif found.state[pair] == APART and (
                        _is_near(a, ours, there, b, theirs) or _is_near(b, theirs, back, a, ours)
                    ):
                        found.state[pair] = NEAR
        elif is_leaf(b, n) or (not is_leaf(a, m) and _width(a.boxes, m) > _width(b.boxes, n)):
            stack[top, 0], stack[top + 1, 0], stack[top + 1, 1] = m + 1, a.skip[m + 1], n
            top += 2
        else:
            stack[top, 1], stack[top + 1, 0], stack[top + 1, 1] = n + 1, m, b.skip[n + 1]
            top += 2


@inline
def _width(boxes: Array, n: int) -> float:
    return (boxes[n, 3] - boxes[n, 0]) + (boxes[n, 4] - boxes[n, 1]) + (boxes[n, 5] - boxes[n, 2])


@inline
def _corner(facets: Facets, facet: int, corner: int, matrix: Array) -> Vector:
    return carry_point(matrix, row(facets.corners[facet], corner & 3))


@helper
def _pierces(a: Facets, ours: int, there: Array, b: Facets, theirs: int) -> bool:
    """Whether an edge or a diagonal of our facet passes through theirs. In 2-D the edges only graze it."""
    for line in range(6):
        start = _corner(a, ours, line, there)
        end = _corner(a, ours, line + 1 if line < 4 else line + 2, there)
        t, _ = crossing(b, theirs, start, sub(end, start))
        if t <= 1:
            return True
    return False


@helper
def _is_near(a: Facets, ours: int, there: Array, b: Facets, theirs: int) -> bool:
    """Whether a corner or the centre of our facet is so near theirs that the two could be versions of one wall."""
    centre = (0.0, 0.0, 0.0)
    for corner in range(5):
        p = _corner(a, ours, corner, there) if corner < 4 else scaled(0.25, centre)
        centre = add(centre, p)
        if length(along(p, -1.0, foot(b, theirs, p))) <= a.slack[ours] + b.slack[theirs]:
            return True
    return False


@kernel
def nearest_of(points: Array, facets: Facets, chosen: Array, within: float) -> tuple[float, int, int]:
    """The least distance from any point to a chosen facet, with that point and that facet; `within` if none is less."""
    least, point, facet = within, -1, -1
    for n in range(len(points)):
        p = row(points, n)
        found, q = nearest_of_all(facets, chosen, p, least, ANY_WAY, ANY_ANGLE)
        if found >= 0 and length(sub(p, q)) < least:
            least, point, facet = length(sub(p, q)), n, found
    return least, point, facet
