"""Choose each receiver's donor among its candidates, by quality and then by cell difference."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit import inline, kernel
from ...core.vector import Vector, row
from ..rules import FIELD, HOLE
from .trilinear import corner_steps, weight

TOUCHES_HOLE = -1.0  # the quality of a stencil that has a hole at a corner
LEAST_QUALITY = 1e-6  # below this a stencil holds no computed value, and two fringes would only feed each other
PERFECT = 1 - 1e-9


class DonorCandidates(NamedTuple):
    """Cells that hold points of other grids, sorted by receiver. Points are numbered through all blocks."""

    receiver: Array  # the point
    block: Array  # of the donor cell
    corner: Array  # the donor cell's lowest
    fractions: Array  # [n, 3] the receiver's trilinear coordinates in the cell
    difference: Array  # how unlike the receiver's own cell it is: see search.cell_differences
    image: Array  # the periodic image of the receiver that the cell holds; 0 for the receiver itself

    def pick(self, which: Array) -> "DonorCandidates":
        """Those at these places."""
        return DonorCandidates(*(column.take(which, axis=0) for column in self))


@inline
def _quality(status: Array, corner: int, strides: tuple[int, int, int], f: Vector) -> float:
    seen = 0  # a bit for each status that a corner has
    for n in range(8):
        a, b, c = corner_steps(n)
        seen |= 1 << status[np.uint64(corner + a * strides[0] + b * strides[1] + c)]
    if seen & (1 << HOLE):
        return TOUCHES_HOLE
    if seen == 1 << FIELD:
        return 1.0
    computed = total = 0.0
    for n in range(8):
        a, b, c = corner_steps(n)
        magnitude = abs(weight(f, a, b, c))
        total += magnitude
        if status[corner + a * strides[0] + b * strides[1] + c] == FIELD:
            computed += magnitude
    return computed / total


@kernel
def qualities(candidates: DonorCandidates, status: Array, shapes: Array) -> Array:
    """Each stencil's quality: the sum of |weight| over its field points, over that on all eight; or TOUCHES_HOLE."""
    quality = np.empty(len(candidates.receiver))
    for n in range(len(quality)):
        shape = shapes[candidates.block[n]]
        strides = shape[1] * shape[2], shape[2], 1
        quality[n] = _quality(status, candidates.corner[n], strides, row(candidates.fractions, n))
    return quality


@kernel
def avoid_holes(candidates: DonorCandidates, status: Array, shapes: Array, starts: Array) -> None:
    """A point on a face lies in both cells: where the one found has a hole corner, move the candidate to another."""
    for n in range(len(candidates.receiver)):
        shape = shapes[candidates.block[n]]
        strides = shape[1] * shape[2], shape[2], 1
        f = row(candidates.fractions, n)
        if _quality(status, candidates.corner[n], strides, f) != TOUCHES_HOLE:
            continue
        for axes in range(1, 8):  # each bit says whether to step across the nearer face along that axis
            corner = candidates.corner[n]
            holds_point = True
            for m in range(3):
                if (axes >> m) & 1:
                    step = 1 if f[m] > 0.5 else -1
                    index = (candidates.corner[n] - starts[candidates.block[n]]) // strides[m] % shape[m] + step
                    is_on_face = min(abs(f[m]), abs(f[m] - 1)) < 1e-9
                    holds_point &= is_on_face and 0 <= index < shape[m] - 1
                    corner += step * strides[m]
            if holds_point and _quality(status, corner, strides, f) != TOUCHES_HOLE:
                candidates.corner[n] = corner
                for m in range(3):
                    if (axes >> m) & 1:
                        candidates.fractions[n, m] = 1.0 if f[m] < 0.5 else 0.0
                break


@kernel
def best_candidates(
    candidates: DonorCandidates, quality: Array, last_resort: Array, starts: Array, cutoff: Array, tolerance: Array
) -> Array:
    """The number of one candidate for each receiver that has a usable one.

    Of those within `tolerance` of the best in quality, one that is not a `last_resort` wins, and then the least cell
    difference. So the order of the blocks decides nothing but exact ties. Each block has its `cutoff` and `tolerance`.
    """
    difference = candidates.difference
    chosen = np.empty(len(quality), np.int64)
    count = block = first = 0
    while first < len(quality):
        # One receiver's candidates run from `first` up to `last`.
        last = first
        best_quality = TOUCHES_HOLE
        while last < len(quality) and candidates.receiver[last] == candidates.receiver[first]:
            best_quality = max(best_quality, quality[last])
            last += 1
        while candidates.receiver[first] >= starts[block + 1]:
            block += 1
        required = max(best_quality - tolerance[block], min(cutoff[block], PERFECT), LEAST_QUALITY)
        best = -1
        for n in range(first, last):
            is_better = best < 0 or (last_resort[n], difference[n]) < (last_resort[best], difference[best])
            if quality[n] >= required and is_better:
                best = n
        if best >= 0:
            chosen[count] = best
            count += 1
        first = last
    return chosen[:count]


@kernel
def mark_corners(
    candidates: DonorCandidates, chosen: Array, shapes: Array, flags: Array, even_weightless: bool
) -> None:
    """Set the flags of the corners of the chosen stencils."""
    for n in chosen:
        shape = shapes[candidates.block[n]]
        for corner in range(8):
            a, b, c = corner_steps(corner)
            if even_weightless or abs(weight(row(candidates.fractions, n), a, b, c)) > 1e-10:
                flags[candidates.corner[n] + (a * shape[1] + b) * shape[2] + c] = True
