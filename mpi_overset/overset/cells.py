"""The grid's cells by their numbers: where they are, what they are, and which lie beside them."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..core.arrays import Array
from ..mesh.block import Region
from ..mesh.grid import Grid
from ..parallel.exchange import run_starts
from .donors.trilinear import CORNERS

NO_CELL = -1


def by_block(grid: Grid, cells: Array) -> Iterator[tuple[int, Array, tuple[Array, ...]]]:
    """Each block that holds some of the cells, their places in the list, and their indices."""
    if not len(cells):
        return
    blocks = np.searchsorted(grid.cell_starts, cells, side="right") - 1
    order = np.argsort(blocks, kind="stable")
    for members in np.split(order, run_starts(blocks[order])[1:-1]):
        block = int(blocks[members[0]])
        yield block, members, np.unravel_index(cells[members] - grid.cell_starts[block], grid.blocks[block].cells)


def iblanks_at(grid: Grid, iblanks: Sequence[Array], cells: Array) -> Array:
    found = np.empty(len(cells), np.int32)
    for block, members, indices in by_block(grid, cells):
        found[members] = iblanks[block][indices]
    return found


def centres(grid: Grid, cells: Array) -> Array:
    """[n, 3], each the mean of its cell's nodes."""
    found = np.empty((len(cells), 3))
    for block, members, (i, j, k) in by_block(grid, cells):
        found[members] = sum(grid.blocks[block].xyz[i + a, j + b, k + c] for a, b, c in CORNERS) / len(CORNERS)
    return found


def neighbours(grid: Grid, cells: Array) -> Array:
    """[n, 6], the cell beyond each face, also across a matched interface; NO_CELL beyond any other boundary."""
    found = np.empty((len(cells), 6), np.int64)
    in_blocks = {}
    for block, members, indices in by_block(grid, cells):
        size = grid.blocks[block].cells
        for axis, stride in enumerate((size[1] * size[2], size[2], 1)):
            found[members, 2 * axis] = np.where(indices[axis] > 0, cells[members] - stride, NO_CELL)
            found[members, 2 * axis + 1] = np.where(indices[axis] < size[axis] - 1, cells[members] + stride, NO_CELL)
        in_blocks[block] = members
    for side in grid.sides():
        if side.a.block in in_blocks:
            members = in_blocks[side.a.block]
            members = members[found[members, side.a.face] == NO_CELL]
            here, there = _cells_on(grid, side.a).ravel(), side.align(_cells_on(grid, side.b)).ravel()
            at = np.searchsorted(here, cells[members]).clip(max=len(here) - 1)
            found[members, side.a.face] = np.where(here[at] == cells[members], there[at], NO_CELL)
    return found


def _cells_on(grid: Grid, region: Region) -> Array:
    """The numbers [a, b] of the cells inside a region's faces. They rise."""
    size = grid.blocks[region.block].cells
    i, j, k = (np.arange(n)[pick] for n, pick in zip(size, region.cells(), strict=True))
    return grid.cell_starts[region.block] + np.add.outer(np.add.outer(i * size[1], j) * size[2], k)
