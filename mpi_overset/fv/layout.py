"""Where each part's cells lie in its rank's arrays.

All the parts of a rank share one array for each quantity, so one kernel call serves any number of blocks. A part is
stored with its own order of axes: a long one runs fastest, for packed loads, and an idle one slowest, with no halo.
"""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.simd import WIDTH
from ..mesh.block import Index, index3
from ..parallel.decomposition import Piece
from ..parallel.partition import Part

HALO = 2
TILE = 32  # rows and planes in a tile, whose working set should stay in cache
AHEAD = 200  # cells by which a kernel fetches ahead of its work

# Columns of a table of boxes: whole rows of cells, which kernels sweep.
START, LENGTH, ROWS, PLANES, ROW_STRIDE, PLANE_STRIDE, DIRECTIONS, HANDEDNESS, COLUMNS = range(9)


@dataclass(frozen=True)
class Slot:
    """The place of one part."""

    rank: int
    cells: Index  # along i, j, k
    order: Index  # the block's axes, from the fastest to the slowest
    directions: int  # 2 if the slowest axis is idle
    origin: int  # the place of the first cell
    strides: Index  # along i, j, k
    handedness: int = 1  # of i, j, k; known on its own rank, and only where the faces are worked out from nodes

    def view(self, values: Array, halo: int = 0, extra: Index = (0, 0, 0)) -> Array:
        """The part as an array [..., i, j, k], with `halo` layers round it and `extra` ones at the high ends."""
        pads = [halo if axis in self.order[: self.directions] else 0 for axis in range(3)]
        start = self.origin - int(np.dot(pads, self.strides))
        shape = [n + 2 * pad + more for n, pad, more in zip(self.cells, pads, extra, strict=True)]
        steps = [stride * values.itemsize for stride in self.strides]
        return np.lib.stride_tricks.as_strided(
            values[..., start:], (*values.shape[:-1], *shape), (*values.strides[:-1], *steps)
        )

    def places(self, picks: Sequence[slice | int]) -> Array:
        """The places of the cells that `picks` select; indices below 0 or past the end are in the halo."""
        axes = [np.arange(p.start, p.stop) if isinstance(p, slice) else np.array([p]) for p in picks]
        places = self.origin + sum(index * stride for index, stride in zip(np.ix_(*axes), self.strides, strict=True))
        return np.squeeze(places, tuple(n for n, pick in enumerate(picks) if not isinstance(pick, slice)))

    def of_piece(self, part: Part, piece: Piece) -> "Slot":
        """The place of a piece of this slot's part, along its own block's axes. A stride may then be negative."""
        member, placed = piece.member, piece.placed
        strides = index3(sign * self.strides[axis] for axis, sign in zip(member.axes, member.signs, strict=True))
        first = [placed.lo[m] if member.signs[member.axes.index(m)] > 0 else placed.hi[m] - 1 for m in range(3)]
        origin = self.origin + int(np.dot(np.subtract(first, part.lo), self.strides))
        order = index3(map(member.axes.index, self.order))
        return Slot(self.rank, piece.own.cells, order, self.directions, origin, strides)

    @property
    def box(self) -> list[int]:
        sizes = [self.cells[axis] for axis in self.order]
        start = self.origin + sum(min(stride, 0) * (n - 1) for stride, n in zip(self.strides, self.cells, strict=True))
        handedness = self.handedness * (1 if (self.order[1] - self.order[0]) % 3 == 1 else -1)
        return [start, *sizes, *(abs(self.strides[axis]) for axis in self.order[1:]), self.directions, handedness]

    def tiles(self) -> list[list[int]]:
        origin, length, rows, planes, row_stride, plane_stride, *rest = self.box
        return [
            [
                origin + j * row_stride + k * plane_stride,
                length,
                last_j - j,
                last_k - k,
                row_stride,
                plane_stride,
                *rest,
            ]
            for k, last_k in itertools.pairwise(_tile_ends(planes))
            for j, last_j in itertools.pairwise(_tile_ends(rows))
        ]


def _tile_ends(cells: int) -> list[int]:
    return np.linspace(0, cells, -(-cells // TILE) + 1).astype(int).tolist()


@dataclass(frozen=True)
class Layout:
    """Every rank knows every slot."""

    slots: list[Slot]
    rank: int
    size: int  # of this rank's arrays

    @classmethod
    def of(cls, shapes: Sequence[tuple[int, Index, Index, int]], rank: int) -> "Layout":
        """From each part's rank, cells, order of axes and number of directions."""
        slots, ends = [], {rank: 0}
        for owner, cells, order, directions in shapes:
            row = _padded(cells[order[0]] + 2 * HALO)
            plane = _padded(row * (cells[order[1]] + 2 * HALO))
            planes = HALO if directions == 3 else 0
            origin = ends.get(owner, 0) + WIDTH + HALO * row + planes * plane
            ends[owner] = ends.get(owner, 0) + 2 * WIDTH + plane * (cells[order[2]] + 2 * planes)
            strides = index3((1, row, plane)[order.index(axis)] for axis in range(3))
            slots.append(Slot(owner, cells, order, directions, origin, strides))
        # Rows of one array must not fall on the same cache sets.
        return cls(slots, rank, (ends[rank] // 512 + 1) * 512 + 5 * WIDTH)

    @functools.cached_property
    def mine(self) -> list[int]:
        return [n for n, slot in enumerate(self.slots) if slot.rank == self.rank]

    def array(self, rows: int, kind: type = np.float64) -> Array:
        return aligned_zeros((rows, self.size), kind)

    @functools.cached_property
    def _table(self) -> Array:
        rows = [[slot.cells, slot.order, slot.strides, [slot.origin, slot.directions, 0]] for slot in self.slots]
        return np.array(rows, np.int64)

    # For arrays of part numbers, each [n, 3].
    def cells(self, part: Array) -> Array:
        return self._table[part, 0]

    def orders(self, part: Array) -> Array:
        return self._table[part, 1]

    def strides(self, part: Array) -> Array:
        return self._table[part, 2]

    def active(self, part: Array) -> Array:
        """Which axes are not idle."""
        return (self._table[part, 3, 1:2] == 3) | (self._table[part, 1, 2:] != np.arange(3))

    def places(self, part: Array, index: Array) -> Array:
        return self._table[part, 3, 0] + (index * self.strides(part)).sum(axis=1)

    def indices(self, part: Array, places: Array) -> Array:
        """The reverse of `places`, halos included."""
        pads, strides, orders = HALO * self.active(part), self.strides(part), self.orders(part)
        rest, index, each = places - self.places(part, -pads), -pads, np.arange(len(part))
        for axis in orders.T[::-1]:
            steps, rest = np.divmod(rest, strides[each, axis])
            index[each, axis] += steps
        return index

    def part_at(self, places: Array) -> Array:
        """The part that holds each of this rank's places."""
        mine = np.array(self.mine, np.int64)
        return mine[np.searchsorted(self.places(mine, -HALO * self.active(mine)), places, side="right") - 1]

    def boxes(self) -> Array:
        return np.array([self.slots[n].box for n in self.mine], np.int64).reshape(-1, COLUMNS)


def aligned_zeros(shape: tuple[int, int], kind: type = np.float64) -> Array:
    """Zeros that start on a cache line."""
    raw: Array = np.zeros(shape[0] * shape[1] + 64, kind)
    start = -raw.ctypes.data % 64 // raw.itemsize
    return raw[start : start + shape[0] * shape[1]].reshape(shape)


def _padded(count: int) -> int:
    """Whole packs, and no large power of two, which would crowd a stencil into one cache set."""
    count = -(-count // WIDTH) * WIDTH
    return count + WIDTH * (count % 128 == 0)


def axis_order(part: Part, block_cells: Index, idle: int | None) -> Index:
    """Rows that end at a cut must all wait for its message, so the fastest axis avoids cuts where it can."""

    def merit(axis: int) -> float:
        return -1 if axis == idle else part.cells[axis] * (1 if part.cells[axis] == block_cells[axis] else 0.45)

    return index3(sorted(range(3), key=merit, reverse=True))
