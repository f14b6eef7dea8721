"""Connectivity in the forms that files and solvers take."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..formats.xintout import MeshRecords
from ..mesh.periodic import moved
from .donors.trilinear import CORNERS, weights
from .engine import Connectivity
from .lattice import Lattice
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
    for weight, corner in zip(weights(stencils.fractions).T, _corners(connectivity).T, strict=True):
        shift += weight[:, None] * lattice.positions(corner)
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
    status = lattice.view(connectivity.status, block)
    iblank = np.where(status == RECEIVER, np.int8(ORPHAN_IBLANK), status).astype(np.int32)
    iblank.reshape(-1)[stencils.receiver[own] - lattice.starts[block]] = -(stencils.block[own] + 1)
    return iblank[lattice.inner]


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
    filled, neighbours, neighbour_weights = _averages_of_neighbours(connectivity, in_reach)
    points = np.concatenate([stencils.receiver, filled])
    donors = np.concatenate([lattice.master_of(_corners(connectivity)), neighbours])
    donor_weights = np.concatenate([weights(stencils.fractions), neighbour_weights])
    needed = _needed(points, donors, donor_weights, in_reach)

    rotations = np.array([np.eye(3), *(matrix.T for matrix, _ in connectivity.overlap.images)])
    is_rotated = (rotations != np.eye(3)).any(axis=(1, 2))
    rotation = np.where(is_rotated[stencils.image], stencils.image, np.int8(0))
    rotation = np.append(rotation, np.zeros(len(filled), np.int8))

    order = np.argsort(points)
    return Interpolation(
        cells=_cell_numbers(lattice, points[order]),
        donors=_cell_numbers(lattice, donors[order]),
        weights=donor_weights[order],
        needed=needed[order],
        turn=rotation[order],
        turns=rotations,
    )


def _averages_of_neighbours(connectivity: Connectivity, in_reach: Array) -> tuple[Array, Array, Array]:
    """The cells that have no stencil but must have a value, with their neighbours [n, 8] and the weights of those.

    They are the orphans, and the holes that the scheme reaches behind a single fringe.
    """
    lattice, status = connectivity.lattice, connectivity.status
    has_no_value = status != FIELD
    has_no_value[connectivity.stencils.receiver] = False
    has_no_value[lattice.copies] = False
    cells = np.flatnonzero(has_no_value & (in_reach | (status != HOLE)))

    # The six neighbours, and then the cell itself twice to make up the eight of a stencil.
    steps = np.concatenate([np.eye(3, dtype=int), -np.eye(3, dtype=int), np.zeros((2, 3), int)])
    block, index = lattice.locate(cells)
    neighbours = lattice.master_of(lattice.number(block[:, None], index[:, None] + steps))
    is_unblanked = (status[neighbours] != HOLE) & (neighbours != cells[:, None])
    has_value = is_unblanked & ~has_no_value[neighbours]
    is_used = np.where(has_value.any(axis=1, keepdims=True), has_value, is_unblanked)
    is_used[:, -1] = ~is_used.any(axis=1)  # a cell that is wholly cut off keeps its own value
    return cells, neighbours, is_used / is_used.sum(axis=1, keepdims=True)


def _needed(points: Array, donors: Array, donor_weights: Array, in_reach: Array) -> Array:
    """Which of the points the computed cells depend on: those in the scheme's reach, their donors, and so on."""
    is_needed = in_reach.copy()
    while True:
        needed = is_needed[points]
        is_needed[donors[needed][donor_weights[needed] != 0]] = True
        if (is_needed[points] == needed).all():
            return needed


def _cell_numbers(lattice: Lattice, points: Array) -> Array:
    numbers = np.empty(points.shape, np.int64)
    _renumber(points.reshape(-1), lattice.starts, lattice.shapes, lattice.grid.cell_starts, numbers.reshape(-1))
    return numbers


@kernel
def _renumber(points: Array, starts: Array, shapes: Array, cell_starts: Array, cells: Array) -> None:
    """From the points of a lattice of cells, which has an outer layer, to the grid's cell numbers."""
    block = 0
    for n, point in enumerate(points):
        if not starts[block] <= point < starts[block + 1]:
            block = int(np.searchsorted(starts, point, side="right")) - 1
        rest, k = divmod(point - starts[block], shapes[block, 2])
        i, j = divmod(rest, shapes[block, 1])
        cells[n] = cell_starts[block] + ((i - 1) * (shapes[block, 1] - 2) + j - 1) * (shapes[block, 2] - 2) + k - 1
