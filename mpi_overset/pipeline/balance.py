"""Weigh a connected grid's work, share it among ranks, and say what each rank will have to do."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..mesh import superblocks
from ..mesh.block import Array, Region, index3
from ..mesh.grid import Grid
from ..overset.export import Interpolation
from ..parallel.decomposition import Decomposition
from ..parallel.exchange import run_starts
from ..parallel.partition import WORK_UNIT, Link, Part, partition, profile
from .joined import Joined

# In twentieths of a computed cell, as docs/clusters.md measures them. An idle cell is dear, as rows are swept whole.
IDLE_CELL, STENCIL_TERM = 13, 1


def decompose(grid: Grid, joined: Joined, ranks: int, split: int = 0) -> Decomposition:
    stacked = Decomposition(superblocks.stack(grid), [])
    cells = [whole.cells for whole in stacked.superblocks]
    if (split or ranks) == 1:
        return Decomposition(stacked.superblocks, partition(cells, ranks, split))
    links = [*_interface_links(grid, stacked), *_stencil_links(grid, stacked, joined.interpolation)]
    return Decomposition(stacked.superblocks, partition(cells, ranks, split, _work(grid, stacked, joined), links))


def _work(grid: Grid, stacked: Decomposition, joined: Joined) -> Mapping[int, Array]:
    stencils, work = joined.interpolation, {}
    if not len(stencils.cells):
        return {}
    donors, uses = np.unique(stencils.donors[(stencils.weights != 0) & stencils.needed[:, None]], return_counts=True)
    for number, whole in enumerate(stacked.superblocks):
        work[number] = np.empty(whole.cells, np.uint16)
        for member in whole.members:
            own = np.where(joined.iblanks[member.block] == 1, np.uint16(WORK_UNIT), np.uint16(IDLE_CELL))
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


def predict(grid: Grid, joined: Joined, shares: Decomposition, ranks: int) -> list[dict[str, Any]]:
    """For each rank: its parts, cells and work, and the messages and values that it sends in a fine exchange."""
    work = _work(grid, shares, joined)
    rows = [{"parts": 0, "cells": 0, "work": 0.0, "messages": 0, "values": 0} for _ in range(ranks)]
    for part in shares.parts:
        for key, more in (("parts", 1), ("cells", part.size), ("work", float(profile(part, work).sum()))):
            rows[part.rank][key] += more
    pairs, values = np.unique(np.concatenate(list(_sends(grid, joined, shares)), axis=1), axis=1, return_counts=True)
    for sender, count in zip(pairs[0].tolist(), values.tolist(), strict=True):
        rows[sender]["messages"] += 1
        rows[sender]["values"] += count
    return rows


def _sends(grid: Grid, joined: Joined, shares: Decomposition) -> Iterator[Array]:
    """The sending and the receiving rank [2, n] of each value that travels."""
    owner = np.empty(grid.cell_starts[-1], np.int32)
    owners = [own.reshape(b.cells) for own, b in zip(np.split(owner, grid.cell_starts[1:-1]), grid.blocks, strict=True)]
    for own in (piece.own for pieces in shares.pieces for piece in pieces):
        owners[own.block][own.box()] = own.rank

    def apart(sender: Array, receiver: Array) -> Array:
        return np.stack([sender[differ := sender != receiver], receiver[differ]])

    for along in (own.swapaxes(0, axis) for own in owners for axis in range(3)):
        across = apart(along[:-1], along[1:])
        yield from [across, across[::-1]] * 2
    for side in grid.sides(periodic=True):
        yield from [apart(side.align(owners[side.b.block][side.b.cells()]), owners[side.a.block][side.a.cells()])] * 2
    stencils = joined.interpolation
    receiver, weights = owner[stencils.cells[stencils.needed]][:, None], stencils.weights[stencils.needed]
    senders = np.sort(np.where(weights != 0, owner[stencils.donors[stencils.needed]], receiver), axis=1)
    is_first = np.diff(senders, axis=1, prepend=-1) != 0  # a rank sums its own terms of a stencil
    yield apart(senders[is_first], np.broadcast_to(receiver, senders.shape)[is_first])
