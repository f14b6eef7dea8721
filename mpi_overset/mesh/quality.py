"""Whether a block can be computed on, and how well: handedness, folded cells, and its worst cells."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..core.jit import inline, kernel
from ..core.vector import Vector, add, cross, dot, sub
from .block import Block, Index, index3, show_index, show_point
from .geometry import cell_volume, corners

SKEW, STRETCHING, ASPECT, MOST_VOLUME, LEAST_VOLUME, _MEASURES = range(6)
# Bits of a cell's fault. Whether it is folded depends on the block's handedness, which is known only at the end.
_FOLDED_IF_RIGHT, _FOLDED_IF_LEFT = 1, 2


@dataclass(frozen=True)
class Worst:
    """The worst value of a measure in a block, and the cell that has it."""

    value: float
    cell: Index


@dataclass(frozen=True)
class Quality:
    """The measures of one block. A cell's three sides are the means of its four edges along each index."""

    handedness: int  # 1 right-handed, -1 left-handed
    folded: Array  # [n, 3] indices of the folded or empty cells
    least_volume: Worst
    most_volume: Worst
    skew: Worst  # degrees by which two sides depart from a right angle
    stretching: Worst  # a side over that of the cell before it, or the inverse
    aspect_ratio: Worst  # the longest side over the shortest, leaving out a direction with one cell


def measure(xyz: Array) -> Quality:
    faults, balance, worst, cells = _survey(xyz)
    handedness = 1 if balance >= 0 else -1
    folded = np.flatnonzero(faults & (_FOLDED_IF_RIGHT if handedness > 0 else _FOLDED_IF_LEFT))

    def worst_of(measure: int, value: float) -> Worst:
        return Worst(float(value), index3(cells[measure]))

    return Quality(
        handedness,
        folded=np.column_stack(np.unravel_index(folded, faults.shape)),
        least_volume=worst_of(LEAST_VOLUME, -worst[LEAST_VOLUME]),
        most_volume=worst_of(MOST_VOLUME, worst[MOST_VOLUME]),
        skew=worst_of(SKEW, math.degrees(math.asin(math.sqrt(min(max(worst[SKEW], 0), 1))))),
        stretching=worst_of(STRETCHING, math.sqrt(max(worst[STRETCHING], 1))),
        aspect_ratio=worst_of(ASPECT, math.sqrt(max(worst[ASPECT], 1))),
    )


def refuse_folded(block: Block, quality: Quality, origin: str) -> None:
    count = len(quality.folded)
    if not count:
        return
    first = quality.folded[0]
    listed = ", ".join(show_index(cell) for cell in quality.folded[:6])
    if count > 6:
        listed += ", ..."
    noun = "cell" if count == 1 else "cells"
    raise InputError(
        f"{origin}: block '{block.name}' has {count} folded or empty {noun}: (i, j, k) = {listed}, "
        f"the first at {show_point(block.xyz[tuple(first)])}. Grid lines cross or coincide there; "
        "smooth or regenerate the grid"
    )


@inline
def _sum(edges: tuple[Vector, ...]) -> Vector:
    return add(add(edges[0], edges[1]), add(edges[2], edges[3]))


@inline
def _fault(folded_if_right: bool, folded_if_left: bool) -> int:
    return (_FOLDED_IF_RIGHT if folded_if_right else 0) | (_FOLDED_IF_LEFT if folded_if_left else 0)


@inline
def _reversed_edge_fault(edges: tuple[Vector, ...], side: Vector, first: Vector, second: Vector) -> int:
    """The fault, if any, among the four edges of one `side` of a cell. `first` and `second` are its other sides.

    One node pushed past its neighbour folds a cell while its volume keeps its sign. An edge then opposes the three
    beside it, and passes backward through the cell.
    """
    fault = 0
    if min(dot(edges[0], side), dot(edges[1], side), dot(edges[2], side), dot(edges[3], side)) >= 0:
        return fault
    for edge in edges:
        if dot(edge, side) < 0:
            normal = cross(first, second)
            margin = 1e-3 * abs(dot(side, normal))  # round-off in a collapsed edge is no fold
            fault |= _fault(dot(edge, normal) < -margin, dot(edge, normal) > margin)
    return fault


@inline
def _note(worst: Array, cells: Array, measure: int, above: float, below: float, cell: Index) -> None:
    """Keep the greatest ratio above / below, and its cell, without a division for each cell."""
    if above > worst[measure] * below:
        worst[measure] = above / below
        cells[measure, 0], cells[measure, 1], cells[measure, 2] = cell


@kernel
def _survey(xyz: Array) -> tuple[Array, int, Array, Array]:
    """Each cell's fault; the count of right-handed cells less left-handed ones; each measure's worst, and its cell.

    To spare roots, skew is kept as the squared cosine between two sides, and the ratios as those of squared lengths.
    The least volume is kept with its sign changed, so that the worst is always the greatest.
    """
    ni, nj, nk = xyz.shape[0] - 1, xyz.shape[1] - 1, xyz.shape[2] - 1
    faults = np.empty((ni, nj, nk), np.uint8)
    balance = 0
    worst, cells = np.empty(_MEASURES), np.zeros((_MEASURES, 3), np.int64)
    for measure in range(_MEASURES):
        worst[measure] = -np.inf
    # The squared side of the cell before this one, along each index.
    before_i, before_j, before_k = np.empty((nj, nk)), np.empty(nk), 0.0
    for i in range(ni):
        for j in range(nj):
            for k in range(nk):
                cell = i, j, k
                x = corners(xyz, i, j, k)
                along_i = sub(x[1], x[0]), sub(x[3], x[2]), sub(x[5], x[4]), sub(x[7], x[6])
                along_j = sub(x[2], x[0]), sub(x[3], x[1]), sub(x[6], x[4]), sub(x[7], x[5])
                along_k = sub(x[4], x[0]), sub(x[5], x[1]), sub(x[6], x[2]), sub(x[7], x[3])
                a, b, c = _sum(along_i), _sum(along_j), _sum(along_k)
                volume = cell_volume(x)
                faults[i, j, k] = (
                    _fault(not volume > 0, not volume < 0)  # so written that a NaN is a fault
                    | _reversed_edge_fault(along_i, a, b, c)
                    | _reversed_edge_fault(along_j, b, c, a)
                    | _reversed_edge_fault(along_k, c, a, b)
                )
                if volume > 0:
                    balance += 1
                elif volume < 0:
                    balance -= 1
                _note(worst, cells, MOST_VOLUME, abs(volume), 1.0, cell)
                _note(worst, cells, LEAST_VOLUME, -abs(volume), 1.0, cell)
                aa, bb, cc = dot(a, a), dot(b, b), dot(c, c)
                _note(worst, cells, SKEW, dot(a, b) ** 2, aa * bb, cell)
                _note(worst, cells, SKEW, dot(b, c) ** 2, bb * cc, cell)
                _note(worst, cells, SKEW, dot(c, a) ** 2, cc * aa, cell)
                # A direction with one cell is left out, by taking another in its place.
                sides = aa if ni > 1 else bb, bb if nj > 1 else cc, cc if nk > 1 else aa
                _note(worst, cells, ASPECT, max(sides[0], sides[1], sides[2]), min(sides[0], sides[1], sides[2]), cell)
                if i:
                    _note(worst, cells, STRETCHING, max(aa, before_i[j, k]), min(aa, before_i[j, k]), cell)
                if j:
                    _note(worst, cells, STRETCHING, max(bb, before_j[k]), min(bb, before_j[k]), cell)
                if k:
                    _note(worst, cells, STRETCHING, max(cc, before_k), min(cc, before_k), cell)
                before_i[j, k], before_j[k], before_k = aa, bb, cc
    return faults, balance, worst, cells
