"""Faces that were meant to meet node for node, and do not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from .block import Block, Index, Region, in_plane, index3, show_index, show_point
from .geometry import midpoints, outward_vectors, unit
from .grid import Grid
from .interfaces import Interface, match, tolerances
from .planar import span_direction

NEAR = 0.75  # of a face's width
OVERLAP = 1.5  # cells by which one block enters another, beyond which that is taken to be meant


@dataclass(frozen=True)
class NearMiss:
    interface: Interface
    gap: float  # the widest
    node: Index  # of the first block, where that is
    position: tuple[float, ...]

    def describe(self, blocks: Sequence[Block]) -> str:
        a, b = self.interface.a.describe(blocks), self.interface.b.describe(blocks)
        return f"{a} misses {b} by up to {self.gap:.3g}, at node {show_index(self.node)}, {show_point(self.position)}"


def _offsets(interface: Interface, blocks: Sequence[Block]) -> Array:
    here, there = (blocks[region.block].xyz[region.nodes()] for region in (interface.a, interface.b))
    return interface.align(there) - here


def _miss(interface: Interface, blocks: Sequence[Block]) -> NearMiss:
    gaps, node = np.linalg.norm(_offsets(interface, blocks), axis=2), np.array(interface.a.lo)
    node[list(in_plane(interface.a.face))] += np.unravel_index(gaps.argmax(), gaps.shape)
    return NearMiss(
        interface, float(gaps.max()), index3(node), tuple(blocks[interface.a.block].xyz[tuple(node)].tolist())
    )


def mismatch_of(interface: Interface, blocks: Sequence[Block]) -> NearMiss | None:
    """How an interface that a file states fails to match, if it does."""
    gaps = np.linalg.norm(_offsets(interface, blocks), axis=2)
    widest = np.maximum.reduce([gaps[:-1, :-1], gaps[1:, :-1], gaps[:-1, 1:], gaps[1:, 1:]]).ravel()
    return _miss(interface, blocks) if (widest > tolerances(blocks, interface.a)).any() else None


def near_misses(grid: Grid, bare: Sequence[Region]) -> list[NearMiss]:
    """Among the regions that met nothing."""
    found, is_flat = [], span_direction(grid.blocks) is not None
    bare = [region for region in bare if not (is_flat and grid.blocks[region.block].cells[region.axis] == 1)]
    for interface in match(grid.blocks, grid.handedness, bare, slack=NEAR)[0] if bare else ():
        region, xyz = interface.a, grid.blocks[interface.a.block].xyz
        cells = xyz.shape[region.axis] - 1
        inward = -unit(outward_vectors(xyz, region, grid.handedness[region.block]))
        entered, depth = (
            (midpoints(step, (0, 1)) * inward).sum()
            for step in (_offsets(interface, grid.blocks), xyz[region.nodes(1)] - xyz[region.nodes()])
        )
        found += [_miss(interface, grid.blocks)] * bool(
            entered < min(OVERLAP, 0.5 * cells) * depth and _runs_to_the_edges(interface, bare)
        )
    return found


def _runs_to_the_edges(interface: Interface, bare: Sequence[Region]) -> bool:
    """Faces that were meant to meet stay close until one of them ends; the two sides of a thin body draw apart."""

    def ends(region: Region, axis: int) -> list[bool]:
        alike = [other for other in bare if (other.block, other.face) == (region.block, region.face)]
        holders = [other for other in alike if region.clipped(other.lo, other.hi)]
        return [
            any(o.lo[axis] == region.lo[axis] for o in holders),
            any(o.hi[axis] == region.hi[axis] for o in holders),
        ]

    return all(
        np.logical_or(ends(interface.a, m), ends(interface.b, interface.axes[m])[:: interface.signs[m]]).all()
        for m in in_plane(interface.a.face)
    )
