"""Cubic interpolation, as a correction to the trilinear stencil.

Each of the donor cell's twelve edges is continued by one cell at both ends. The polynomial through those four values
departs from the straight line between the middle two, and the correction is the sum of these departures. With the
trilinear stencil it makes the serendipity element of 32 points, which has 12 in two dimensions.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel
from ..core.vector import Vector, along, dot, row, sub
from ..mesh.grid import Grid
from ..mesh.pose import Pose
from .cells import NO_CELL, Numbering, blocks_of, find_neighbours, iblanks_and_centres, range_of
from .cubic_weights import POINTS, Work, add_weights
from .export import Interpolation

CHUNK = 4096  # stencils made at a time, to bound the memory
SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)  # Knuth's multiplier for hashing


class Corrections(NamedTuple):
    """Terms to add to some trilinear stencils. The weights of each stencil sum to zero."""

    stencils: slice  # of the list of rows that was asked for
    cells: Array  # each once
    points: Array  # [n, POINTS]: places in `cells`, or NO_CELL where there is no term
    weights: Array

    def terms(self) -> tuple[Array, Array, Array]:
        """For each term: its stencil's place in the list of rows, its cell and its weight."""
        is_term = self.points != NO_CELL
        return self.stencils.start + np.nonzero(is_term)[0], self.cells[self.points[is_term]], self.weights[is_term]


class CubicStencils:
    def __init__(self, grid: Grid, numbering: Numbering | None = None):
        self._grid, self._numbering = grid, numbering or Numbering.of(grid)

    def corrections(
        self, iblanks: Sequence[Array], interpolation: Interpolation, rows: Array, poses: Sequence[Pose] = ()
    ) -> Iterator[Corrections]:
        """For these rows of the interpolation, some at a time. A stencil has none unless all its corners are computed.

        The blocks may have moved to `poses`. Each stencil is still made in its donor's own axes, where it was given.
        """
        starts, matrices = self._numbering.starts, np.array([pose.matrix for pose in poses])
        for start in range(0, len(rows), CHUNK):
            chunk = rows[start : start + CHUNK]
            points = _points(self._numbering, interpolation.donors[chunk], interpolation.cells[chunk])
            cells = _renumber(points.reshape(-1))
            iblank, xyz = iblanks_and_centres(self._grid, iblanks, cells)
            receivers = xyz[points[:, POINTS]]
            if poses:
                _carry_to_donors(points, blocks_of(starts, cells), matrices, receivers)
            weights = _weights(points, iblank, xyz, interpolation.weights[chunk], receivers)
            yield Corrections(slice(start, start + len(chunk)), cells, points[:, :POINTS], weights)


@kernel
def _points(numbering: Numbering, corners: Array, receivers: Array) -> Array:
    """The cells [n, POINTS + 1] of each stencil, and last its receiver. NO_CELL where an edge leads on to none.

    The cell that continues an edge is the neighbour opposite to the edge's other end. That holds across an interface,
    whichever way the two blocks' indices run.
    """
    points, beside, block = np.empty((len(corners), POINTS + 1), np.int64), np.empty(6, np.int64), 0
    for n in range(len(corners)):
        points[n, POINTS] = receivers[n]
        for corner in range(8):
            points[n, corner] = cell = corners[n, corner]
            block = range_of(numbering.starts, cell, block)
            find_neighbours(numbering, block, cell, beside)
            for axis in range(3):
                other_end, beyond = corners[n, np.uint64(corner ^ (4 >> axis))], NO_CELL
                for face in range(5, -1, -1):
                    beyond = beside[face ^ 1] if beside[face] == other_end else beyond
                points[n, 8 * (axis + 1) + corner] = beyond
    return points


@kernel
def _renumber(points: Array) -> Array:
    """Returns the distinct cells among the points, and puts each point's place in that list in its stead."""
    bits = 1
    while 1 << bits < 1.25 * len(points):
        bits += 1
    table, last = np.full(1 << bits, NO_CELL, np.int32), np.uint64((1 << bits) - 1)
    cells, count = np.empty(len(points), np.int64), 0
    for n, cell in enumerate(points):
        if cell != NO_CELL:
            entry = np.uint64(cell) * SCRAMBLE >> np.uint64(64 - bits)
            while table[entry] != NO_CELL and cells[np.uint64(table[entry])] != cell:
                entry = (entry + np.uint64(1)) & last
            if table[entry] == NO_CELL:
                table[entry], cells[count] = count, cell
                count += 1
            points[n] = table[entry]
    return cells[:count]


@kernel
def _carry_to_donors(points: Array, blocks: Array, poses: Array, receivers: Array) -> None:
    """From each receiver's own axes to its donor's. `poses` has the matrix of each block's."""
    for n in range(len(points)):
        own, donor, p = poses[blocks[points[n, POINTS]]], poses[blocks[points[n, 0]]], row(receivers, n)
        turned = dot(row(own, 0), p), dot(row(own, 1), p), dot(row(own, 2), p)
        offset = sub(turned, (donor[0, 3] - own[0, 3], donor[1, 3] - own[1, 3], donor[2, 3] - own[2, 3]))
        for m in range(3):
            receivers[n, m] = dot((donor[0, m], donor[1, m], donor[2, m]), offset)


@kernel
def _weights(points: Array, iblank: Array, xyz: Array, trilinear: Array, receivers: Array) -> Array:
    """The weights [n, POINTS] of the corrections. The points that have no term become NO_CELL."""
    weights = np.zeros((len(points), POINTS))
    work = Work(np.empty(POINTS), np.empty((3, 8)), np.empty((3, 3)))
    for n in range(len(points)):
        own = points[n]
        is_usable = iblank[own[POINTS]] < 0  # the others are means of neighbours
        for point in range(POINTS):
            if own[point] != NO_CELL and iblank[np.uint64(own[point])] != 1:
                own[point] = NO_CELL
                is_usable &= point >= 8
        if is_usable:
            add_weights(own, xyz, _fractions(trilinear[n]), row(receivers, n), work, weights[n])
        _keep_terms(own, weights[n])
    return weights


@inline
def _fractions(trilinear: Array) -> Vector:
    f = 0.0, 0.0, 0.0
    for corner in range(8):
        f = along(f, trilinear[corner], (float(corner >> 2), float(corner >> 1 & 1), float(corner & 1)))
    return f


@inline
def _keep_terms(points: Array, weights: Array) -> None:
    """Every corner is among a stencil's terms, once, so that the range of their values holds the trilinear one."""
    has_terms = False
    for point in range(POINTS):
        has_terms |= weights[point] != 0
    for point in range(POINTS - 1, -1, -1):
        if weights[point] == 0:
            is_kept = has_terms and point < 8
            for earlier in range(point if is_kept else 0):
                is_kept &= points[earlier] != points[point]
            if not is_kept:
                points[point] = NO_CELL
