"""Walls as oriented facets, welded into sheets, under a tree of bounding boxes."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit import helper, kernel
from ...mesh.block import Region, in_plane
from ...mesh.geometry import outward_vectors, unit
from ...mesh.grid import Grid, lowest_linked
from ...mesh.interfaces import ROUND_OFF, TOLERANCE
from ...mesh.pairs import close_pairs

LEAF = 4  # the most facets in a leaf of the tree
MAX_TURN = 0.5  # radians: a sharper bend between facets adds no more to their slack


class Facets(NamedTuple):
    """Quadrilaterals, each taken as four triangles round its centre, in the order of the tree's leaves."""

    corners: Array  # [n, 4, 3], anticlockwise as seen from the flow
    normal: Array  # unit, into the flow
    slack: Array  # how far another grid's version of the same wall may lie
    sheet: Array
    bounds: Array  # [n, 6], widened by the slack
    # The tree's m branches in depth-first order, one root to a sheet.
    boxes: Array  # [m, 6], widened by the slack
    first: Array  # a branch holds facets first <= n < last
    last: Array
    skip: Array  # the next branch that is not below this one
    roots: Array  # each sheet's root, and then m


@dataclass(frozen=True)
class Quads:
    """Faces of a grid, before welding."""

    corners: Array
    slack: Array
    curved_slack: Array  # the slack if the corners beside it are really curves, which its grid does not resolve
    block: Array
    face: Array  # 0 to 5; each image of the walls adds a multiple of 6
    nodes: Array  # [n, 4, 3] each corner's index in its block
    on_outline: Array  # [n, 4] whether a corner is on the edge of its region

    def pick(self, which: Array) -> "Quads":
        return Quads(*(column[which] for column in vars(self).values()))

    @staticmethod
    def join(pieces: Sequence["Quads"]) -> "Quads":
        empty = Quads(
            corners=np.zeros((0, 4, 3)),
            slack=np.zeros(0),
            curved_slack=np.zeros(0),
            block=np.zeros(0, int),
            face=np.zeros(0, int),
            nodes=np.zeros((0, 4, 3), int),
            on_outline=np.zeros((0, 4), bool),
        )
        columns = zip(*(vars(piece).values() for piece in [empty, *pieces]), strict=True)
        return Quads(*map(np.concatenate, columns))


@dataclass(frozen=True)
class Surface:
    """Facets with the grid faces that they came from, and how they are joined."""

    facets: Facets
    quads: Quads
    vertices: Array  # [n, 4] welded numbers
    free: Array  # [n, 4] whether the edge from each corner to the next belongs to this facet alone

    def __len__(self) -> int:
        return len(self.vertices)

    def touching(self, flags: Array) -> Array:
        """The facets that share a vertex with a flagged one."""
        marked = np.zeros(4 * len(self), bool)
        marked[self.vertices[flags]] = True
        return marked[self.vertices].view(np.uint32).ravel() > 0  # four flags at once: numpy is slow along a short axis


def boxes_meeting(boxes: Array, box: Array) -> Array:
    """Which of the boxes [n, 6] meet one box. Each is its least x, y and z, and then its greatest."""
    return np.asarray(((boxes[:, :3] <= box[3:6]) & (boxes[:, 3:] >= box[:3])).all(axis=1))


def box_round(boxes: Array) -> Array:
    return np.append(boxes[:, :3].min(axis=0), boxes[:, 3:].max(axis=0))


def region_quads(grid: Grid, region: Region, distance: float | None = None) -> Quads:
    """A region's faces, oriented toward the side of its block that `region.inward` points to."""
    xyz = grid.blocks[region.block].xyz
    sheet = xyz[region.nodes()]
    normal = -unit(outward_vectors(xyz, region, grid.handedness[region.block]))
    index = np.empty(sheet.shape, int)
    index[..., region.axis] = region.lo[region.axis]
    index[..., list(in_plane(region.face))] = np.moveaxis(np.indices(sheet.shape[:2]), 0, 2)
    index[..., list(in_plane(region.face))] += [region.lo[axis] for axis in in_plane(region.face)]
    outline = np.ones(sheet.shape[:2], bool)
    outline[1:-1, 1:-1] = False
    clockwise = region.inward * grid.handedness[region.block] * (-1) ** region.axis < 0

    def round_each(values: Array) -> Array:
        ring = [values[:-1, :-1], values[1:, :-1], values[1:, 1:], values[:-1, 1:]]
        if clockwise:
            ring.reverse()
        return np.stack(ring, axis=2).reshape(-1, 4, *values.shape[2:])

    count = normal.shape[0] * normal.shape[1]
    quads = Quads(
        corners=round_each(sheet),
        slack=_slack(sheet, normal, distance, corner_turn=2 * MAX_TURN).ravel(),
        curved_slack=_slack(sheet, normal, distance, corner_turn=np.inf).ravel(),
        block=np.full(count, region.block),
        face=np.full(count, region.face),
        nodes=round_each(index),
        on_outline=round_each(outline),
    )
    return quads.pick(normal.any(axis=2).ravel())  # but not the faces with no area


def _slack(sheet: Array, normal: Array, distance: float | None, corner_turn: float) -> Array:
    """Half a given distance; or three times the sag of a chord below its arc, and a little for flat walls.

    A bend that is sharper than `corner_turn` is a corner, and says nothing about curvature.
    """
    slack = np.zeros(normal.shape[:2])
    widths = []
    for axis in (0, 1):
        edges = np.linalg.norm(np.diff(sheet, axis=axis), axis=2)
        widths.append(np.maximum(edges[:, 1:], edges[:, :-1]) if axis == 0 else np.maximum(edges[1:], edges[:-1]))
        turn = np.linalg.norm(np.diff(normal, axis=axis), axis=2).swapaxes(0, axis)
        turn = np.pad(np.where(turn > corner_turn, 0, np.minimum(turn, MAX_TURN)), ((1, 1), (0, 0)))
        # An arc of length w that turns by a sags by w a / 8.
        slack += 3 * widths[-1] * np.maximum(turn[1:], turn[:-1]).swapaxes(0, axis) / 8
    if distance is not None:
        return np.minimum(distance / 2, np.maximum(slack, np.minimum(*widths)))  # further off is another wall
    return slack + 5e-3 * np.minimum(*widths) + ROUND_OFF * np.abs(sheet[1:, 1:]).max(axis=2)


def weld(quads: Quads, groups: Array) -> Surface:
    """Join coincident corners within each group of facets, and build the tree."""
    vertices = _vertices(quads, groups)
    count = len(vertices)
    roots = lowest_linked(4 * count, vertices[:, :-1].ravel(), vertices[:, 1:].ravel())[vertices[:, 0]]
    sheet = np.unique(roots, return_inverse=True)[1]
    ends = np.sort(np.stack([vertices, np.roll(vertices, -1, axis=1)]), axis=0)
    _, edge, uses = np.unique((ends[0] * 4 * count + ends[1]).ravel(), return_inverse=True, return_counts=True)
    free = (uses[edge].reshape(-1, 4) == 1) & (ends[0] != ends[1])

    facets, order = under_tree(quads.corners, quads.slack, sheet)
    return Surface(facets, replace(quads.pick(order), corners=facets.corners), vertices[order], free[order])


def under_tree(corners: Array, slack: Array, sheet: Array) -> tuple[Facets, Array]:
    """Quadrilaterals as facets, and which of them each facet is."""
    lo = functools.reduce(np.minimum, corners.swapaxes(0, 1))  # numpy is slow along a short axis
    hi = functools.reduce(np.maximum, corners.swapaxes(0, 1))
    bounds = np.hstack([lo - slack[:, None], hi + slack[:, None]])
    order = np.argsort(sheet, kind="stable")
    tree = _build_tree(bounds, order, np.searchsorted(sheet[order], np.arange(sheet.max(initial=-1) + 2)))
    corners = corners[order]
    return Facets(corners, unit(area_vectors(corners)), slack[order], sheet[order], bounds[order], *tree), order


def area_vectors(corners: Array) -> Array:
    return 0.5 * np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])


def _vertices(quads: Quads, groups: Array) -> Array:
    """Number the corners: alike by index within a face, and by position along the outlines of regions."""
    count = len(quads.block)
    if not count:
        return np.zeros((0, 4), int)
    owner = np.repeat(quads.block * (quads.face.max() + 1) + quads.face, 4)
    keys = np.column_stack([np.unique(owner, return_inverse=True)[1], quads.nodes.reshape(-1, 3)])
    numbers = np.ravel_multi_index(tuple(keys.T), keys.max(axis=0) + 1)
    _, firsts, label = np.unique(numbers, return_index=True, return_inverse=True)

    outline = firsts[quads.on_outline.ravel()[firsts]]
    edges = np.linalg.norm(np.roll(quads.corners, -1, axis=1) - quads.corners, axis=2)
    tolerance = TOLERANCE * np.maximum(edges[:, :2], edges[:, 2:]).min(axis=1)[outline // 4]
    points = quads.corners.reshape(-1, 3)[outline]
    a, b = outline[close_pairs(points, tolerance)]
    same = groups[a // 4] == groups[b // 4]
    return lowest_linked(len(firsts), label[a[same]], label[b[same]])[label].reshape(-1, 4)


@kernel
def _build_tree(bounds: Array, order: Array, sheets: Array) -> tuple[Array, Array, Array, Array, Array]:
    """A bounding-volume hierarchy: halve each sheet's facets in space until few are left.

    `sheets` are the places in `order` at which they start; `order` is permuted to match the leaves.
    """
    most = 2 * len(order)
    boxes = np.empty((most, 6))
    first, last, skip = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most, np.int64)
    roots = np.empty(len(sheets), np.int64)
    stack = np.empty((len(order) + 1, 2), np.int64)
    count = 0
    for sheet in range(len(sheets) - 1):
        roots[sheet] = count
        stack[0, 0], stack[0, 1] = sheets[sheet], sheets[sheet + 1]
        top = 1
        while top:
            top -= 1
            lo, hi = stack[top, 0], stack[top, 1]
            first[count], last[count] = lo, hi
            axis, middle = _measure(bounds, order[lo:hi], boxes[count])
            count += 1
            if hi - lo > LEAF:
                split = lo + _partition(bounds, order[lo:hi], axis, middle)
                if not lo < split < hi:
                    split = (lo + hi) // 2
                stack[top, 0], stack[top, 1] = split, hi
                stack[top + 1, 0], stack[top + 1, 1] = lo, split
                top += 2
    roots[-1] = count
    for n in range(count - 1, -1, -1):
        skip[n] = n + 1 if last[n] - first[n] <= LEAF else skip[skip[n + 1]]
    return boxes[:count].copy(), first[:count].copy(), last[:count].copy(), skip[:count].copy(), roots


@helper
def _measure(bounds: Array, members: Array, box: Array) -> tuple[int, float]:
    """Fill in the box round some facets. Returns the axis along which their centres spread most, and the middle."""
    axis, widest, middle = 0, -1.0, 0.0
    for m in range(3):
        box[m], box[m + 3] = np.inf, -np.inf
        least, greatest = np.inf, -np.inf
        for facet in members:
            box[m] = min(box[m], bounds[facet, m])
            box[m + 3] = max(box[m + 3], bounds[facet, m + 3])
            centre = 0.5 * (bounds[facet, m] + bounds[facet, m + 3])
            least, greatest = min(least, centre), max(greatest, centre)
        if greatest - least > widest:
            axis, widest, middle = m, greatest - least, 0.5 * (least + greatest)
    return axis, middle


@helper
def _partition(bounds: Array, members: Array, axis: int, middle: float) -> int:
    """Bring the facets whose centres lie below the middle to the front, and count them."""
    below = 0
    for n in range(len(members)):
        if 0.5 * (bounds[members[n], axis] + bounds[members[n], axis + 3]) < middle:
            members[n], members[below] = members[below], members[n]
            below += 1
    return below
