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
    lattice, stencils = connectivity.lattice, connectivity.stencils
    by_donor = np.argsort(stencils.block, kind="stable")
    places = np.empty_like(by_donor)
    places[by_donor] = np.arange(len(by_donor))
    donated = np.searchsorted(stencils.block[by_donor], np.arange(len(lattice.starts)))
    received = np.searchsorted(stencils.receiver, lattice.starts)
    meshes = []
    for block in range(len(lattice.shapes)):
        gives, takes = by_donor[donated[block] : donated[block + 1]], slice(received[block], received[block + 1])
        cells, receivers = lattice.locate(stencils.corner[gives])[1], lattice.locate(stencils.receiver[takes])[1]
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
    return levels * (connectivity.status != HOLE)


def diagnostics(connectivity: Connectivity) -> list[Array]:
    """For each block's nodes [i, j, k, 6]: quality, cell difference, fringe level, and the shift by wall projection."""
    lattice, stencils = connectivity.lattice, connectivity.stencils
    values = np.zeros((lattice.size, 6), np.float32)
    values[:, 0], values[:, 2] = connectivity.status == FIELD, fringe_levels(connectivity, 3)
    values[stencils.receiver, 0], values[stencils.receiver, 1] = connectivity.quality, stencils.difference
    shift = -searched_positions(connectivity)
    for weight, corner in zip(weights(stencils.fractions).T, _corners(connectivity).T, strict=True):
        shift += weight[:, None] * lattice.positions(corner)
    values[stencils.receiver, 3:] = shift
    return [
        values[a:b].reshape(*shape, 6)
        for a, b, shape in zip(lattice.starts, lattice.starts[1:], lattice.shapes, strict=False)
    ]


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
    lattice, stencils = connectivity.lattice, connectivity.stencils
    own, status = (
        slice(*np.searchsorted(stencils.receiver, lattice.starts[block : block + 2])),
        lattice.view(connectivity.status, block),
    )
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
    turns: Array  # [m, 3, 3]; the first is the identity

    def rows(self, cells: Array) -> tuple[Array, Array]:
        """Which of these cells are receivers, and the rows of those."""
        row = np.searchsorted(self.cells, cells)
        receives = row < len(self.cells)
        receives[receives] = self.cells[row[receives]] == cells[receives]
        return receives, row[receives]


def cell_interpolation(connectivity: Connectivity) -> Interpolation:
    """Every cell that is not computed, yet has a value."""
    lattice, status, stencils = connectivity.lattice, connectivity.status, connectivity.stencils
    points, donors = stencils.receiver, lattice.master_of(_corners(connectivity))
    shares = weights(stencils.fractions)

    # The scheme reaches two cells. Where that is an orphan, or a hole behind a single fringe, neighbours stand in.
    needed = _within_two(lattice, status == FIELD)
    unserved = status != FIELD
    unserved[points] = unserved[lattice.copies] = False
    filled = np.flatnonzero(unserved & (needed | (status != HOLE)))
    block, index = lattice.locate(filled)
    steps = np.concatenate([np.eye(3, dtype=int), -np.eye(3, dtype=int), np.zeros((2, 3), int)])
    beside = lattice.master_of(lattice.number(block[:, None], index[:, None] + steps))
    usable = (status[beside] != HOLE) & (beside != filled[:, None])
    sound = usable & ~unserved[beside]
    usable = np.where(sound.any(axis=1, keepdims=True), sound, usable)
    usable[:, -1] = ~usable.any(axis=1)  # wholly cut off: it keeps its own value
    points, donors = np.concatenate([points, filled]), np.concatenate([donors, beside])
    shares = np.concatenate([shares, usable / usable.sum(axis=1, keepdims=True)])

    active = needed[points]
    while True:
        needed[donors[active][shares[active] != 0]] = True
        if (needed[points] == active).all():
            break
        active = needed[points]
    order = np.argsort(points)
    turns = np.array([np.eye(3), *(matrix.T for matrix, _ in connectivity.overlap.images)])
    is_turn = (turns != np.eye(3)).any(axis=(1, 2))
    turn = np.append(stencils.image * is_turn[stencils.image], np.zeros(len(filled), np.int8))
    cells, donors = _cell_numbers(lattice, points[order]), _cell_numbers(lattice, donors[order])
    return Interpolation(cells, donors, shares[order], active[order], turn[order], turns)


def _within_two(lattice: Lattice, flags: Array) -> Array:
    return lattice.grown(lattice.grown(flags))


def _cell_numbers(lattice: Lattice, points: Array) -> Array:
    numbers = np.empty(points.shape, np.int64)
    _renumber(points.reshape(-1), lattice.starts, lattice.shapes, lattice.grid.cell_starts, numbers.reshape(-1))
    return numbers


@kernel
def _renumber(points: Array, starts: Array, shapes: Array, cell_starts: Array, cells: Array) -> None:
    block = 0
    for n, point in enumerate(points):
        if not starts[block] <= point < starts[block + 1]:
            block = int(np.searchsorted(starts, point, side="right")) - 1
        rest, k = divmod(point - starts[block], shapes[block, 2])
        i, j = divmod(rest, shapes[block, 1])
        cells[n] = cell_starts[block] + ((i - 1) * (shapes[block, 1] - 2) + j - 1) * (shapes[block, 2] - 2) + k - 1
