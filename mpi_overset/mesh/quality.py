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
_FOLDED_IF_RIGHT, _FOLDED_IF_LEFT = 1, 2


@dataclass(frozen=True)
class Worst:
    value: float
    cell: Index


@dataclass(frozen=True)
class Quality:
    """A cell's sides are the means of its four edges along each index."""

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
    values = {
        LEAST_VOLUME: -worst[LEAST_VOLUME],
        MOST_VOLUME: worst[MOST_VOLUME],
        SKEW: math.degrees(math.asin(math.sqrt(min(max(worst[SKEW], 0), 1)))),
        STRETCHING: math.sqrt(max(worst[STRETCHING], 1)),
        ASPECT: math.sqrt(max(worst[ASPECT], 1)),
    }
    found = (Worst(float(value), index3(cells[n])) for n, value in values.items())
    return Quality(handedness, np.column_stack(np.unravel_index(folded, faults.shape)), *found)


def refuse_folded(block: Block, quality: Quality, origin: str) -> None:
    if not len(quality.folded):
        return
    count, first = len(quality.folded), quality.folded[0]
    listed = ", ".join(show_index(cell) for cell in quality.folded[:6]) + (", ..." if count > 6 else "")
    raise InputError(
        f"{origin}: block '{block.name}' has {count} folded or empty cell{'s' * (count > 1)}: (i, j, k) = {listed}, "
        f"the first at {show_point(block.xyz[tuple(first)])}. Grid lines cross or coincide there; "
        "smooth or regenerate the grid"
    )


@inline
def _sum(edges: tuple[Vector, ...]) -> Vector:
    return add(add(edges[0], edges[1]), add(edges[2], edges[3]))


@inline
def _runs_back(edges: tuple[Vector, ...], mean: Vector, first: Vector, second: Vector) -> int:
    """One node pushed past its neighbour folds a cell while its volume keeps its sign: an edge then opposes the
    three beside it, and passes backward through the cell."""
    faults, least = 0, min(dot(edges[0], mean), dot(edges[1], mean), dot(edges[2], mean), dot(edges[3], mean))
    if least >= 0:
        return faults
    for edge in edges:
        if dot(edge, mean) < 0:
            normal = cross(first, second)
            margin = 1e-3 * abs(dot(mean, normal))  # round-off in a collapsed edge is no fold
            faults |= _FOLDED_IF_RIGHT * (dot(edge, normal) < -margin) | _FOLDED_IF_LEFT * (dot(edge, normal) > margin)
    return faults


@inline
def _note(worst: Array, cells: Array, measure: int, above: float, below: float, cell: Index) -> None:
    """Keep the greatest ratio, without a division for each cell."""
    if above > worst[measure] * below:
        worst[measure] = above / below
        cells[measure, 0], cells[measure, 1], cells[measure, 2] = cell


@kernel
def _survey(xyz: Array) -> tuple[Array, int, Array, Array]:
    """Each cell's faults; right-handed cells less left-handed ones; and each measure's worst, with its cell."""
    ni, nj, nk = xyz.shape[0] - 1, xyz.shape[1] - 1, xyz.shape[2] - 1
    faults, balance = np.empty((ni, nj, nk), np.uint8), 0
    worst, cells = np.empty(_MEASURES), np.zeros((_MEASURES, 3), np.int64)
    for measure in range(_MEASURES):
        worst[measure] = -np.inf
    before_i, before_j, before_k = np.empty((nj, nk)), np.empty(nk), 0.0
    for i in range(ni):
        for j in range(nj):
            for k in range(nk):
                x, cell = corners(xyz, i, j, k), (i, j, k)
                along_i = sub(x[1], x[0]), sub(x[3], x[2]), sub(x[5], x[4]), sub(x[7], x[6])
                along_j = sub(x[2], x[0]), sub(x[3], x[1]), sub(x[6], x[4]), sub(x[7], x[5])
                along_k = sub(x[4], x[0]), sub(x[5], x[1]), sub(x[6], x[2]), sub(x[7], x[3])
                a, b, c, volume = _sum(along_i), _sum(along_j), _sum(along_k), cell_volume(x)
                fault = _FOLDED_IF_RIGHT * (not volume > 0) | _FOLDED_IF_LEFT * (not volume < 0)
                fault |= _runs_back(along_i, a, b, c) | _runs_back(along_j, b, c, a) | _runs_back(along_k, c, a, b)
                faults[i, j, k], balance = fault, balance + (volume > 0) - (volume < 0)
                _note(worst, cells, MOST_VOLUME, abs(volume), 1.0, cell)
                _note(worst, cells, LEAST_VOLUME, -abs(volume), 1.0, cell)
                aa, bb, cc = dot(a, a), dot(b, b), dot(c, c)
                _note(worst, cells, SKEW, dot(a, b) ** 2, aa * bb, cell)
                _note(worst, cells, SKEW, dot(b, c) ** 2, bb * cc, cell)
                _note(worst, cells, SKEW, dot(c, a) ** 2, cc * aa, cell)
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
