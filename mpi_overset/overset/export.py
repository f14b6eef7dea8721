"""Connectivity in the forms that files and solvers take."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..core.vector import row
from ..formats.xintout import MeshRecords
from ..mesh.periodic import moved
from .donors.choice import DonorCandidates
from .donors.trilinear import CORNERS, corner_steps, weight, weights
from .engine import Connectivity
from .rules import FIELD, HOLE, RECEIVER

ORPHAN_IBLANK = 101


def xintout_records(connectivity: Connectivity) -> list[MeshRecords]:
    """For each block: the stencils that it donates, and its receivers with their places in the list of all stencils."""
    lattice, stencils = connectivity.lattice, connectivity.stencils
    by_donor = np.argsort(stencils.block, kind="stable")
    places = np.empty_like(by_donor)
    places[by_donor] = np.arange(len(by_donor))
    donated = np.searchsorted(stencils.block[by_donor], np.arange(len(lattice.starts)))
    received = np.searchsorted(stencils.receiver, lattice.starts)
    meshes = []
    for block in range(len(lattice.shapes)):
        gives = by_donor[donated[block] : donated[block + 1]]
        takes = slice(received[block], received[block + 1])
        _, cells = lattice.locate(stencils.corner[gives])
        _, receivers = lattice.locate(stencils.receiver[takes])
        iblank = connectivity.own_status(block) == FIELD
        meshes.append(MeshRecords(cells, stencils.fractions[gives], receivers, places[takes], iblank))
    return meshes


def fringe_levels(connectivity: Connectivity, deepest: int) -> Array:
    """For every receiver, how many steps it is from a field point, up to `deepest` + 1; 0 for other points."""
    reached = connectivity.status == FIELD
    levels = (~reached).astype(np.int8)
    for _ in range(deepest):
        reached = connectivity.lattice.grown(reached) & (connectivity.status != HOLE)
        levels += ~reached
    levels[connectivity.status == HOLE] = 0
    return levels


def diagnostics(connectivity: Connectivity) -> list[Array]:
    """For each block's nodes [i, j, k, 6]: quality, cell difference, fringe level, and the shift by wall projection."""
    lattice, stencils = connectivity.lattice, connectivity.stencils
    values = np.zeros((lattice.size, 6), np.float32)
    values[:, 0] = connectivity.status == FIELD
    values[stencils.receiver, 0] = connectivity.quality
    values[stencils.receiver, 1] = stencils.difference
    values[:, 2] = fringe_levels(connectivity, 3)
    # The shift is from where the receiver is to where its stencil puts it.
    shift = -searched_positions(connectivity)
    for share, corner in zip(weights(stencils.fractions).T, _corners(connectivity).T, strict=True):
        shift += share[:, None] * lattice.positions(corner)
    values[stencils.receiver, 3:] = shift
    by_block = np.split(values, lattice.starts[1:-1])
    return [own.reshape(*shape, 6) for own, shape in zip(by_block, lattice.shapes, strict=True)]


def searched_positions(connectivity: Connectivity) -> Array:
    """Where each stencil's receiver is, or the periodic image of it that the donor holds."""
    stencils = connectivity.stencils
    positions = connectivity.lattice.positions(stencils.receiver)
    for image, move in enumerate(connectivity.overlap.images, 1):
        positions[stencils.image == image] = moved(positions[stencils.image == image], move)
    return positions


def _corners(connectivity: Connectivity) -> Array:
    """The points [n, 8] of each stencil."""
    shape = connectivity.lattice.shapes[connectivity.stencils.block]
    strides = np.stack([shape[:, 1] * shape[:, 2], shape[:, 2], np.ones(len(shape), int)], axis=1)
    return connectivity.stencils.corner[:, None] + strides @ CORNERS.T


def plot_iblanks(connectivity: Connectivity, fringe: int | None = None) -> Iterator[Array]:
    """For the user's nodes or cells: 1 in the field, 0 in holes, minus the donor's number at receivers.

    Receivers more than `fringe` steps from a field point are shown as holes.
    """
    lattice = connectivity.lattice
    hidden = None if fringe is None else fringe_levels(connectivity, fringe) > fringe
    for block in range(len(lattice.shapes)):
        iblank = plot_iblank(connectivity, block)
        if hidden is not None:
            iblank[lattice.view(hidden, block)[lattice.inner] & (iblank < 0)] = 0
        yield iblank


def plot_iblank(connectivity: Connectivity, block: int) -> Array:
    """One block of `plot_iblanks`. An orphan has ORPHAN_IBLANK."""
    lattice, stencils = connectivity.lattice, connectivity.stencils
    own = slice(*np.searchsorted(stencils.receiver, lattice.starts[block : block + 2]))
    receivers = stencils.receiver[own] - lattice.starts[block]
    return _iblank(lattice.view(connectivity.status, block), lattice.pad, receivers, stencils.block[own])


@kernel
def _iblank(status: Array, pad: int, receivers: Array, donors: Array) -> Array:
    """Of a block's points, less `pad` outer layers."""
    ni, nj, nk = status.shape[0] - 2 * pad, status.shape[1] - 2 * pad, status.shape[2] - 2 * pad
    iblank = np.empty((ni, nj, nk), np.int32)
    next_receiver = 0
    for i in range(ni):
        for j in range(nj):
            for k in range(nk):
                own = status[np.uint64(i + pad), np.uint64(j + pad), np.uint64(k + pad)]
                iblank[i, j, k] = ORPHAN_IBLANK if own == RECEIVER else own
            first = ((i + pad) * status.shape[1] + j + pad) * status.shape[2] + pad
            while next_receiver < len(receivers) and receivers[next_receiver] < first + nk:
                iblank[i, j, receivers[next_receiver] - first] = -(donors[next_receiver] + 1)
                next_receiver += 1
    return iblank


@dataclass(frozen=True)
class Interpolation:
    """value[cell] = sum of weights * value[donors], in the grid's cell numbers and sorted by cell."""

    cells: Array
    donors: Array  # [n, 8]
    weights: Array  # [n, 8]
    needed: Array  # whether the computed cells depend on it; the rest are wanted only for output
    turn: Array  # which of the `turns` takes the donors' vectors to the cell, across a rotational period
    turns: Array  # rotation matrices [m, 3, 3]; the first is the identity

    def rows(self, cells: Array) -> tuple[Array, Array]:
        """Which of these cells are receivers, and the rows of those."""
        row = np.searchsorted(self.cells, cells)
        receives = row < len(self.cells)
        receives[receives] = self.cells[row[receives]] == cells[receives]
        return receives, row[receives]


def cell_interpolation(connectivity: Connectivity) -> Interpolation:
    """How to find every cell that is not computed, yet has a value."""
    lattice, stencils = connectivity.lattice, connectivity.stencils
    in_reach = lattice.grown(lattice.grown(connectivity.status == FIELD))  # the scheme reaches two cells
    numbers = lattice.cell_numbers
    rotations = np.array([np.eye(3), *(matrix.T for matrix, _ in connectivity.overlap.images)])
    is_rotated = (rotations != np.eye(3)).any(axis=(1, 2))
    rotation = np.where(is_rotated, np.arange(len(rotations)), 0).astype(np.int8).take(stencils.image)
    donors, donor_weights = np.empty((len(rotation), 8), np.int64), np.empty((len(rotation), 8))
    _fill_stencils(stencils, lattice.shapes, numbers, donors, donor_weights)
    rows = [stencils.receiver, donors, donor_weights, rotation]

    filled = _without_values(connectivity, in_reach)
    if len(filled):
        neighbours, neighbour_weights = _averages_of_neighbours(connectivity, filled)
        places = np.searchsorted(stencils.receiver, filled)
        more = filled, numbers[neighbours], neighbour_weights, np.zeros(len(filled), np.int8)
        rows = [np.insert(column, places, values, axis=0) for column, values in zip(rows, more, strict=True)]
    points, donors, donor_weights, rotation = rows
    cells = numbers.take(points).astype(np.int64)
    needed = _needed(cells, donors, donor_weights, in_reach.take(points), lattice.size)
    return Interpolation(cells, donors, donor_weights, needed, rotation, rotations)


@kernel
def _fill_stencils(stencils: DonorCandidates, shapes: Array, numbers: Array, donors: Array, shares: Array) -> None:
    """[n, 8]: the cell at each corner of the stencils, by the `numbers` of the points, and its weight."""
    for n in range(len(donors)):
        nj, nk = shapes[stencils.block[n], 1], shapes[stencils.block[n], 2]
        f, lowest = row(stencils.fractions, n), stencils.corner[n]
        for corner in range(8):
            a, b, c = corner_steps(corner)
            donors[n, corner] = numbers[np.uint64(lowest + (a * nj + b) * nk + c)]
            shares[n, corner] = weight(f, a, b, c)


def _without_values(connectivity: Connectivity, in_reach: Array) -> Array:
    """The cells that have no stencil but must have a value.

    They are the orphans, and the holes that the scheme reaches behind a single fringe.
    """
    status = connectivity.status
    is_wanting = (status == RECEIVER) | (in_reach & (status == HOLE))
    is_wanting[connectivity.stencils.receiver] = False
    is_wanting &= ~connectivity.lattice.is_copy
    return np.flatnonzero(is_wanting)


def _averages_of_neighbours(connectivity: Connectivity, cells: Array) -> tuple[Array, Array]:
    """For cells that have no stencil: their neighbours [n, 8], and the weights of those."""
    lattice, status = connectivity.lattice, connectivity.status
    has_no_value = status != FIELD
    has_no_value[connectivity.stencils.receiver] = False

    # The six neighbours, and then the cell itself twice to make up the eight of a stencil.
    steps = np.concatenate([np.eye(3, dtype=int), -np.eye(3, dtype=int), np.zeros((2, 3), int)])
    block, index = lattice.locate(cells)
    neighbours = lattice.master_of(lattice.number(block[:, None], index[:, None] + steps))
    is_unblanked = (status[neighbours] != HOLE) & (neighbours != cells[:, None])
    has_value = is_unblanked & ~has_no_value[neighbours]
    is_used = np.where(has_value.any(axis=1, keepdims=True), has_value, is_unblanked)
    is_used[:, -1] = ~is_used.any(axis=1)  # a cell that is wholly cut off keeps its own value
    return neighbours, is_used / is_used.sum(axis=1, keepdims=True)


@kernel
def _needed(cells: Array, donors: Array, donor_weights: Array, in_reach: Array, count: int) -> Array:
    """Which of these cells, out of `count`, the computed ones depend on: those in reach, their donors, and so on."""
    donates = np.zeros(count, np.bool_)
    needed = np.zeros(len(cells), np.bool_)
    has_grown = True
    while has_grown:
        has_grown = False
        for n in range(len(cells)):
            if not needed[n] and (in_reach[n] or donates[cells[n]]):
                needed[n] = has_grown = True
                for corner in range(8):
                    if donor_weights[n, corner] != 0:
                        donates[donors[n, corner]] = True
    return needed
