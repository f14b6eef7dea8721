"""Walls as oriented facets, welded into sheets, under a tree of bounding boxes."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit import kernel
from ...mesh.block import Region, in_plane
from ...mesh.geometry import outward_vectors, unit
from ...mesh.grid import Grid, lowest_linked
from ...mesh.interfaces import ROUND_OFF, TOLERANCE
from ...mesh.pairs import close_pairs

LEAF = 4
MAX_TURN = 0.5  # radians: a sharper bend between facets is a corner, and says nothing about curvature


class Facets(NamedTuple):
    """Quadrilaterals, each taken as four triangles round its centre, in the order of the tree's leaves."""

    corners: Array  # [n, 4, 3], anticlockwise as seen from the flow
    normal: Array  # unit, into the flow
    slack: Array  # how far another grid's version of the same wall may lie
    sheet: Array
    bounds: Array  # [n, 6], widened by the slack
    # The tree in depth-first order, one root to a sheet.
    boxes: Array  # [m, 6], widened by the slack
    first: Array  # a node holds facets first <= n < last
    last: Array
    skip: Array  # the next node that is not below this one
    roots: Array  # each sheet's root, and then m


@dataclass(frozen=True)
class Quads:
    """Faces of a grid, before welding."""

    corners: Array
    slack: Array
    block: Array
    face: Array
    nodes: Array  # [n, 4, 3] each corner's index in its block
    on_outline: Array  # [n, 4] whether a corner is on the edge of its region

    def pick(self, which: Array) -> "Quads":
        return Quads(*(column[which] for column in vars(self).values()))

    @staticmethod
    def join(pieces: Sequence["Quads"]) -> "Quads":
        whole = np.zeros(0, int)
        none = Quads(np.zeros((0, 4, 3)), np.zeros(0), whole, whole, np.zeros((0, 4, 3), int), np.zeros((0, 4), bool))
        return Quads(*map(np.concatenate, zip(*(vars(piece).values() for piece in [none, *pieces]), strict=True)))


@dataclass(frozen=True)
class Surface:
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
        return np.stack(ring[:: -1 if clockwise else 1], axis=2).reshape(-1, 4, *values.shape[2:])

    count = normal.shape[0] * normal.shape[1]
    slacks = _slack(sheet, normal, distance).ravel()
    blocks, faces = np.full(count, region.block), np.full(count, region.face)
    quads = Quads(round_each(sheet), slacks, blocks, faces, round_each(index), round_each(outline))
    return quads.pick(normal.any(axis=2).ravel())


def _slack(sheet: Array, normal: Array, distance: float | None) -> Array:
    """Half a given distance; or three times the sag of a chord below its arc, and a little for flat walls."""
    slack, widths = np.zeros(normal.shape[:2]), []
    for axis in (0, 1):
        edges = np.linalg.norm(np.diff(sheet, axis=axis), axis=2)
        widths.append(np.maximum(edges[:, 1:], edges[:, :-1]) if axis == 0 else np.maximum(edges[1:], edges[:-1]))
        turn = np.linalg.norm(np.diff(normal, axis=axis), axis=2).swapaxes(0, axis)
        turn = np.pad(np.where(turn > 2 * MAX_TURN, 0, np.minimum(turn, MAX_TURN)), ((1, 1), (0, 0)))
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
    reach, each = slack[:, None], list(corners.swapaxes(0, 1))
    bounds = np.hstack([functools.reduce(np.minimum, each) - reach, functools.reduce(np.maximum, each) + reach])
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
    """Halve each sheet's facets in space until few are left, reordering `order` to match."""
    most = 2 * len(order)
    boxes, roots = np.empty((most, 6)), np.empty(len(sheets), np.int64)
    first, last, skip = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most, np.int64)
    waiting, middles = np.empty((len(order) + 1, 2), np.int64), np.empty((2, 3))
    count = 0
    for sheet in range(len(sheets) - 1):
        roots[sheet], top = count, 1
        waiting[0, 0], waiting[0, 1] = sheets[sheet], sheets[sheet + 1]
        while top:
            top -= 1
            lo, hi = waiting[top, 0], waiting[top, 1]
            first[count], last[count], axis = lo, hi, 0
            for m in range(3):
                boxes[count, m], boxes[count, m + 3], middles[0, m], middles[1, m] = np.inf, -np.inf, np.inf, -np.inf
                for f in order[lo:hi]:
                    boxes[count, m] = min(boxes[count, m], bounds[f, m])
                    boxes[count, m + 3] = max(boxes[count, m + 3], bounds[f, m + 3])
                    middles[0, m] = min(middles[0, m], bounds[f, m] + bounds[f, m + 3])
                    middles[1, m] = max(middles[1, m], bounds[f, m] + bounds[f, m + 3])
                if middles[1, m] - middles[0, m] > middles[1, axis] - middles[0, axis]:
                    axis = m
            count += 1
            if hi - lo > LEAF:
                split = lo
                for n in range(lo, hi):
                    if bounds[order[n], axis] + bounds[order[n], axis + 3] < (middles[0, axis] + middles[1, axis]) / 2:
                        order[n], order[split] = order[split], order[n]
                        split += 1
                split = split if lo < split < hi else (lo + hi) // 2
                waiting[top, 0], waiting[top + 1, 0], waiting[top + 1, 1] = split, lo, split
                top += 2
    roots[-1] = count
    for n in range(count - 1, -1, -1):
        skip[n] = n + 1 if last[n] - first[n] <= LEAF else skip[skip[n + 1]]
    return boxes[:count].copy(), first[:count].copy(), last[:count].copy(), skip[:count].copy(), roots
