"""Choose each receiver's donor among its candidates, by quality and then by cell difference."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit import inline, kernel
from ...core.vector import Vector, row
from ..rules import FIELD, HOLE
from .trilinear import weight

TOUCHES_HOLE = -1.0
LEAST_QUALITY = 1e-6  # below this a stencil holds no computed value, and two fringes would only feed each other
PERFECT = 1 - 1e-9


class DonorCandidates(NamedTuple):
    """All candidates, sorted by receiver and then by donor block. Points are numbered through all blocks."""

    receiver: Array
    block: Array
    corner: Array  # the donor cell's lowest
    fractions: Array
    difference: Array
    image: Array  # the periodic image of the receiver that the cell holds; 0 for the receiver itself


@inline
def _quality(status: Array, corner: int, strides: tuple[int, int, int], f: Vector) -> float:
    computed = total = 0.0
    for n in range(8):
        a, b, c = n >> 2, (n >> 1) & 1, n & 1
        state = status[corner + a * strides[0] + b * strides[1] + c]
        if state == HOLE:
            return TOUCHES_HOLE
        share = abs(weight(f, a, b, c))
        total += share
        computed += share * (state == FIELD)
    return computed / total


@kernel
def qualities(candidates: DonorCandidates, status: Array, shapes: Array) -> Array:
    """The share of each stencil's weight that falls on field points, or TOUCHES_HOLE."""
    quality = np.empty(len(candidates.receiver))
    for n in range(len(quality)):
        shape = shapes[candidates.block[n]]
        quality[n] = _quality(
            status, candidates.corner[n], (shape[1] * shape[2], shape[2], 1), row(candidates.fractions, n)
        )
    return quality


@kernel
def avoid_holes(candidates: DonorCandidates, status: Array, shapes: Array, starts: Array) -> None:
    """A point on a face lies in both cells: where the one found has a hole corner, try the others."""
    for n in range(len(candidates.receiver)):
        shape, f = shapes[candidates.block[n]], row(candidates.fractions, n)
        strides = shape[1] * shape[2], shape[2], 1
        for axes in range(8):
            corner, possible = candidates.corner[n], True
            for m in range(3):
                if (axes >> m) & 1:
                    step = 1 if f[m] > 0.5 else -1
                    index = (candidates.corner[n] - starts[candidates.block[n]]) // strides[m] % shape[m] + step
                    possible &= min(abs(f[m]), abs(f[m] - 1)) < 1e-9 and 0 <= index < shape[m] - 1
                    corner += step * strides[m]
            if possible and _quality(status, corner, strides, f) != TOUCHES_HOLE:
                candidates.corner[n] = corner
                for m in range(3):
                    if (axes >> m) & 1:
                        candidates.fractions[n, m] = 1.0 if f[m] < 0.5 else 0.0
                break


@kernel
def best_candidates(
    candidates: DonorCandidates, quality: Array, costly: Array, starts: Array, cutoff: Array, tolerance: Array
) -> Array:
    """One offer for each receiver that has a usable one. The order of the blocks decides nothing but exact ties.

    Of those near the best in quality, one that is not `costly` wins, and then the least cell difference.
    """
    chosen = np.empty(len(quality), np.int64)
    count = block = first = 0
    while first < len(quality):
        last, top = first, TOUCHES_HOLE
        while last < len(quality) and candidates.receiver[last] == candidates.receiver[first]:
            top = max(top, quality[last])
            last += 1
        while candidates.receiver[first] >= starts[block + 1]:
            block += 1
        best, floor = -1, max(top - tolerance[block], min(cutoff[block], PERFECT), LEAST_QUALITY)
        for n in range(first, last):
            if quality[n] >= floor and (
                best < 0 or (costly[n], candidates.difference[n]) < (costly[best], candidates.difference[best])
            ):
                best = n
        if best >= 0:
            chosen[count] = best
            count += 1
        first = last
    return chosen[:count]


@kernel
def mark_corners(candidates: DonorCandidates, chosen: Array, shapes: Array, weightless: bool, flags: Array) -> None:
    """Flag the corners of the chosen stencils; those with no weight only if `weightless`."""
    for n in chosen:
        shape = shapes[candidates.block[n]]
        for corner in range(8):
            a, b, c = corner >> 2, (corner >> 1) & 1, corner & 1
            if weightless or abs(weight(row(candidates.fractions, n), a, b, c)) > 1e-10:
                flags[candidates.corner[n] + (a * shape[1] + b) * shape[2] + c] = True
