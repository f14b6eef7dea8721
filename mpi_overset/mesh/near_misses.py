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

NEAR = 0.75  # of a face's width: how far apart the nodes of a near miss may be
MEANT_OVERLAP = 1.5  # cells: a block that enters another by more than this is meant to overlap it


@dataclass(frozen=True)
class NearMiss:
    """An interface whose two sides lie too far apart to be matched."""

    interface: Interface
    gap: float  # the widest between two nodes that should coincide
    node: Index  # where that is, in the block of side a
    position: tuple[float, ...]  # of that node

    def describe(self, blocks: Sequence[Block]) -> str:
        a, b = self.interface.a.describe(blocks), self.interface.b.describe(blocks)
        return f"{a} misses {b} by up to {self.gap:.3g}, at node {show_index(self.node)}, {show_point(self.position)}"


def mismatch_of(interface: Interface, blocks: Sequence[Block]) -> NearMiss | None:
    """How an interface that a grid file declares fails to match, if it does."""
    gaps = np.linalg.norm(_offsets(interface, blocks), axis=2)
    widest = np.maximum.reduce([gaps[:-1, :-1], gaps[1:, :-1], gaps[:-1, 1:], gaps[1:, 1:]]).ravel()
    return _measured(interface, blocks) if (widest > tolerances(blocks, interface.a)).any() else None


def near_misses(grid: Grid, bare: Sequence[Region]) -> list[NearMiss]:
    """The near misses among the `bare` regions, which are neither matched nor labelled."""
    if span_direction(grid.blocks) is not None:  # the two planes of a 2-D grid are not meant to meet anything
        bare = [region for region in bare if grid.blocks[region.block].cells[region.axis] != 1]
    if not bare:
        return []
    loose_matches, _ = match(grid.blocks, grid.handedness, bare, slack=NEAR)
    return [
        _measured(interface, grid.blocks)
        for interface in loose_matches
        if _overlaps_too_little(grid, interface) and _runs_to_the_edges(interface, bare)
    ]


def _offsets(interface: Interface, blocks: Sequence[Block]) -> Array:
    """From each node of side a to its partner on side b."""
    here, there = (blocks[region.block].xyz[region.nodes()] for region in (interface.a, interface.b))
    return interface.align(there) - here


def _measured(interface: Interface, blocks: Sequence[Block]) -> NearMiss:
    gaps = np.linalg.norm(_offsets(interface, blocks), axis=2)
    node = np.array(interface.a.lo)
    node[list(in_plane(interface.a.face))] += np.unravel_index(gaps.argmax(), gaps.shape)
    position = blocks[interface.a.block].xyz[tuple(node)]
    return NearMiss(interface, float(gaps.max()), index3(node), tuple(position.tolist()))


def _overlaps_too_little(grid: Grid, interface: Interface) -> bool:
    """Whether side b enters the block of side a by too little for the two to be meant as overset grids."""
    region = interface.a
    block = grid.blocks[region.block]
    inward = -unit(outward_vectors(block.xyz, region, grid.handedness[region.block]))
    entered = (midpoints(_offsets(interface, grid.blocks), (0, 1)) * inward).sum()
    first_cell = (midpoints(block.xyz[region.nodes(1)] - block.xyz[region.nodes()], (0, 1)) * inward).sum()
    return bool(entered < min(MEANT_OVERLAP, 0.5 * block.cells[region.axis]) * first_cell)


def _runs_to_the_edges(interface: Interface, bare: Sequence[Region]) -> bool:
    """Faces that were meant to meet stay close until one of them ends; the two sides of a thin body draw apart."""

    def reaches_edge(region: Region, axis: int) -> list[bool]:
        """At its low and at its high end along an axis, whether a region ends where a bare one round it does."""
        around = [other for other in bare if region.overlap(other)]
        return [
            any(other.lo[axis] == region.lo[axis] for other in around),
            any(other.hi[axis] == region.hi[axis] for other in around),
        ]

    for axis in in_plane(interface.a.face):
        ours = reaches_edge(interface.a, axis)
        theirs = reaches_edge(interface.b, interface.axes[axis])
        if interface.signs[axis] < 0:
            theirs.reverse()
        if not np.logical_or(ours, theirs).all():
            return False
    return True
