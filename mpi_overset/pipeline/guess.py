"""What a face that meets nothing is likely to be, from its shape and the cells beside it."""

import numpy as np

from ..mesh.block import Array, Region
from ..mesh.geometry import midpoints, outward_vectors, unit
from ..mesh.grid import Grid, Patch
from ..mesh.planar import span_direction

GATHERED, TIGHTLY = 0.5, 0.05  # the first cell's height over that of the cells midway across the block


def guess(grid: Grid, patch: Patch) -> tuple[str, str]:
    """A type for a patch whose type was assumed, and the reason."""
    region, xyz = patch.region, grid.blocks[patch.region.block].xyz
    if patch.kind == "symmetry":
        return "symmetry", "a side of a 2-D grid"
    vectors, centres = (
        outward_vectors(xyz, region, grid.handedness[region.block]),
        midpoints(xyz[region.nodes()], (0, 1)),
    )
    area, normal = np.linalg.norm(vectors, axis=2).sum(), unit(vectors.sum(axis=(0, 1)))
    offsets, cells = centres - centres.mean(axis=(0, 1)), grid.blocks[region.block].cells[region.axis]
    is_flat = np.abs(offsets @ normal).max() <= 1e-5 * np.sqrt(area)
    height = float(np.median(_heights(xyz, region, 0) / np.maximum(_heights(xyz, region, cells // 2), 1e-300)))
    is_concave = (offsets * vectors).sum() < -0.02 * area * np.linalg.norm(offsets, axis=2).mean()
    if is_flat and _is_mirror(grid, normal, float(centres[0, 0] @ normal)) and height > TIGHTLY:
        return "symmetry", "flat, through the origin, with the whole grid on one side"
    if height < (TIGHTLY if patch.kind == "overset" and not is_concave else GATHERED):
        return "wall", "the cells gather toward it"
    if not is_flat and is_concave and height < 1.05:
        return "wall", "it curves round a space that the block leaves empty"
    if patch.kind == "overset":
        return "overset", "another grid lies beyond it"
    return "farfield", "nothing lies beyond it; in a duct it is a wall, an inflow or an outflow"


def _heights(xyz: Array, region: Region, depth: int) -> Array:
    return np.linalg.norm(xyz[region.nodes(depth + 1)] - xyz[region.nodes(depth)], axis=2)


def _is_mirror(grid: Grid, normal: Array, offset: float) -> bool:
    bounds = np.concatenate([block.bounds for block in grid.blocks])
    size = np.ptp(bounds, axis=0).max()
    is_lateral = np.abs(normal[1:]).max() > 1 - 1e-6 and span_direction(grid.blocks) is None
    return bool(is_lateral and max(abs(offset), (bounds @ normal).max()) <= 1e-5 * size)
