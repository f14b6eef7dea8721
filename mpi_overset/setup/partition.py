"""Weigh a connected grid's work, share it among ranks, and say what each rank will have to do."""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..mesh import superblocks
from ..mesh.block import index3
from ..mesh.coupling import Coupling
from ..mesh.grid import Grid
from ..mesh.restack import restack
from ..mesh.superblocks import Superblock
from ..overset import cubic
from ..overset.export import Interpolation
from ..parallel.decomposition import Decomposition
from ..parallel.partition import WORK_UNIT, Link, Part, partition, profile
from ..parallel.terms import run_starts
from .connectivity import CellConnectivity

# Work, of which a computed cell has WORK_UNIT.
IDLE_CELL = 13  # a hole or a receiver is dear, as rows of cells are swept whole
STENCIL_TERM = 1  # each use of a cell as a donor
CUBIC_TERM = 4  # the same with cubic interpolation, whose stencils have four times the cells


def decompose(
    grid: Grid,
    connectivity: CellConnectivity,
    ranks: int,
    split: int = 0,
    is_cubic: bool = False,
    is_viscous: bool = False,
) -> Decomposition:
    """Stack the blocks into superblocks, and cut those into parts for the ranks; or as if for `split` ranks.

    In viscous flow, the parts' boundaries keep away from sheets of thin cells.
    """
    wholes = superblocks.stack(grid)
    coupling = Coupling(grid) if is_viscous else None
    if coupling:
        wholes = restack(grid, wholes, coupling)
    cells = [whole.cells for whole in wholes]
    if (split or ranks) == 1:
        return Decomposition(wholes, partition(cells, ranks, split))
    stacked = Decomposition(wholes, [])
    links = [*_interface_links(grid, stacked), *_stencil_links(grid, stacked, connectivity.interpolation)]
    work = _work(grid, stacked, connectivity, is_cubic)
    thinness = functools.partial(_thinness, wholes, coupling) if coupling else None
    return Decomposition(wholes, partition(cells, ranks, split, work, links, thinness))


def _thinness(wholes: Sequence[Superblock], coupling: Coupling, part: Part, axis: int) -> Array:
    """The mean thinness of the cells at each of a part's inner planes."""
    return coupling.of_planes(wholes[part.block], part.lo, part.hi, axis) * part.cells[axis] / part.size


def _work(grid: Grid, stacked: Decomposition, connectivity: CellConnectivity, is_cubic: bool) -> Mapping[int, Array]:
    """The work of each cell, by superblock. With no overset stencils it is even, and there is no entry."""
    stencils = connectivity.interpolation
    work = {}
    if not len(stencils.cells):
        return {}
    donors, uses = np.unique(stencils.donors[(stencils.weights != 0) & stencils.needed[:, None]], return_counts=True)
    for number, whole in enumerate(stacked.superblocks):
        work[number] = np.empty(whole.cells, np.uint16)
        for member in whole.members:
            own = np.where(connectivity.iblanks[member.block] == 1, np.uint16(WORK_UNIT), np.uint16(IDLE_CELL))
            span = slice(*np.searchsorted(donors, grid.cell_starts[member.block : member.block + 2]))
            extra = np.minimum((CUBIC_TERM if is_cubic else STENCIL_TERM) * uses[span], 2**15).astype(np.uint16)
            own.reshape(-1)[donors[span] - grid.cell_starts[member.block]] += extra
            work[number][Part(0, *member.box()).box()] = member.turn(own[Part(0, member.first, member.last).box()])
    return work


def _placed(stacked: Decomposition, block: int, lo: Array, hi: Array) -> list[tuple[Part, float]]:
    """A box of a block's cells, in the indices of each superblock that holds some of it; and what share that is."""
    box = Part(block, index3(lo), index3(hi))
    held = [(whole, member.holding(box.lo, box.hi)) for whole, member in stacked.members[block]]
    parts = [Part(whole, *member.box()) for whole, member in held if member]
    return [(part, part.size / box.size) for part in parts]


def _interface_links(grid: Grid, stacked: Decomposition) -> Iterator[Link]:
    for side in stacked.sides(grid, periodic=True):
        ours, theirs = (Part(region.block, *region.layer()) for region in (side.a, side.b))
        yield Link(ours, theirs, 2 * ours.size)  # two layers of halo cells


def _stencil_links(grid: Grid, stacked: Decomposition, stencils: Interpolation) -> Iterator[Link]:
    """One for each pair of blocks, between the boxes that hold its receivers and its donors."""
    cells = np.stack([stencils.cells[stencils.needed], stencils.donors[stencils.needed, 0]])
    blocks = np.searchsorted(grid.cell_starts, cells, side="right") - 1
    order = np.lexsort(blocks)
    if not len(order):
        return
    for members in np.split(order, run_starts(*blocks[:, order])[1:-1]):
        ends = []
        for block, own in zip(blocks[:, members[0]].tolist(), cells[:, members], strict=True):
            index = np.array(np.unravel_index(own - grid.cell_starts[block], grid.blocks[block].cells))
            ends.append(_placed(stacked, block, index.min(axis=1), index.max(axis=1) + 1))
        for (receivers, share), (donors, donor_share) in itertools.product(*ends):
            yield Link(receivers, donors, len(members) * share * donor_share)


def predict(
    grid: Grid, connectivity: CellConnectivity, decomposition: Decomposition, ranks: int, is_cubic: bool = False
) -> list[dict[str, Any]]:
    """For each rank: its parts, cells and work, and the messages and values that it sends in a fine exchange."""
    work = _work(grid, decomposition, connectivity, is_cubic)
    rows = [{"parts": 0, "cells": 0, "work": 0.0, "messages": 0, "values": 0} for _ in range(ranks)]
    for part in decomposition.parts:
        row = rows[part.rank]
        row["parts"] += 1
        row["cells"] += part.size
        row["work"] += float(profile(part, work).sum())
    pairs, values = np.unique(_sends(grid, connectivity, decomposition, is_cubic), axis=1, return_counts=True)
    for sender, count in zip(pairs[0].tolist(), values.tolist(), strict=True):
        rows[sender]["messages"] += 1
        rows[sender]["values"] += count
    return rows


def _sends(grid: Grid, connectivity: CellConnectivity, decomposition: Decomposition, is_cubic: bool) -> Array:
    """The sending and the receiving rank [2, n] of each value that travels."""
    stencils = connectivity.interpolation
    part_of_cell = _part_of_each_cell(grid, decomposition)

    # Each value is that of a `wanted` cell, and goes to the part that holds the cell `beside` it.
    receivers = stencils.cells[stencils.needed]
    halos = [pair[:, part_of_cell[pair[0]] != part_of_cell[pair[1]]] for pair in _facing_cells(grid, decomposition)]
    wanted, beside = np.concatenate([np.stack([receivers, receivers]), *halos, *halos], axis=1)  # two halo layers

    # A receiver's value comes from the parts of its donors. Each sums its own terms, and sends one value.
    is_receiver, row = stencils.rows(wanted)
    donors, weights = stencils.donors[row], stencils.weights[row]
    heaviest = np.take_along_axis(donors, weights.argmax(axis=1)[:, None], axis=1)
    senders = np.repeat(part_of_cell[wanted][:, None], stencils.donors.shape[1], axis=1)
    senders[is_receiver] = np.sort(part_of_cell[np.where(weights != 0, donors, heaviest)], axis=1)
    is_first = np.diff(senders, axis=1, prepend=-1) != 0

    values, parts = [np.nonzero(is_first)[0]], [senders[is_first]]

    # Each part in reach of a cubic stencil sends two more: its share of the correction, and the range of its cells.
    if is_cubic:
        of_stencil, count = np.flatnonzero(is_receiver), len(decomposition.parts)
        for corrections in cubic.CubicStencils(grid).corrections(connectivity.iblanks, stencils, row):
            stencil, cells, _ = corrections.terms()
            value, part = np.divmod(np.unique(of_stencil[stencil] * count + part_of_cell[cells]), count)
            values += [value, value]
            parts += [part, part]

    rank_of_part = np.array([part.rank for part in decomposition.parts])
    pairs = rank_of_part[np.stack([np.concatenate(parts), part_of_cell[beside][np.concatenate(values)]])]
    return pairs[:, pairs[0] != pairs[1]]


def _part_of_each_cell(grid: Grid, decomposition: Decomposition) -> Array:
    parts = np.empty(grid.cell_starts[-1], np.int32)
    for block, pieces in enumerate(decomposition.pieces):
        of_block = parts[grid.cell_starts[block] : grid.cell_starts[block + 1]].reshape(grid.blocks[block].cells)
        for piece in pieces:
            of_block[piece.own.box()] = piece.part
    return parts


def _facing_cells(grid: Grid, decomposition: Decomposition) -> Iterator[Array]:
    """The numbers [2, n] of the cells on the two sides of each cut and interface, both ways round."""

    def numbers(block: int, picks: Sequence[slice | int]) -> Array:
        cells = grid.blocks[block].cells
        i, j, k = (np.arange(size)[pick] for size, pick in zip(cells, picks, strict=True))
        return grid.cell_starts[block] + np.add.outer(np.add.outer(i * cells[1], j) * cells[2], k)

    def plane_of(box: Part, axis: int, index: int) -> Array:
        return numbers(box.block, [index if m == axis else box.box()[m] for m in range(3)]).ravel()

    for piece in itertools.chain.from_iterable(decomposition.pieces):
        for axis, first in enumerate(piece.own.lo):
            if first > 0:  # the block is cut here
                pair = np.stack([plane_of(piece.own, axis, first - 1), plane_of(piece.own, axis, first)])
                yield pair
                yield pair[::-1]
    for side in grid.sides(periodic=True):
        there, here = side.align(numbers(side.b.block, side.b.cells())), numbers(side.a.block, side.a.cells())
        yield np.stack([there.ravel(), here.ravel()])
