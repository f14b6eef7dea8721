"""One connectivity on this rank: its holes and receivers, and the terms that fill receivers and halos."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel
from ..mesh.pose import Pose
from ..overset.cells import HI, LO, NO_CELL, box_leads_to, iblanks_at
from ..overset.cubic import CubicStencils
from ..overset.cubic_weights import POINTS
from ..overset.export import Interpolation
from ..parallel.terms import NO_TERMS, Terms
from .halos import CellLocator

NO_RECEIVERS = Interpolation(
    np.zeros(0, int), np.zeros((0, 8), int), np.zeros((0, 8)), np.zeros(0, bool), np.zeros(0, np.int8), np.eye(3)[None]
)
NO_ROW = -1
LEAST_DIRECT_WEIGHT = 1e-9


class Targets(NamedTuple):
    """Places that each take a cell's value. If that cell is a receiver, they take the same stencil, and never lag."""

    place: Array
    cell: Array
    row: Array  # of the interpolation, or NO_ROW

    def pick(self, which: Array) -> "Targets":
        return Targets(*(column[which] for column in self))

    def then(self, others: "Targets") -> "Targets":
        return Targets(*map(np.concatenate, zip(self, others, strict=True)))


class Receivers:
    """It reads only what bears on this rank of the arrays given."""

    def __init__(self, locator: CellLocator, iblanks: Sequence[Array], interpolation: Interpolation):
        self._locator, self._iblanks, self.interpolation = locator, iblanks, interpolation

    def blank(self, inverse_volume: Array, is_hole: Array) -> Targets:
        """Zero the inverse volume where the flow is not computed, and flag the holes. Returns this rank's receivers."""
        locator, cells = self._locator, self.interpolation.cells
        found = [np.empty((0, 2), np.int64)]
        for n, (piece, _) in enumerate(locator.mine):
            iblank, start = self._iblanks[piece.own.block], locator.numbering.starts[piece.own.block]
            found.append(_blank(locator.own_boxes, n, iblank, start, cells, inverse_volume[0], is_hole))
        places, rows = np.concatenate(found).T.copy()
        return Targets(places, cells[rows], rows)

    def targets(self, places: Array, cells: Array) -> Targets:
        return Targets(places, cells, _rows_of(self.interpolation.cells, cells))

    def terms(self, targets: Targets, weights: Array | None = None) -> Terms:
        """With `weights`, a place may be named several times, and takes that sum of its cells."""
        return self._locator.terms(*self._sums(targets, weights, 0.0))

    def direct_terms(self, targets: Targets, weights: Array | None = None) -> Terms:
        """Those of the `terms` whose source cell is computed."""
        places, cells, weights = self._sums(targets, weights, LEAST_DIRECT_WEIGHT)
        used = iblanks_at(self._locator.grid, self._iblanks, cells) == 1
        return self._locator.terms(places[used], cells[used], weights[used])

    def _sums(self, targets: Targets, weights: Array | None, least: float) -> tuple[Array, Array, Array]:
        weights = np.ones(len(targets.place)) if weights is None else weights
        return _sums(targets, weights, self.interpolation.donors, self.interpolation.weights, least)

    def corrections(self, targets: Targets, poses: Sequence[Pose]) -> Terms:
        """What makes the `terms` of these targets cubic, where their cells are receivers and the donors allow it."""
        locator = self._locator
        places, _, rows = targets.pick(targets.row != NO_ROW)
        if not len(rows):
            return NO_TERMS
        # The terms are many, so they are written once, and in short numbers. Room that is not touched costs nothing.
        columns = tuple(np.empty(POINTS * len(rows), np.int32) for _ in range(4))
        weights, count = np.empty(POINTS * len(rows)), 0
        stencils = CubicStencils(locator.grid, locator.numbering)
        for some in stencils.corrections(self._iblanks, self.interpolation, rows, poses):
            part, place = locator.find(some.cells)
            sources = locator.layout.ranks(part), part, place
            count = _list_terms(places[some.stencils], some.points, some.weights, sources, columns, weights, count)
        target, rank, part, source = (column[:count] for column in columns)
        return Terms(target, rank, part, source, weights[:count])

    def turned(self, targets: Targets, turns: Array) -> tuple[Array, Array]:
        """Those of the places whose vectors must be turned, and the rotation [n, 3, 3] of each.

        The first few take their cells' values by these of the locator's `turns`. If a cell is a receiver, it may in
        turn take its own value from across a period.
        """
        own_turns, interpolation = self._locator.turns, self.interpolation
        if len(own_turns) == len(interpolation.turns) == 1:
            return np.zeros(0, np.int64), np.zeros((0, 3, 3))
        first, further = np.zeros((2, len(targets.row)), np.int64)
        first[: len(turns)] = turns
        further[targets.row != NO_ROW] = interpolation.turn[targets.row[targets.row != NO_ROW]]
        is_turned = (first > 0) | (further > 0)
        return targets.place[is_turned], np.array(own_turns)[first[is_turned]] @ interpolation.turns[further[is_turned]]


@inline
def _first_from(cells: Array, cell: int, guess: int) -> int:
    """The first of the rising cells that is not below this one. It is quick if that is the guess, or the next."""
    low, high = 0, len(cells)
    if guess == 0 or cells[guess - 1] < cell:
        low = guess
        if guess + 1 < high and cells[guess + 1] >= cell:
            high = guess + 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if cells[np.uint64(middle)] < cell else (low, middle)
    return low


@kernel
def _rows_of(receivers: Array, cells: Array) -> Array:
    rows, row = np.empty(len(cells), np.int64), 0
    for n, cell in enumerate(cells):
        row = _first_from(receivers, cell, row)
        rows[n] = row if row < len(receivers) and receivers[row] == cell else NO_ROW
    return rows


@kernel
def _blank(
    boxes: Array, n: int, iblank: Array, start: int, receivers: Array, inverse_volume: Array, is_hole: Array
) -> Array:
    """In the piece that has box n, of a block whose cells count from `start`. Returns receivers' places and rows."""
    lo, hi = boxes[n, LO:], boxes[n, HI:]
    found = np.empty((min((hi[0] - lo[0]) * (hi[1] - lo[1]) * (hi[2] - lo[2]), len(receivers)), 2), np.int64)
    count = row = 0
    for i in range(lo[0], hi[0]):
        for j in range(lo[1], hi[1]):
            for k in range(lo[2], hi[2]):
                own = iblank[np.uint64(i), np.uint64(j), np.uint64(k)]
                if own != 1:
                    place, cell = box_leads_to(boxes, n, (i, j, k)), (i * iblank.shape[1] + j) * iblank.shape[2] + k
                    inverse_volume[place], is_hole[place] = 0.0, own == 0
                    row = _first_from(receivers, start + cell, row)
                    if row < len(receivers) and receivers[row] == start + cell:
                        found[count, 0], found[count, 1] = place, row
                        count += 1
    return found[:count]


@kernel
def _sums(targets: Targets, scales: Array, donors: Array, shares: Array, least: float) -> tuple[Array, Array, Array]:
    """The place, the cell and the weight of each term larger than `least`. The plain copies come first."""
    most = len(targets.row)
    for row in targets.row:
        most += 7 * (row != NO_ROW)
    places, cells, weights = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    count = 0
    for n, row in enumerate(targets.row):
        if row == NO_ROW and abs(scales[n]) > least:
            places[count], cells[count], weights[count] = targets.place[n], targets.cell[n], scales[n]
            count += 1
    for n, row in enumerate(targets.row):
        if row != NO_ROW:
            for corner in range(8):
                weight = scales[n] * shares[row, corner]
                if abs(weight) > least:
                    places[count], cells[count], weights[count] = targets.place[n], donors[row, corner], weight
                    count += 1
    return places[:count], cells[:count], weights[:count]


@kernel
def _list_terms(
    places: Array,
    points: Array,
    shares: Array,
    sources: tuple[Array, Array, Array],
    columns: tuple[Array, ...],
    weights: Array,
    count: int,
) -> int:
    """Write some corrections' terms after the first `count`, and return the new count."""
    (ranks, parts, source_places), (target, rank, part, source) = sources, columns
    to = np.uint64(count)
    for n, place in enumerate(places):
        for point in range(POINTS):
            if points[n, point] != NO_CELL:
                cell = np.uint64(points[n, point])
                target[to], rank[to], part[to], source[to] = place, ranks[cell], parts[cell], source_places[cell]
                weights[to] = shares[n, point]
                to += np.uint64(1)
    return int(np.int64(to))
