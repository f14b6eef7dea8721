"""Holes and receivers that the user places: by index range, by box, by index surface, or by a file's IBLANK."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.jit import kernel
from ...core.vector import dot, row, sub
from ...mesh.geometry import midpoints
from ...mesh.grid import Grid
from ...mesh.pose import UNMOVED, Pose
from ..lattice import Lattice
from ..rules import ManualCutter, NodeBox
from .facet_queries import ANY_ANGLE, ANY_WAY, choose_all, nearest_of_all, on_wall_tolerance
from .surface import Facets, Quads, region_quads, weld


def in_ranges(lattice: Lattice, ranges: Sequence[Sequence[NodeBox]]) -> Array:
    """Flag the points in each block's node ranges. A range one node thick takes the cells that it touches."""
    flags = np.zeros(lattice.size, bool)
    for block, boxes in enumerate(ranges):
        for lo, hi in boxes:
            picks = tuple(_points_between(a, b, on_cells=bool(lattice.pad)) for a, b in zip(lo, hi, strict=True))
            lattice.view(flags, block)[lattice.inner][picks] = True
    return lattice.synchronise(flags)


def _points_between(first: int, last: int, on_cells: bool) -> slice:
    """The nodes or the cells in a range of nodes."""
    if not on_cells:
        return slice(first, last + 1)
    if first < last:
        return slice(first, last)
    return slice(max(first - 1, 0), first + 1)


def from_file(lattice: Lattice, blocks: Sequence[int]) -> Array:
    """Flag the nodes whose IBLANK is 0, or the cells that have such a corner."""
    flags = np.zeros(lattice.size, bool)
    for block in blocks:
        blank = np.asarray(lattice.grid.blocks[block].iblank == 0)
        if lattice.pad:
            blank = midpoints(blank.astype("f4"), (0, 1, 2)) > 0
        lattice.view(flags, block)[lattice.inner] = blank
    return lattice.synchronise(flags)


def surface_quads(grid: Grid, cutter: ManualCutter) -> Quads:
    return Quads.join([region_quads(grid, region) for region in cutter.surfaces])


def cut(quads: Quads, boxes: Sequence[Array], xyz: Array, pose: Pose = UNMOVED) -> Array:
    """Flag the points inside a box, or behind the nearest of the surfaces.

    The surfaces need not close: the hole ends at their bounding box. All boxes turn with the cutter's `pose`.
    """
    if not pose.is_same(UNMOVED):
        back = pose.inverse()
        quads, xyz = replace(quads, corners=back.points(quads.corners)), back.points(xyz)
    points, holes = xyz.reshape(-1, 3), np.zeros(xyz.shape[:3], bool)
    for box in boxes:
        holes.reshape(-1)[_within(points, box)] = True
    if len(quads.block):
        near = _within(points, reach_of(quads))
        surface = weld(quads, np.zeros(len(quads.block), int))
        holes.reshape(-1)[near] |= _behind_nearest(surface.facets, choose_all(surface.facets), points[near])
    return holes


def reach_of(quads: Quads) -> Array:
    """The box [2, 3] within which some surfaces cut."""
    box = np.array([quads.corners.min(axis=(0, 1)), quads.corners.max(axis=(0, 1))])
    size = np.ptp(box, axis=0)
    is_flat = size <= 1e-6 * size.max()  # a plane's box has no inside, so it is made as deep as it is wide
    margin = np.where(is_flat, 1.0, 1e-6) * size.max()
    return box + np.array([-margin, margin])


def _within(points: Array, box: Array) -> Array:
    return np.flatnonzero(((points >= box[0]) & (points <= box[1])).all(axis=1))


@kernel
def _behind_nearest(facets: Facets, every: Array, points: Array) -> Array:
    behind = np.empty(len(points), np.bool_)
    for n in range(len(points)):
        p = row(points, n)
        facet, q = nearest_of_all(facets, every, p, np.inf, ANY_WAY, ANY_ANGLE)
        behind[n] = dot(sub(q, p), row(facets.normal, facet)) > on_wall_tolerance(facets, facet, p)
    return behind
