"""A rank's cells in boxes that are small enough for numpy to work on whole."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from ...fv.domain import Domain
from ...fv.layout import Slot
from ...mesh.block import Index, index3

CELLS = 50_000  # in a chunk, at most
LAPS = 4  # chunks, at least, along each axis of a block that laps over itself, so that no chunk does


@dataclass(frozen=True)
class Chunk:
    """Cells are named by their indices [n, 3] within it."""

    block: int
    lo: Index  # in the block
    cells: Index
    nodes: Array
    handedness: int
    slot: Slot  # of its piece of the block
    origin: int  # the place of its first cell

    def places(self, cells: Array) -> Array:
        return self.origin + cells @ self.slot.strides

    def view(self, values: Array, step: int = 0) -> Array:
        """Its cells [..., i, j, k] of one of the rank's arrays; or the neighbours that are a `step` from them."""
        return replace(self.slot, cells=self.cells, origin=self.origin + step).view(values)

    def corners(self, cells: Array, on_nodes: Array | None = None) -> Array:
        """[2, 2, 2, n, ...]: the nodes of some cells, or other values that are given on the chunk's nodes."""
        values = self.nodes if on_nodes is None else on_nodes
        i, j, k = cells.T
        gathered = np.array([values[i + a, j + b, k + c] for a, b, c in np.ndindex(2, 2, 2)])
        return gathered.reshape(2, 2, 2, *gathered.shape[1:])

    def faces(self, cells: Array) -> Iterator[tuple[int, int, Array]]:
        """For each face that has a flux: its axis, 0 or 1 for the low or high side, and its outward areas [3, n]."""
        corners = self.corners(cells)
        for axis in sorted(self.slot.order[: self.slot.directions]):
            for side, x in enumerate(corners.transpose(axis, (axis + 1) % 3, (axis + 2) % 3, 3, 4)):
                yield axis, side, (side - 0.5) * self.handedness * np.cross(x[1, 1] - x[0, 0], x[0, 1] - x[1, 0]).T

    def step(self, axis: int, side: int) -> int:
        """From a cell's place to that of its neighbour."""
        return (2 * side - 1) * self.slot.strides[axis]


def chunks_of(domain: Domain, lapping: set[int]) -> list[Chunk]:
    """`lapping` are the component grids that lap over themselves."""
    grid = domain.grid
    found = []
    for piece, slot in domain.pieces:
        own = piece.own
        counts = np.minimum(own.cells, LAPS if grid.components[own.block] in lapping else 1)
        while math.prod(-(-np.array(own.cells) // counts)) > CELLS:
            counts[(own.cells / counts).argmax()] += 1
        cuts = [np.linspace(0, size, count + 1).astype(int) for size, count in zip(own.cells, counts, strict=True)]
        for ranges in itertools.product(*map(itertools.pairwise, cuts)):
            first, end = np.transpose(ranges)
            lo, cells = index3(first + own.lo), index3(end - first)
            nodes = grid.blocks[own.block].xyz[tuple(slice(a, a + n + 1) for a, n in zip(lo, cells, strict=True))]
            origin = slot.origin + int(first @ slot.strides)
            found.append(Chunk(own.block, lo, cells, nodes, grid.handedness[own.block], slot, origin))
    return found
