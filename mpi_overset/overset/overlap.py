"""Which grids overlap, and so what an unlabelled face must be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..mesh.block import Array, Region, starts
from ..mesh.geometry import midpoints
from ..mesh.grid import Grid, Patch
from ..mesh.planar import span_axis, span_direction
from ..parallel.team import Team
from .gaps import slits as slits
from .search import find
from .workshop import Workshop


@dataclass(frozen=True)
class Overlap:
    assumed: list[Patch]
    within_family: frozenset[tuple[int, int]]  # (receiver, donor) blocks that overlap although they are matched

    def complete(self, grid: Grid) -> Grid:
        return replace(grid, patches=[*grid.patches, *self.assumed])


@dataclass(frozen=True)
class Probe:
    """Gives the places in `points` of those that lie in a block."""

    block: int
    points: Array

    def __call__(self, shop: Workshop) -> Array:
        return find(shop.mesh(self.block), self.points, np.full(len(self.points), np.inf), 1e-6).which


def lapping_axes(grid: Grid, block: int) -> list[int]:
    """The directions along which a block that laps over itself may do so, the longest first."""
    faces = {patch.region.face for patch in grid.patches_of("overset") if patch.region.block == block}
    axes = [axis for axis in range(3) if {2 * axis, 2 * axis + 1} <= faces] or [0, 1, 2]
    return sorted(axes, key=lambda axis: -grid.blocks[block].cells[axis])


def holders(team: Team[Workshop], points: Array) -> list[Array]:
    """For each block, the places in `points` of those that it holds."""
    near = []
    for block in team.context.grid.blocks:
        lo, hi = block.bounds + 1e-6 * np.ptp(block.bounds, axis=0).max() * np.array([[-1], [1]])
        near.append(np.flatnonzero(((points >= lo) & (points <= hi)).all(axis=1)))
    asked = [b for b in range(len(near)) if len(near[b])]
    found = team.map([Probe(b, points[near[b]]) for b in asked], [team.context.grid.blocks[b].points for b in asked])
    for b, which in zip(asked, found, strict=True):
        near[b] = near[b][which]
    return near


def survey(team: Team[Workshop], bare: Sequence[Region]) -> Overlap:
    """Label the bare regions: overset where grids overlap, far field where they do not, symmetry across a 2-D span.

    A case that names no far field gets one on each region that no grid reaches at all.
    """
    grid = team.context.grid
    flat = span_direction(grid.blocks) is not None
    spans = [span[0] if flat and (span := span_axis(block)) else None for block in grid.blocks]
    assumed = [Patch(region, "symmetry", assumed=True) for region in bare if region.axis == spans[region.block]]
    bare = [region for region in bare if region.axis != spans[region.block]]
    regions = bare + [patch.region for patch in grid.patches_of("overset")]
    if not regions:
        return Overlap(assumed, frozenset())

    probes = [_just_outside(grid, region) for region in regions]
    first = starts([[len(points)] for points in probes])
    covered, within_family = np.zeros(len(regions), bool), set()
    for donor, held in enumerate(holders(team, np.concatenate(probes))):
        for n in np.unique(np.searchsorted(first, held, side="right") - 1):
            covered[n] = True
            if grid.components[regions[n].block] == grid.components[donor]:
                within_family.add((regions[n].block, donor))
    all_overset = covered.any() and bool(grid.patches_of("farfield"))
    for region, reached in zip(bare, covered, strict=False):
        assumed.append(Patch(region, "overset" if reached or all_overset else "farfield", assumed=True))
    return Overlap(assumed, frozenset(within_family))


def _just_outside(grid: Grid, region: Region) -> Array:
    xyz = grid.blocks[region.block].xyz
    outer, inner = (midpoints(xyz[region.nodes(depth)], (0, 1)).reshape(-1, 3) for depth in (0, 1))
    return outer + 0.25 * (outer - inner)
