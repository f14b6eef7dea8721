"""Which cell, on which rank, each halo cell and each receiver takes its value from."""

import copy
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..mesh.block import Region, in_plane
from ..mesh.grid import Grid
from ..mesh.interfaces import Interface
from ..overset import cubic
from ..overset.cells import by_block, iblanks_at
from ..overset.export import Interpolation
from ..parallel.decomposition import Decomposition, Piece
from ..parallel.exchange import NO_TERMS, Terms
from ..parallel.partition import Part
from .layout import HALO, Layout, Slot

NO_RECEIVERS = Interpolation(
    np.zeros(0, int), np.zeros((0, 8), int), np.zeros((0, 8)), np.zeros(0, bool), np.zeros(0, np.int8), np.eye(3)[None]
)


class CellLocator:
    """From the grid's cell numbers to parts and places. It reads only what bears on this rank of the arrays given."""

    def __init__(self, grid: Grid, decomposition: Decomposition, layout: Layout, iblanks: Sequence[Array]):
        self.grid, self.decomposition, self.layout, self._iblanks = grid, decomposition, layout, iblanks
        self.turns = [np.eye(3)]  # the rotations that halos refer to by number
        pieces = [piece for of_block in decomposition.pieces for piece in of_block if piece.own.rank == layout.rank]
        self.mine = [(piece, self._slot(piece)) for piece in pieces]
        self._sides: dict[tuple[int, int], list[Interface]] = {}
        for side in grid.sides(periodic=True):
            self._sides.setdefault((side.a.block, side.a.face), []).append(side)

    def for_connectivity(self, grid: Grid, iblanks: Sequence[Array]) -> "CellLocator":
        """The same, for the grid where it now lies, and with these holes."""
        other = copy.copy(self)
        other.grid, other._iblanks = grid, iblanks
        return other

    def _slot(self, piece: Piece) -> Slot:
        return self.layout.slots[piece.part].of_piece(self.decomposition.parts[piece.part], piece)

    def find(self, cells: Array) -> tuple[Array, Array]:
        """The part that holds each cell, and its place on that part's rank."""
        part, place = np.empty(len(cells), np.int64), np.empty(len(cells), np.int64)
        for block, members, indices in by_block(self.grid, cells):
            index = np.stack(indices, axis=1)
            for piece in self.decomposition.pieces[block]:
                inside = ((index >= piece.own.lo) & (index < piece.own.hi)).all(axis=1)
                if inside.any():
                    slot = self._slot(piece)
                    part[members[inside]] = piece.part
                    place[members[inside]] = slot.origin + (index[inside] - piece.own.lo) @ slot.strides
        return part, place

    def terms(
        self,
        targets: Array,
        cells: Array,
        interpolation: Interpolation = NO_RECEIVERS,
        *,
        computed_only: bool = False,
        weights: Array | None = None,
    ) -> Terms:
        """Each target takes its cell's value. If that is a receiver, it takes the same stencil, and never lags.

        With `computed_only`, terms are left out unless their source cell is computed. With `weights`, a target may be
        named several times, and takes that sum of its cells.
        """
        receives, row = interpolation.rows(cells)
        target = np.concatenate([targets[~receives], np.repeat(targets[receives], 8)])
        source = np.concatenate([cells[~receives], interpolation.donors[row].ravel()])
        weights = np.ones(len(cells)) if weights is None else weights
        weight = np.concatenate([weights[~receives], (weights[receives, None] * interpolation.weights[row]).ravel()])
        used = weight != 0
        if computed_only:
            used = (np.abs(weight) > 1e-9) & (iblanks_at(self.grid, self._iblanks, source) == 1)
        part, place = self.find(source[used])
        return Terms(target[used], self.layout.ranks(part), part, place, weight[used])

    def corrections(self, targets: Array, cells: Array, interpolation: Interpolation) -> Terms:
        """What makes the `terms` of these targets cubic, where their cells are receivers and the donors allow it."""
        receives, row = interpolation.rows(cells)
        targets = targets[receives]
        found = []
        for stencil, source, weight in cubic.corrections(self.grid, self._iblanks, interpolation, row):
            part, place = self.find(source)
            target, part = targets[stencil].astype(np.int32), part.astype(np.int32)  # the terms are many
            found.append(Terms(target, self.layout.ranks(part).astype(np.int32), part, place, weight))
        return Terms.join(found) if found else NO_TERMS

    def turned(self, places: Array, cells: Array, turns: Array, interpolation: Interpolation) -> tuple[Array, Array]:
        """Those of the places whose vectors must be turned, and the rotation [n, 3, 3] of each.

        Each place takes a cell's value, by one of this locator's `turns`. If that cell is a receiver, it may in
        turn take its own value from across a period.
        """
        receives, row = interpolation.rows(cells)
        further = np.zeros(len(cells), np.int64)
        further[receives] = interpolation.turn[row]
        is_turned = (turns > 0) | (further > 0)
        return places[is_turned], np.array(self.turns)[turns[is_turned]] @ interpolation.turns[further[is_turned]]

    def receivers(self, interpolation: Interpolation) -> tuple[Array, Array, Array]:
        """The places of the receivers on this rank, their cells, and which of them a computed cell depends on."""
        if not len(interpolation.cells):
            return np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, bool)
        found = [np.empty((2, 0), np.int64)]
        for piece, slot in self.mine:
            own = piece.own
            index = np.argwhere(self._iblanks[own.block][own.box()] != 1)
            local = np.ravel_multi_index(tuple((index + own.lo).T), self.grid.blocks[own.block].cells)
            found.append(np.stack([slot.origin + index @ slot.strides, self.grid.cell_starts[own.block] + local]))
        places, cells = np.concatenate(found, axis=1)
        receives, row = interpolation.rows(cells)
        return places[receives], cells[receives], interpolation.needed[row]

    def halos(self) -> Array:
        """Three rows: the places of this rank's halo cells at cuts and interfaces, their cells, and their turns."""
        found = [np.empty((3, 0), np.int64)]
        for piece, slot in self.mine:
            part, placed = self.decomposition.parts[piece.part], piece.placed
            is_outer = [a == b for m in range(3) for a, b in ((placed.lo[m], part.lo[m]), (placed.hi[m], part.hi[m]))]
            for axis in slot.order[: slot.directions]:
                for face in (2 * axis, 2 * axis + 1):
                    if is_outer[piece.member.face(face)]:  # otherwise the part goes on, in another piece
                        found += [self._halo_layer(piece.own, slot, face, depth) for depth in range(HALO)]
        return np.concatenate(found, axis=1)

    def _halo_layer(self, own: Part, slot: Slot, face: int, depth: int) -> Array:
        axis = face // 2
        window = tuple(own.box()[m] for m in in_plane(face))
        plane = own.hi[axis] + depth if face % 2 else own.lo[axis] - 1 - depth
        layer = self._plane(own.block, axis, plane)[window]
        first = own.hi[axis] if face % 2 else own.lo[axis] - 1
        if depth and 0 <= first < self.grid.blocks[own.block].cells[axis]:
            # A cut one cell from a boundary has no second layer beyond it.
            layer = np.where(layer[..., :1] < 0, self._plane(own.block, axis, first)[window], layer)
        cells, turns = np.moveaxis(layer, 2, 0)
        picks: list[slice | int] = [slice(0, size) for size in own.cells]
        picks[axis] = plane - own.lo[axis]
        return np.stack([slot.places(picks), cells, turns])[:, cells >= 0]

    def _plane(self, block: int, axis: int, plane: int) -> Array:
        """The number and turn [a, b, 2] of each cell in a plane of a block, or beyond it; -1 beyond a boundary."""
        size = self.grid.blocks[block].cells
        a, b = in_plane(2 * axis)
        cells = np.full((size[a], size[b], 2), (-1, 0))
        if 0 <= plane < size[axis]:
            strides = size[1] * size[2], size[2], 1
            rows, columns = np.ogrid[: size[a], : size[b]]
            cells[..., 0] = (
                self.grid.cell_starts[block] + plane * strides[axis] + rows * strides[a] + columns * strides[b]
            )
            return cells
        depth = -1 - plane if plane < 0 else plane - size[axis]
        face = 2 * axis if plane < 0 else 2 * axis + 1
        for side in self._sides.get((block, face), []):
            layer = self._layer(side.b, depth)
            if layer[..., 0].min() < 0:  # a neighbour one cell thick, with a boundary behind it, has no second layer
                layer = np.where(layer[..., :1] < 0, self._layer(side.b, 0), layer)
            if side.turn is not None:
                before = layer[..., 1].copy()
                for old in np.unique(before):
                    layer[before == old, 1] = len(self.turns)
                    self.turns.append(np.array(side.turn) @ self.turns[old])
            cells[side.a.window] = side.align(layer)
        return cells

    def _layer(self, region: Region, depth: int) -> Array:
        return self._plane(region.block, region.axis, region.cells(depth)[region.axis])[region.window]
