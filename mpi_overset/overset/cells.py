"""The grid's cells by their numbers: where they are, what they are, and which lie beside them."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel
from ..core.vector import add, node
from ..mesh.block import Index
from ..mesh.grid import Grid
from ..mesh.interfaces import Interface
from ..parallel.terms import order_by, run_starts

NO_CELL = -1
# Columns of a table of boxes of cells. Within one, the index (i, j, k) leads to ORIGIN + its product with the STRIDES.
LO, HI, STRIDES, ORIGIN, BOX_COLUMNS = 0, 3, 6, 9, 10


class Numbering(NamedTuple):
    """How the cells are numbered and joined. No rigid motion changes it."""

    starts: Array  # as `Grid.cell_starts`
    sizes: Array  # [blocks, 3], in cells
    first_side: Array  # for each face of each block, its first row in `sides`; with the end last
    sides: Array  # a table of boxes: the cells along each matched interface, and the numbers of those beyond

    @classmethod
    def of(cls, grid: Grid) -> "Numbering":
        sides = sorted(grid.sides(), key=lambda side: (side.a.block, side.a.face))
        faces = [6 * side.a.block + side.a.face for side in sides]
        return cls(
            starts=grid.cell_starts,
            sizes=np.array([block.cells for block in grid.blocks], np.int64),
            first_side=np.searchsorted(faces, np.arange(6 * len(grid.blocks) + 1)),
            sides=np.array([_across(grid, side) for side in sides], np.int64).reshape(-1, BOX_COLUMNS),
        )


def _across(grid: Grid, side: Interface) -> list[int]:
    """The row of a table of boxes that leads from the cells on side a to those that they face."""
    (lo, hi), (other_lo, other_hi) = side.a.layer(), side.b.layer()
    _, nj, nk = grid.blocks[side.b.block].cells
    strides, origin = [], int(grid.cell_starts[side.b.block])
    for first, axis, sign in zip(lo, side.axes, side.signs, strict=True):
        stride = (nj * nk, nk, 1)[axis]
        strides.append(sign * stride)
        origin += stride * (other_lo[axis] if sign > 0 else other_hi[axis] - 1) - first * strides[-1]
    return [*lo, *hi, *strides, origin]


@inline
def box_holds(boxes: Array, n: int, index: Index) -> bool:
    box, (i, j, k) = np.uint64(n), index
    is_above = (i >= boxes[box, LO]) & (j >= boxes[box, LO + 1]) & (k >= boxes[box, LO + 2])
    return is_above & (i < boxes[box, HI]) & (j < boxes[box, HI + 1]) & (k < boxes[box, HI + 2])


@inline
def box_leads_to(boxes: Array, n: int, index: Index) -> int:
    box, (i, j, k) = np.uint64(n), index
    return boxes[box, ORIGIN] + i * boxes[box, STRIDES] + j * boxes[box, STRIDES + 1] + k * boxes[box, STRIDES + 2]


@inline
def range_of(starts: Array, value: int, guess: int) -> int:
    """The n for which starts[n] <= value < starts[n + 1]. A right guess saves the search."""
    if starts[np.uint64(guess)] <= value < starts[np.uint64(guess + 1)]:
        return guess
    low, high = 0, len(starts) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if starts[middle] <= value else (low, middle)
    return low


@inline
def index_of(number: int, nj: int, nk: int) -> Index:
    """From a cell's number within its block."""
    row = np.uint64(number) // np.uint64(nk)
    i, rows = int(np.int64(row // np.uint64(nj))), int(np.int64(row))
    return i, rows - i * nj, number - rows * nk


@inline
def index_in(numbering: Numbering, block: int, cell: int) -> Index:
    n = np.uint64(block)
    return index_of(cell - numbering.starts[n], numbering.sizes[n, 1], numbering.sizes[n, 2])


@inline
def find_neighbours(numbering: Numbering, block: int, cell: int, beside: Array) -> None:
    """The cell beyond each of the six faces, also across a matched interface; NO_CELL beyond any other boundary."""
    index, n = index_in(numbering, block, cell), np.uint64(block)
    ni, nj, nk = numbering.sizes[n, 0], numbering.sizes[n, 1], numbering.sizes[n, 2]
    beside[0] = cell - nj * nk if index[0] > 0 else _beyond(numbering, 6 * block, index)
    beside[1] = cell + nj * nk if index[0] < ni - 1 else _beyond(numbering, 6 * block + 1, index)
    beside[2] = cell - nk if index[1] > 0 else _beyond(numbering, 6 * block + 2, index)
    beside[3] = cell + nk if index[1] < nj - 1 else _beyond(numbering, 6 * block + 3, index)
    beside[4] = cell - 1 if index[2] > 0 else _beyond(numbering, 6 * block + 4, index)
    beside[5] = cell + 1 if index[2] < nk - 1 else _beyond(numbering, 6 * block + 5, index)


@inline
def _beyond(numbering: Numbering, face: int, index: Index) -> int:
    for side in range(numbering.first_side[face], numbering.first_side[face + 1]):
        if box_holds(numbering.sides, side, index):
            return box_leads_to(numbering.sides, side, index)
    return NO_CELL


@kernel
def blocks_of(starts: Array, cells: Array) -> Array:
    blocks, block = np.empty(len(cells), np.int64), 0
    for n, cell in enumerate(cells):
        blocks[n] = block = range_of(starts, cell, block)
    return blocks


def by_block(grid: Grid, cells: Array) -> Iterator[tuple[int, Array, Array]]:
    """Each block that holds some of the cells, their places in the list, and their numbers within it."""
    blocks = blocks_of(grid.cell_starts, cells)
    order = order_by(blocks)
    for start, stop in itertools.pairwise(run_starts(blocks[order]).tolist()):
        members = order[start:stop]
        block = int(blocks[members[0]])
        yield block, members, cells[members] - grid.cell_starts[block]


def iblanks_at(grid: Grid, iblanks: Sequence[Array], cells: Array) -> Array:
    found = np.empty(len(cells), np.int32)
    for block, members, numbers in by_block(grid, cells):
        _pick(iblanks[block], members, numbers, found)
    return found


def centres(grid: Grid, cells: Array) -> Array:
    """[n, 3], each the mean of its cell's nodes."""
    found = np.empty((len(cells), 3))
    for block, members, numbers in by_block(grid, cells):
        _find_centres(grid.blocks[block].xyz, members, numbers, found)
    return found


def iblanks_and_centres(grid: Grid, iblanks: Sequence[Array], cells: Array) -> tuple[Array, Array]:
    """Both of those, for one sorting by block."""
    found, xyz = np.empty(len(cells), np.int32), np.empty((len(cells), 3))
    for block, members, numbers in by_block(grid, cells):
        _pick(iblanks[block], members, numbers, found)
        _find_centres(grid.blocks[block].xyz, members, numbers, xyz)
    return found, xyz


@kernel
def _pick(values: Array, members: Array, numbers: Array, found: Array) -> None:
    for n, member in enumerate(members):
        found[member] = values[index_of(numbers[n], values.shape[1], values.shape[2])]


@kernel
def _find_centres(xyz: Array, members: Array, numbers: Array, found: Array) -> None:
    for n, member in enumerate(members):
        i, j, k = index_of(numbers[n], xyz.shape[1] - 1, xyz.shape[2] - 1)
        total = 0.0, 0.0, 0.0
        for corner in range(8):
            total = add(total, node(xyz, i + (corner >> 2), j + (corner >> 1 & 1), k + (corner & 1)))
        found[member, 0], found[member, 1], found[member, 2] = total[0] / 8, total[1] / 8, total[2] / 8
