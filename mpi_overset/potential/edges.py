"""Find the trailing edges of a grid's walls, sharp or blunt, from their shape alone."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..mesh.block import show_point
from ..mesh.boundary_types import WALL_TYPES
from ..mesh.geometry import outward_vectors, unit
from ..mesh.grid import Grid, lowest_linked
from ..mesh.pairs import close_pairs

SHARP = -0.15  # the greatest cosine between the normals on the two sides of an edge
AFT = 0.3  # the least x of the unit vector that halves it
BASE = 0.5  # the least x of the normal of a facet in a blunt edge's base
THICKEST = 0.06  # of a base, over the length of its wall


@dataclass(frozen=True)
class Facets:
    """The wall faces."""

    corners: Array  # [n, 4, 3], in order round each
    normal: Array  # unit, into the flow
    cell: Array  # the number of the cell on each
    status: Array  # and its IBLANK
    system: Array  # the first of the blocks that are matched to that cell's

    @classmethod
    def of(cls, grid: Grid, iblanks: Sequence[Array]) -> "Facets":
        found = [(np.zeros((0, 4, 3)), np.zeros((0, 3)), *np.zeros((3, 0), int))]
        for region in (patch.region for patch in grid.patches_of(*WALL_TYPES)):
            block = grid.blocks[region.block]
            sheet, picks = block.xyz[region.nodes()], region.cells()
            corners = np.stack([sheet[:-1, :-1], sheet[1:, :-1], sheet[1:, 1:], sheet[:-1, 1:]], axis=2)
            normal = -unit(outward_vectors(block.xyz, region, grid.handedness[region.block]))
            i, j, k = np.ix_(*(np.atleast_1d(np.arange(n)[pick]) for n, pick in zip(block.cells, picks, strict=True)))
            cell = (grid.cell_starts[region.block] + (i * block.cells[1] + j) * block.cells[2] + k).ravel()
            labels = cell, iblanks[region.block][picks].ravel(), np.full(len(cell), grid.components[region.block])
            found.append((corners.reshape(-1, 4, 3), normal.reshape(-1, 3), *labels))
        return cls(*map(np.concatenate, zip(*found, strict=True)))

    def ends(self, sides: Array) -> Array:
        """[n, 2, 3] of sides, which are numbered four to a facet."""
        return self.corners[sides[:, None] // 4, (sides[:, None] + [0, 1]) % 4]

    def inward(self, sides: Array) -> Array:
        """From the middle of each side to that of the opposite one."""
        return (self.ends(sides ^ 2) - self.ends(sides)).mean(axis=1)

    @functools.cached_property
    def twins(self) -> Array:
        """For each side, the one that it is joined to; -1 unless there is just one."""
        sides = np.arange(4 * len(self.cell))
        ends, twins = self.ends(sides), np.full(len(sides), -1)
        sizes = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        sides = sides[(sizes > 0) & self.normal.any(axis=1).repeat(4)]
        radii = 0.02 * np.minimum(sizes[sides], np.linalg.norm(self.inward(sides), axis=1))
        a, b = sides[close_pairs(ends[sides].mean(axis=1), radii)]
        a, b = (own[self.system[a // 4] == self.system[b // 4]] for own in (a, b))
        twins[a], twins[b] = b, a
        return np.where(np.bincount(np.append(a, b), minlength=len(twins)) == 1, twins, -1)


@dataclass(frozen=True)
class Edges:
    """Segments of trailing edge, each between two wall cells."""

    ends: Array  # [n, 2, 3]
    aft: Array  # [n, 3] halves the edge, and is as long as the facets beside it
    cells: Array  # [n, 2]: on the side that aft x (second end - first) points to, and then on the other
    system: Array

    def pick(self, which: Array) -> "Edges":
        return Edges(*(column[which] for column in vars(self).values()))


NO_EDGES = Edges(np.zeros((0, 2, 3)), np.zeros((0, 3)), np.zeros((0, 2), int), np.zeros(0, int))


def trailing_edges(facets: Facets, origin: str) -> Edges:
    twins = facets.twins
    pairs = np.concatenate([_sharp(facets, twins), _blunt(facets, twins)], axis=1)
    upper, lower = facets.ends(pairs[0]), facets.ends(pairs[1])
    is_reversed = (np.diff(upper, axis=1) * np.diff(lower, axis=1)).sum(axis=2, keepdims=True) < 0
    ends = 0.5 * (upper + np.where(is_reversed, lower[:, ::-1], lower))
    inward = np.stack([facets.inward(sides) for sides in pairs])
    aft = -unit(unit(inward).sum(axis=0)) * np.linalg.norm(inward, axis=2, keepdims=True).mean(axis=0)
    normals, across = facets.normal[pairs // 4], np.cross(aft, ends[:, 1] - ends[:, 0])
    pairs = np.where((across * (normals[0] - normals[1])).sum(axis=1) > 0, pairs, pairs[::-1]) // 4
    found = Edges(ends, aft, facets.cell[pairs.T], facets.system[pairs[0]])
    return found.pick(_once_each(found, facets.status[pairs], origin))


def _sharp(facets: Facets, twins: Array) -> Array:
    """[2, n]: the joined sides at which the wall folds back on itself, and points aft."""
    a = np.flatnonzero(twins > np.arange(len(twins)))
    a = a[(facets.normal[a // 4] * facets.normal[twins[a] // 4]).sum(axis=1) < SHARP]
    pairs = np.stack([a, twins[a]])
    tangent, inward = unit(np.diff(facets.ends(a), axis=1)[:, 0]), np.stack([facets.inward(own) for own in pairs])
    inward = unit(inward - tangent * (inward * tangent).sum(axis=2, keepdims=True))
    is_convex = (facets.normal[a // 4] * inward[1]).sum(axis=1) < 0.1
    return pairs[:, is_convex & (-unit(inward.sum(axis=0))[:, 0] > AFT)]


def _blunt(facets: Facets, twins: Array) -> Array:
    """Walk across each narrow base that faces aft, from the side before it to the side beyond."""
    is_base, joined = facets.normal[:, 0] > BASE, np.flatnonzero(twins >= 0)
    walls, x = lowest_linked(len(is_base), joined // 4, twins[joined] // 4), facets.corners[:, :, 0]
    front, rear = np.full(len(walls), np.inf), np.full(len(walls), -np.inf)
    np.minimum.at(front, walls, x.min(axis=1))
    np.maximum.at(rear, walls, x.max(axis=1))
    first = joined[~is_base[joined // 4] & is_base[twins[joined] // 4]]
    at = twins[first]
    room = THICKEST * (rear - front)[walls[first // 4]]
    found = [np.zeros((2, 0), int)]
    while len(first):
        room = room - np.linalg.norm(facets.inward(at), axis=1)
        at = twins[at ^ 2]  # across the facet, and into the next
        first, at, room = (own[(at >= 0) & (room > 0)] for own in (first, at, room))
        found.append(np.stack([first, at])[:, ~is_base[at // 4] & (first < at)])
        first, at, room = (own[is_base[at // 4]] for own in (first, at, room))
    pairs = np.concatenate(found, axis=1)
    return pairs[:, facets.normal[pairs // 4].prod(axis=0).sum(axis=1) < SHARP]


def _once_each(found: Edges, status: Array, origin: str) -> Array:
    """The segments between computed cells. Where grids overlap on an edge, the first grid's stand."""
    middles, spans = found.ends.mean(axis=1), found.ends[:, 1] - found.ends[:, 0]
    sizes, chords = np.linalg.norm(spans, axis=1), np.linalg.norm(found.aft, axis=1)

    def is_covered(n: int, by: Array, within: float) -> bool:
        along = np.abs(((middles - middles[n]) * unit(spans)).sum(axis=1))
        aside = np.linalg.norm(np.cross(middles - middles[n], unit(spans)), axis=1)
        return bool((by & (along < within * sizes) & (aside < np.maximum(chords, chords[n]) + 0.2 * along)).any())

    kept = (status == 1).all(axis=0)
    for n in np.flatnonzero(kept).tolist():
        kept[n] = not is_covered(n, kept & (found.system < found.system[n]), 0.5)
    for n in np.flatnonzero(~kept & (status != 0).all(axis=0)).tolist():
        if not is_covered(n, kept, 3):
            raise InputError(
                f"{origin}: no grid computes both sides of the trailing edge at {show_point(middles[n])}, so the Kutta "
                "condition has no place. Set overset.level2: false for that grid, or use the Euler equations"
            )
    return kept
