"""Symmetry planes that other grids reach through."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...mesh.block import Block
from ...mesh.geometry import outward_vectors, unit
from ...mesh.grid import Grid


class Plane(NamedTuple):
    normal: Array  # out of the flow
    height: float
    tolerance: float
    owners: set[int]  # the components that have a face on it


def pierced_planes(grid: Grid) -> list[Plane]:
    """The flat symmetry planes that have grid points beyond them."""
    planes: list[Plane] = []
    for region in (patch.region for patch in grid.patches_of("symmetry")):
        xyz = grid.blocks[region.block].xyz
        normal = unit(outward_vectors(xyz, region, grid.handedness[region.block]).sum(axis=(0, 1)))
        heights, tolerance = xyz[region.nodes()] @ normal, 1e-6 * float(np.abs(xyz[region.nodes()]).max())
        if np.ptp(heights) <= tolerance:
            alike = (
                p
                for p in planes
                if normal @ p.normal > 1 - 1e-8 and abs(heights.mean() - p.height) <= tolerance + p.tolerance
            )
            if (plane := next(alike, None)) is None:
                planes.append(plane := Plane(normal, float(heights.mean()), tolerance, set()))
            plane.owners.add(int(grid.components[region.block]))
    return [plane for plane in planes if any(_pierces(plane, block) for block in grid.blocks)]


def beyond(plane: Plane, xyz: Array) -> Array:
    return xyz @ plane.normal > plane.height + 10 * plane.tolerance


def _pierces(plane: Plane, block: Block) -> bool:
    furthest = np.where(plane.normal > 0, block.bounds[1], block.bounds[0])
    return bool(beyond(plane, furthest) and beyond(plane, block.xyz).any())


def cutting_planes(grid: Grid, planes: list[Plane], block: int) -> list[Plane]:
    """Those that end the domain for a block. A grid with a far field of its own says for itself where that is."""
    family = grid.components[block]
    if any(grid.components[patch.region.block] == family for patch in grid.patches_of("farfield") if not patch.assumed):
        return []
    return [plane for plane in planes if family not in plane.owners and _pierces(plane, grid.blocks[block])]
