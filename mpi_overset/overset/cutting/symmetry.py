"""Symmetry planes that other grids reach through."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...core.arrays import Array
from ...mesh.block import Block, Region
from ...mesh.geometry import outward_vectors, unit
from ...mesh.grid import Grid
from ...mesh.pose import MovedBlock, Pose


class Plane(NamedTuple):
    normal: Array  # out of the flow
    height: float
    tolerance: float
    owners: set[int]  # the components that have a face on it

    def moved(self, pose: Pose) -> "Plane":
        normal = pose.rotation @ self.normal
        return self._replace(normal=normal, height=self.height + float(normal @ pose.shift))


_PLANES: WeakKeyDictionary[Block, dict[Region, Plane | None]] = WeakKeyDictionary()


def pierced_planes(grid: Grid) -> list[Plane]:
    """The flat symmetry planes that have grid points beyond them."""
    return [plane for plane in flat_planes(grid) if any(pierces(plane, block) for block in grid.blocks)]


def flat_planes(grid: Grid) -> list[Plane]:
    planes: list[Plane] = []
    for patch in grid.patches_of("symmetry"):
        region = patch.region
        plane = _plane_of(grid.blocks[region.block], region, grid.handedness[region.block])
        if plane is None:
            continue
        plane = plane._replace(owners={int(grid.components[region.block])})
        same = next((known for known in planes if _coincide(known, plane)), None)
        if same is None:
            planes.append(plane)
        else:
            same.owners.update(plane.owners)
    return planes


def _plane_of(block: Block, region: Region, handedness: int) -> Plane | None:
    """None if the region is not flat. It is found once for a block, however that moves."""
    if isinstance(block, MovedBlock):
        plane = _plane_of(block.source, region, handedness)
        return plane and plane.moved(block.pose)
    known = _PLANES.setdefault(block, {})
    if region not in known:
        nodes = block.xyz[region.nodes()]
        normal = unit(outward_vectors(block.xyz, region, handedness).sum(axis=(0, 1)))
        heights, tolerance = nodes @ normal, 1e-6 * float(np.abs(nodes).max())
        is_flat = np.ptp(heights) <= tolerance
        known[region] = Plane(normal, float(heights.mean()), tolerance, set()) if is_flat else None
    return known[region]


def _coincide(a: Plane, b: Plane) -> bool:
    return bool(a.normal @ b.normal > 1 - 1e-8 and abs(a.height - b.height) <= a.tolerance + b.tolerance)


def beyond(plane: Plane, xyz: Array) -> Array:
    return xyz @ plane.normal > plane.height + 10 * plane.tolerance


def pierces(plane: Plane, block: Block) -> bool:
    furthest = np.where(plane.normal > 0, block.bounds[1], block.bounds[0])
    return bool(beyond(plane, furthest) and beyond(plane, block.xyz).any())


def cutting_planes(grid: Grid, planes: list[Plane], block: int) -> list[Plane]:
    """Those that end the domain for a block. A grid with a far field of its own says for itself where that is."""
    family = grid.components[block]
    if any(grid.components[patch.region.block] == family for patch in grid.patches_of("farfield") if not patch.assumed):
        return []
    return [plane for plane in planes if family not in plane.owners and pierces(plane, grid.blocks[block])]
