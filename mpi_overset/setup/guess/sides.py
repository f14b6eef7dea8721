"""The shape of a boundary region and of the cells beside it."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...mesh.block import Region, in_plane, index3, rectangles
from ...mesh.geometry import midpoints, outward_vectors, unit
from ...mesh.grid import Grid

GATHERED, TIGHTLY = 0.5, 0.05  # the first cell's height over that of the cells midway across the block
FLATNESS = 3e-3  # of a face's size; grid generators leave a symmetry plane this far from flat
SHORTEST_RUN = 3  # cells; a face is not split into narrower strips

Window = tuple[slice, slice]


@dataclass(frozen=True)
class Guess:
    region: Region
    kind: str
    reason: str
    settings: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Side:
    """Arrays are over the region's faces."""

    grid: Grid
    region: Region

    @property
    def family(self) -> int:
        """The same for all blocks that are joined by matched interfaces."""
        return int(self.grid.components[self.region.block])

    def sheet(self, depth: int = 0) -> Array:
        return np.asarray(self.grid.blocks[self.region.block].xyz[self.region.nodes(depth)])

    @functools.cached_property
    def centres(self) -> Array:
        return midpoints(self.sheet(), (0, 1))

    @functools.cached_property
    def vectors(self) -> Array:
        block = self.region.block
        return outward_vectors(self.grid.blocks[block].xyz, self.region, self.grid.handedness[block])

    @functools.cached_property
    def normals(self) -> Array:
        return unit(self.vectors)

    @functools.cached_property
    def areas(self) -> Array:
        return np.linalg.norm(self.vectors, axis=2)

    @functools.cached_property
    def normal(self) -> Array:
        """The mean outward normal, by area: of unit length if the side is flat, and zero if it is closed."""
        return self.vectors.sum(axis=(0, 1)) / self.areas.sum()

    @functools.cached_property
    def bounds(self) -> Array:
        nodes = self.sheet()
        return np.array([nodes.min(axis=(0, 1)), nodes.max(axis=(0, 1))])

    @functools.cached_property
    def edges(self) -> list[Array]:
        """Each face's length along the region's two directions, leaving out the span of a 2-D grid."""
        cells = self.grid.blocks[self.region.block].cells
        along = [m for m, axis in enumerate(in_plane(self.region.face)) if cells[axis] > 2] or [0, 1]
        return [np.linalg.norm(midpoints(np.diff(self.sheet(), axis=m), (1 - m,)), axis=2) for m in along]

    @functools.cached_property
    def widths(self) -> Array:
        return np.min(self.edges, axis=0)

    @functools.cached_property
    def size(self) -> float:
        """The side's width, if it is a strip."""
        return float(min(np.sqrt(self.areas.sum()), np.ptp(self.bounds, axis=0).max()))

    def heights(self, depth: int = 0) -> Array:
        return np.linalg.norm(midpoints(self.sheet(depth + 1) - self.sheet(depth), (0, 1)), axis=2)

    @functools.cached_property
    def gathering(self) -> float:
        """Under 1 where the cells get thinner toward the side."""
        middle = self.grid.blocks[self.region.block].cells[self.region.axis] // 2
        return float(np.median(self.heights() / np.maximum(self.heights(middle), 1e-300)))

    @functools.cached_property
    def is_flat(self) -> bool:
        if np.linalg.norm(self.normal) < 0.99:
            return False
        return bool(np.ptp(self.sheet() @ unit(self.normal)) <= FLATNESS * self.size)

    @functools.cached_property
    def is_concave(self) -> bool:
        """Whether it curves round a space that its block leaves empty."""
        offsets = self.centres - np.average(self.centres.reshape(-1, 3), axis=0, weights=self.areas.ravel())
        scale = (self.areas * np.linalg.norm(offsets, axis=2)).sum()
        is_closed = np.linalg.norm(self.normal) < 0.2  # then the sum is its volume, however thin the body
        return not self.is_flat and bool((offsets * self.vectors).sum() < -(0.002 if is_closed else 0.02) * scale)

    @property
    def looks_solid(self) -> bool:
        """By signs that hold even where another grid covers it."""
        return self.gathering < TIGHTLY or (self.is_concave and self.gathering < 1.05)

    def part(self, window: Window) -> "Side":
        """The faces that `window` picks from this side's arrays."""
        lo, hi = list(self.region.lo), list(self.region.hi)
        for axis, span in zip(in_plane(self.region.face), window, strict=True):
            lo[axis], hi[axis] = self.region.lo[axis] + span.start, self.region.lo[axis] + span.stop
        return Side(self.grid, replace(self.region, lo=index3(lo), hi=index3(hi)))

    def touches(self, other: "Side") -> bool:
        """Whether the two share an edge of one block."""
        ours, theirs = self.region, other.region
        lo, hi = np.maximum(ours.lo, theirs.lo), np.minimum(ours.hi, theirs.hi)
        return ours.block == theirs.block and bool((lo <= hi).all() and (lo < hi).any())

    def continues(self, other: "Side") -> bool:
        """Whether the two meet at two corners, as across an interface, with no kink and the same clustering."""
        if not 0.7 < self.gathering / other.gathering < 1.4:
            return False
        ends = np.ix_([0, -1], [0, -1])
        apart = np.linalg.norm(self.sheet()[ends].reshape(4, 1, 3) - other.sheet()[ends].reshape(4, 3), axis=2)
        is_smooth = self.normals[ends].reshape(4, 3) @ other.normals[ends].reshape(4, 3).T > 0.9
        return bool(((apart < 1e-4 * self.size) & is_smooth).any(axis=1).sum() >= 2)


@dataclass(frozen=True)
class Nearest:
    """The nearest wall face to each of some points."""

    normal: Array  # into the body
    height: Array  # of the first cell there
    depth: Array  # of the point, into the body
    is_over: Array  # the point is over or under the wall, and not beyond its edge


class Walls:
    def __init__(self, sides: Sequence[Side]):
        from scipy.spatial import KDTree

        corners = np.concatenate([side.bounds for side in sides])
        self.bounds = np.array([corners.min(axis=0), corners.max(axis=0)])
        self._centres = np.concatenate([side.centres.reshape(-1, 3) for side in sides])
        self._normals = np.concatenate([side.normals.reshape(-1, 3) for side in sides])
        self._heights = np.concatenate([side.heights().ravel() for side in sides])
        self._lengths = np.concatenate([np.max(side.edges, axis=0).ravel() for side in sides])
        self._tree = KDTree(self._centres)

    def nearest(self, points: Array) -> Nearest:
        distance, face = self._tree.query(points)
        depth = ((points - self._centres[face]) * self._normals[face]).sum(axis=1)
        is_over = distance < 1.5 * np.abs(depth) + self._lengths[face]
        return Nearest(self._normals[face], self._heights[face], depth, is_over)


def family_bounds(grid: Grid, family: int | None = None) -> Array:
    """The lowest and highest corner of one family of matched blocks, or of all the blocks."""
    blocks = [block for block, own in zip(grid.blocks, grid.components, strict=True) if family in (None, own)]
    corners = np.concatenate([block.bounds for block in blocks])
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def split(mask: Array) -> list[tuple[Window, bool]]:
    """A few rectangles that follow a mask, each with the mask's value there. Specks and ragged edges are lost."""
    simpler = [np.full(mask.shape, mask.mean() > 0.5)]
    for axis in (0, 1):
        rows = _without_short_runs(mask.mean(axis=1 - axis) > 0.5)
        simpler.append(np.broadcast_to(np.expand_dims(rows, 1 - axis), mask.shape))
    for value in (True, False):
        rows, columns = (_without_short_runs((mask == value).any(axis=1 - axis)) for axis in (0, 1))
        simpler.append(np.outer(rows, columns) == value)
    errors = [np.mean(each != mask) for each in simpler]
    best = next(each for each, error in zip(simpler, errors, strict=True) if error <= min(errors) + 0.02)
    return [(window, value) for value in (True, False) for window in rectangles(best == value)]


def _without_short_runs(line: Array) -> Array:
    line = line.copy()
    while len(changes := np.flatnonzero(np.diff(line)) + 1):
        ends = np.concatenate([[0], changes, [len(line)]])
        shortest = int(np.diff(ends).argmin())
        if ends[shortest + 1] - ends[shortest] >= SHORTEST_RUN:
            break
        line[ends[shortest] : ends[shortest + 1]] ^= True
    return line
