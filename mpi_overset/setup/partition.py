"""Weigh a connected grid's work, share it among ranks, and say what each rank will have to do."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..mesh import superblocks
from ..mesh.block import Region, index3
from ..mesh.grid import Grid
from ..overset.export import Interpolation
from ..parallel.decomposition import Decomposition
from ..parallel.exchange import run_starts
from ..parallel.partition import WORK_UNIT, Link, Part, partition, profile
from .connectivity import CellConnectivity

# In twentieths of a computed cell. An idle cell is dear, as rows are swept whole.
IDLE_CELL, STENCIL_TERM = 13, 1


def decompose(grid: Grid, connectivity: CellConnectivity, ranks: int, split: int = 0) -> Decomposition:
    stacked = Decomposition(superblocks.stack(grid), [])
    cells = [whole.cells for whole in stacked.superblocks]
    if (split or ranks) == 1:
        return Decomposition(stacked.superblocks, partition(cells, ranks, split))
    links = [*_interface_links(grid, stacked), *_stencil_links(grid, stacked, connectivity.interpolation)]
    return Decomposition(stacked.superblocks, partition(cells, ranks, split, _work(grid, stacked, connectivity), links))


def _work(grid: Grid, stacked: Decomposition, connectivity: CellConnectivity) -> Mapping[int, Array]:
    stencils, work = connectivity.interpolation, {}
    if not len(stencils.cells):
        return {}
    donors, uses = np.unique(stencils.donors[(stencils.weights != 0) & stencils.needed[:, None]], return_counts=True)
    for number, whole in enumerate(stacked.superblocks):
        work[number] = np.empty(whole.cells, np.uint16)
        for member in whole.members:
            own = np.where(connectivity.iblanks[member.block] == 1, np.uint16(WORK_UNIT), np.uint16(IDLE_CELL))
            span = slice(*np.searchsorted(donors, grid.cell_starts[member.block : member.block + 2]))
            extra = np.minimum(STENCIL_TERM * uses[span], 2**15).astype(np.uint16)
            own.reshape(-1)[donors[span] - grid.cell_starts[member.block]] += extra
            work[number][Part(0, *member.box()).box()] = member.turn(own)
    return work


def _placed(stacked: Decomposition, block: int, lo: Array, hi: Array) -> Part:
    whole, member = stacked.members[block]
    return Part(whole, *member.box(index3(lo), index3(hi)))


def _interface_links(grid: Grid, stacked: Decomposition) -> Iterator[Link]:
    def layer(region: Region) -> Part:
        ends = np.array([region.lo, region.hi])
        ends[1 - region.face % 2, region.axis] += region.inward
        return _placed(stacked, region.block, *ends)

    for side in grid.sides(periodic=True):
        yield Link(ours := layer(side.a), layer(side.b), 2 * ours.size)


def _stencil_links(grid: Grid, stacked: Decomposition, stencils: Interpolation) -> Iterator[Link]:
    """One for each pair of blocks, between the boxes that hold its receivers and its donors."""
    cells = np.stack([stencils.cells[stencils.needed], stencils.donors[stencils.needed, 0]])
    blocks = np.searchsorted(grid.cell_starts, cells, side="right") - 1
    order = np.lexsort(blocks)
    for members in np.split(order, run_starts(*blocks[:, order])[1:-1]) if len(order) else ():
        ends = []
        for block, own in zip(blocks[:, members[0]].tolist(), cells[:, members], strict=True):
            index = np.array(np.unravel_index(own - grid.cell_starts[block], grid.blocks[block].cells))
            ends.append(_placed(stacked, block, index.min(axis=1), index.max(axis=1) + 1))
        yield Link(ends[0], ends[1], len(members))


def predict(
    grid: Grid, connectivity: CellConnectivity, decomposition: Decomposition, ranks: int
) -> list[dict[str, Any]]:
    """For each rank: its parts, cells and work, and the messages and values that it sends in a fine exchange."""
    work = _work(grid, decomposition, connectivity)
    rows = [{"parts": 0, "cells": 0, "work": 0.0, "messages": 0, "values": 0} for _ in range(ranks)]
    for part in decomposition.parts:
        for key, more in (("parts", 1), ("cells", part.size), ("work", float(profile(part, work).sum()))):
            rows[part.rank][key] += more
    pairs, values = np.unique(_sends(grid, connectivity, decomposition), axis=1, return_counts=True)
    for sender, count in zip(pairs[0].tolist(), values.tolist(), strict=True):
        rows[sender]["messages"] += 1
        rows[sender]["values"] += count
    return rows


def _sends(grid: Grid, connectivity: CellConnectivity, decomposition: Decomposition) -> Array:
    """The sending and the receiving rank [2, n] of each value that travels."""
    part, stencils = np.empty(grid.cell_starts[-1], np.int32), connectivity.interpolation
    for piece in (piece for pieces in decomposition.pieces for piece in pieces):
        span = slice(*grid.cell_starts[piece.own.block : piece.own.block + 2])
        part[span].reshape(grid.blocks[piece.own.block].cells)[piece.own.box()] = piece.part
    receivers = stencils.cells[stencils.needed]
    halos = [pair[:, part[pair[0]] != part[pair[1]]] for pair in _facing_cells(grid, decomposition)]
    wanted, beside = np.concatenate([np.stack([receivers, receivers]), *halos, *halos], axis=1)  # two halo layers
    receives, row = stencils.rows(wanted)
    senders = np.repeat(part[wanted][:, None], 8, axis=1)
    weighty = np.take_along_axis(stencils.donors[row], stencils.weights[row].argmax(axis=1)[:, None], axis=1)
    senders[receives] = np.sort(part[np.where(stencils.weights[row] != 0, stencils.donors[row], weighty)], axis=1)
    is_first = np.diff(senders, axis=1, prepend=-1) != 0  # a part sums its own terms of a stencil
    pairs = np.array([each.rank for each in decomposition.parts])[
        [senders[is_first], part[beside][np.nonzero(is_first)[0]]]
    ]
    return pairs[:, pairs[0] != pairs[1]]


def _facing_cells(grid: Grid, decomposition: Decomposition) -> Iterator[Array]:
    """The numbers [2, n] of the cells on the two sides of each cut and interface, both ways round."""

    def numbers(block: int, picks: Sequence[slice | int]) -> Array:
        cells = grid.blocks[block].cells
        i, j, k = (np.arange(size)[pick] for size, pick in zip(cells, picks, strict=True))
        return grid.cell_starts[block] + np.add.outer(np.add.outer(i * cells[1], j) * cells[2], k)

    for own in (piece.own for pieces in decomposition.pieces for piece in pieces):
        for axis in (axis for axis in range(3) if own.lo[axis]):
            sheets = (
                [plane if m == axis else own.box()[m] for m in range(3)] for plane in (own.lo[axis] - 1, own.lo[axis])
            )
            yield from (pair := np.stack([numbers(own.block, sheet).ravel() for sheet in sheets]), pair[::-1])
    for side in grid.sides(periodic=True):
        there, here = side.align(numbers(side.b.block, side.b.cells())), numbers(side.a.block, side.a.cells())
        yield np.stack([there.ravel(), here.ravel()])
