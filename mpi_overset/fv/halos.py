"""Which cell each halo cell takes its value from, and where any of the grid's cells is stored."""

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..mesh.block import Region, in_plane
from ..mesh.grid import Grid
from ..mesh.interfaces import Interface
from ..overset.cells import BOX_COLUMNS, Numbering, box_holds, box_leads_to, index_in, range_of
from ..parallel.decomposition import Decomposition, Piece
from ..parallel.partition import Part
from ..parallel.terms import Terms
from .layout import HALO, Layout, Slot

PART = BOX_COLUMNS  # one more column in the table of the pieces' boxes


class CellLocator:
    """From the grid's cell numbers to parts and places. It does not depend on the connectivity."""

    def __init__(self, grid: Grid, decomposition: Decomposition, layout: Layout):
        self.grid, self.decomposition, self.layout = grid, decomposition, layout
        self.numbering = Numbering.of(grid)
        self.turns = [np.eye(3)]  # the rotations that halos refer to by number
        pieces = [(piece, self._slot(piece)) for of_block in decomposition.pieces for piece in of_block]
        self.mine = [(piece, slot) for piece, slot in pieces if piece.own.rank == layout.rank]
        # Tables of boxes, which lead from a block's indices to places.
        self._boxes = np.array([_box(piece, slot) for piece, slot in pieces], np.int64)
        self.own_boxes = self._boxes[layout.ranks(self._boxes[:, PART]) == layout.rank]
        self._first_piece = np.cumsum([0, *map(len, decomposition.pieces)])
        self._sides: dict[tuple[int, int], list[Interface]] = {}
        for side in grid.sides(periodic=True):
            self._sides.setdefault((side.a.block, side.a.face), []).append(side)

    def _slot(self, piece: Piece) -> Slot:
        return self.layout.slots[piece.part].of_piece(self.decomposition.parts[piece.part], piece)

    def find(self, cells: Array) -> tuple[Array, Array]:
        """The part that holds each cell, and its place on that part's rank."""
        return _find(self.numbering, self._first_piece, self._boxes, cells)

    def terms(self, targets: Array, cells: Array, weights: Array) -> Terms:
        """Each target takes its cell's value, times the weight."""
        part, place = self.find(cells)
        return Terms(targets, self.layout.ranks(part), part, place, weights)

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
        return np.ascontiguousarray(np.concatenate(found, axis=1))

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


def _box(piece: Piece, slot: Slot) -> list[int]:
    own = piece.own
    origin = slot.origin - sum(first * stride for first, stride in zip(own.lo, slot.strides, strict=True))
    return [*own.lo, *own.hi, *slot.strides, origin, piece.part]


@kernel
def _find(numbering: Numbering, first_piece: Array, boxes: Array, cells: Array) -> tuple[Array, Array]:
    """A cell is most often in the same piece as the one before."""
    parts, places = np.empty(len(cells), np.int64), np.empty(len(cells), np.int64)
    block = piece = 0
    for n, cell in enumerate(cells):
        last_block, block = block, range_of(numbering.starts, cell, block)
        index = index_in(numbering, block, cell)
        if block != last_block or not box_holds(boxes, piece, index):
            piece = first_piece[block]
            while piece + 1 < first_piece[block + 1] and not box_holds(boxes, piece, index):
                piece += 1
        parts[n], places[n] = boxes[piece, PART], box_leads_to(boxes, piece, index)
    return parts, places
