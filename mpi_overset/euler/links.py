"""Which cell, on which rank, each halo cell and each receiver takes its value from."""

from collections.abc import Sequence

import numpy as np

from ..mesh.block import Array, Region, in_plane
from ..mesh.grid import Grid
from ..mesh.interfaces import Interface
from ..overset.export import Interpolation
from ..parallel.exchange import Terms
from ..parallel.partition import Part
from .layout import HALO, Layout

NO_RECEIVERS = Interpolation(np.zeros(0, int), np.zeros((0, 8), int), np.zeros((0, 8)), np.zeros(0, bool))


class Directory:
    """From the grid's cell numbers to parts and places."""

    def __init__(self, grid: Grid, parts: Sequence[Part], layout: Layout):
        self.grid, self.parts, self.layout = grid, parts, layout
        self.turns = [np.eye(3)]  # the rotations that halos refer to by number
        self._ranks = np.array([slot.rank for slot in layout.slots])
        self._sides: dict[tuple[int, int], list[Interface]] = {}
        for side in grid.sides(periodic=True):
            self._sides.setdefault((side.a.block, side.a.face), []).append(side)

    def find(self, cells: Array) -> tuple[Array, Array]:
        """The part that holds each cell, and its place on that part's rank."""
        part, place = np.empty(len(cells), np.int64), np.empty(len(cells), np.int64)
        order = np.argsort(cells, kind="stable")
        bounds = np.searchsorted(cells[order], self.grid.cell_starts)
        block, index, members = -1, np.empty(0), order
        for n, (piece, slot) in enumerate(zip(self.parts, self.layout.slots, strict=True)):
            if piece.block != block:
                block, members = piece.block, order[bounds[piece.block] : bounds[piece.block + 1]]
                local = cells[members] - self.grid.cell_starts[block]
                index = np.stack(np.unravel_index(local, self.grid.blocks[block].cells), axis=1)
            inside = ((index >= piece.lo) & (index < piece.hi)).all(axis=1)
            part[members[inside]] = n
            place[members[inside]] = slot.origin + (index[inside] - piece.lo) @ slot.strides
        return part, place

    def terms(
        self, targets: Array, cells: Array, interpolation: Interpolation = NO_RECEIVERS, only: Array | None = None
    ) -> Terms:
        """Each target takes its cell's value. If that is a receiver, it takes the same stencil, and never lags.

        With `only`, terms are left out unless it flags their source cell.
        """
        row = np.searchsorted(interpolation.cells, cells)
        receives = np.append(interpolation.cells, -1)[row] == cells
        row = row[receives]
        target = np.concatenate([targets[~receives], np.repeat(targets[receives], 8)])
        source = np.concatenate([cells[~receives], interpolation.donors[row].ravel()])
        weight = np.concatenate([np.ones(len(cells) - len(row)), interpolation.weights[row].ravel()])
        used = (weight != 0) if only is None else (np.abs(weight) > 1e-9) & only[source]
        part, place = self.find(source[used])
        return Terms(target[used], self._ranks[part], part, place, weight[used])

    def receivers(self, cells: Array) -> tuple[Array, Array]:
        """The places of those of `cells` that are on this rank, and the cells."""
        part, place = self.find(cells)
        here = self._ranks[part] == self.layout.rank
        return place[here], cells[here]

    def halos(self) -> Array:
        """Three rows: the places of this rank's halo cells at cuts and interfaces, their cells, and their turns."""
        found = [np.empty((3, 0), np.int64)]
        for n in self.layout.mine:
            part, slot = self.parts[n], self.layout.slots[n]
            for face in (2 * axis + side for axis in slot.order[: slot.directions] for side in (0, 1)):
                axis, window = face // 2, tuple(part.box()[m] for m in in_plane(face))
                for depth in range(HALO):
                    plane = part.hi[axis] + depth if face % 2 else part.lo[axis] - 1 - depth
                    cells, turns = np.moveaxis(self._plane(part.block, axis, plane)[window], 2, 0)
                    picks: list[slice | int] = [slice(0, size) for size in part.cells]
                    picks[axis] = plane - part.lo[axis]
                    found.append(np.stack([slot.places(picks), cells, turns])[:, cells >= 0])
        return np.concatenate(found, axis=1)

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
        for side in self._sides.get((block, 2 * axis + (plane > 0)), []):
            layer = self._layer(side.b, depth)
            if layer[..., 0].min() < 0:  # a neighbour one cell thick, with a boundary behind it, has no second layer
                layer = np.where(layer[..., :1] < 0, self._layer(side.b, 0), layer)
            if side.turn is not None:
                before, layer[..., 1] = layer[..., 1].copy(), layer[..., 1] * 0
                for old in np.unique(before):
                    layer[before == old, 1] = len(self.turns)
                    self.turns.append(np.array(side.turn) @ self.turns[old])
            cells[side.a.window] = side.align(layer)
        return cells

    def _layer(self, region: Region, depth: int) -> Array:
        return self._plane(region.block, region.axis, region.cells(depth)[region.axis])[region.window]
