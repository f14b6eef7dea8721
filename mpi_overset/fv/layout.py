"""Where each part's cells lie in its rank's arrays.

A part is a box of cells that one rank owns. All the parts of a rank share one flat array for each quantity, so one
kernel call serves any number of blocks. An index into those arrays is called a place.

A part is stored with its own order of the axes i, j, k, and in that order they are its directions 0, 1 and 2. A long
axis runs fastest, for SIMD loads. The span of a 2-D grid is idle: it runs slowest, and has no halo and no fluxes.
"""

import functools
import itertools
import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.simd import WIDTH
from ..mesh.block import Index, index3
from ..parallel.decomposition import Piece
from ..parallel.partition import Part

HALO = 2  # layers of cells round each part
TILE = 32  # rows and planes in a tile, whose working set should stay in cache
AHEAD = 200  # cells by which a kernel fetches ahead of its work

# Columns of a table of boxes: whole rows of cells, which kernels sweep.
START, LENGTH, ROWS, PLANES, ROW_STRIDE, PLANE_STRIDE, DIRECTIONS, HANDEDNESS, COLUMNS = range(9)

# Columns of a table of spans, for kernels that sweep a part in one flat loop. STRIDES is the first of three.
FIRST, LAST, STRIDES = 0, 1, 2

Shape = tuple[int, Index, Index, int]  # a part's rank, cells, order of axes and number of directions


@dataclass(frozen=True)
class Slot:
    """Where one part is stored."""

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
        start = self.origin - sum(map(operator.mul, pads, self.strides))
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
        origin = self.origin + sum(map(operator.mul, map(operator.sub, first, part.lo), self.strides))
        order = index3(map(member.axes.index, self.order))
        return Slot(self.rank, piece.own.cells, order, self.directions, origin, strides)

    @property
    def box(self) -> list[int]:
        """Its row in a table of boxes."""
        sizes = [self.cells[axis] for axis in self.order]
        start = self.origin + sum(min(stride, 0) * (n - 1) for stride, n in zip(self.strides, self.cells, strict=True))
        handedness = self.handedness * (1 if (self.order[1] - self.order[0]) % 3 == 1 else -1)
        return [start, *sizes, *(abs(self.strides[axis]) for axis in self.order[1:]), self.directions, handedness]

    def tiles(self) -> list[list[int]]:
        """The box, cut into boxes of at most TILE rows and planes."""
        origin, length, rows, planes, row_stride, plane_stride, *rest = self.box
        tiles = []
        for k, last_k in itertools.pairwise(_tile_ends(planes)):
            for j, last_j in itertools.pairwise(_tile_ends(rows)):
                start = origin + j * row_stride + k * plane_stride
                tiles.append([start, length, last_j - j, last_k - k, row_stride, plane_stride, *rest])
        return tiles


def _tile_ends(cells: int) -> list[int]:
    return np.linspace(0, cells, -(-cells // TILE) + 1).astype(int).tolist()


@dataclass(frozen=True)
class Layout:
    """Every rank knows every slot."""

    slots: list[Slot]
    rank: int
    size: int  # of this rank's arrays

    @classmethod
    def of(cls, shapes: Sequence[Shape], rank: int) -> "Layout":
        slots = []
        ends = {rank: 0}  # of each rank's arrays so far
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
        """The numbers of this rank's parts."""
        return [n for n, slot in enumerate(self.slots) if slot.rank == self.rank]

    def own_number(self, part: Array) -> Array:
        """Where each of these parts comes among this rank's."""
        return np.searchsorted(self.mine, part)

    def ranks(self, part: Array) -> Array:
        return self._ranks[part]

    @functools.cached_property
    def _ranks(self) -> Array:
        return np.array([slot.rank for slot in self.slots])

    @functools.cached_property
    def row_strides(self) -> Array:
        """Of each part. Its direction 0 has a shorter stride, and its direction 2 a longer one."""
        return np.array([slot.strides[slot.order[1]] for slot in self.slots])

    @functools.cached_property
    def tiles(self) -> Array:
        """Of all this rank's parts, as a table of boxes."""
        return np.array([tile for n in self.mine for tile in self.slots[n].tiles()], np.int64).reshape(-1, COLUMNS)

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
        strides = self.strides(part)
        index = -HALO * self.active(part)
        rest = places - self.places(part, index)
        each = np.arange(len(part))
        for axis in self.orders(part).T[::-1]:
            steps, rest = np.divmod(rest, strides[each, axis])
            index[each, axis] += steps
        return index

    def part_at(self, places: Array) -> Array:
        """The part that holds each of this rank's places."""
        mine = np.array(self.mine, np.int64)
        return mine[np.searchsorted(self.places(mine, -HALO * self.active(mine)), places, side="right") - 1]

    def extents(self) -> Array:
        """For each of this rank's parts, the range [2] of places that it takes with its halos and padding."""
        mine = np.array(self.mine, np.int64)
        starts = self.places(mine, -HALO * self.active(mine))
        return np.column_stack([starts, np.append(starts[1:], self.size)[: len(starts)]])

    def boxes(self) -> Array:
        return np.array([self.slots[n].box for n in self.mine], np.int64).reshape(-1, COLUMNS)

    def spans(self) -> Array:
        """For each of this rank's parts: its first place, one beyond its last faces, and its strides (0 if idle)."""
        boxes = self.boxes()
        plane_strides = np.where(boxes[:, DIRECTIONS] == 3, boxes[:, PLANE_STRIDE], 0)
        strides = np.column_stack([np.ones(len(boxes), int), boxes[:, ROW_STRIDE], plane_strides])
        last_cell = boxes[:, START] + ((boxes[:, [LENGTH, ROWS, PLANES]] - 1) * strides).sum(axis=1)
        return np.column_stack([boxes[:, START], last_cell + strides.max(axis=1) + 1, strides])


def aligned_zeros(shape: tuple[int, int], kind: type = np.float64) -> Array:
    """Zeros that start on a cache line."""
    raw: Array = np.zeros(shape[0] * shape[1] + 64, kind)
    start = -raw.ctypes.data % 64 // raw.itemsize
    return raw[start : start + shape[0] * shape[1]].reshape(shape)


def _padded(count: int) -> int:
    """Whole packs, and no large power of two, which would crowd a stencil into one cache set."""
    count = -(-count // WIDTH) * WIDTH
    return count + WIDTH if count % 128 == 0 else count


def axis_order(part: Part, block_cells: Index, idle: int | None) -> Index:
    """Rows that end at a cut must all wait for its message, so the fastest axis avoids cuts where it can."""

    def merit(axis: int) -> float:
        if axis == idle:
            return -1
        is_cut = part.cells[axis] != block_cells[axis]
        return 0.45 * part.cells[axis] if is_cut else part.cells[axis]

    return index3(sorted(range(3), key=merit, reverse=True))
