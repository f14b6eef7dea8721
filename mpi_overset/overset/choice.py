"""Choose each receiver's donor among its candidates, by quality and then by cell difference."""

from typing import NamedTuple

import numpy as np

from ..mesh.block import Array
from ..mesh.jit import inline, kernel
from ..mesh.vector import Vector, row
from .rules import FIELD, HOLE
from .trilinear import weight

TOUCHES_HOLE = -1.0
LEAST_QUALITY = 1e-6  # below this a stencil holds no computed value, and two fringes would only feed each other
PERFECT = 1 - 1e-9


class Offers(NamedTuple):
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
def qualities(offers: Offers, status: Array, shapes: Array) -> Array:
    """The share of each stencil's weight that falls on field points, or TOUCHES_HOLE."""
    quality = np.empty(len(offers.receiver))
    for n in range(len(quality)):
        shape = shapes[offers.block[n]]
        quality[n] = _quality(status, offers.corner[n], (shape[1] * shape[2], shape[2], 1), row(offers.fractions, n))
    return quality


@kernel
def avoid_holes(offers: Offers, status: Array, shapes: Array, starts: Array) -> None:
    """A point on a face lies in both cells: where the one found has a hole corner, try the others."""
    for n in range(len(offers.receiver)):
        shape, f = shapes[offers.block[n]], row(offers.fractions, n)
        strides = shape[1] * shape[2], shape[2], 1
        for axes in range(8):
            corner, possible = offers.corner[n], True
            for m in range(3):
                if (axes >> m) & 1:
                    step = 1 if f[m] > 0.5 else -1
                    index = (offers.corner[n] - starts[offers.block[n]]) // strides[m] % shape[m] + step
                    possible &= min(abs(f[m]), abs(f[m] - 1)) < 1e-9 and 0 <= index < shape[m] - 1
                    corner += step * strides[m]
            if possible and _quality(status, corner, strides, f) != TOUCHES_HOLE:
                offers.corner[n] = corner
                for m in range(3):
                    if (axes >> m) & 1:
                        offers.fractions[n, m] = 1.0 if f[m] < 0.5 else 0.0
                break


@kernel
def best_offers(offers: Offers, quality: Array, costly: Array, starts: Array, cutoff: Array, tolerance: Array) -> Array:
    """One offer for each receiver that has a usable one. The order of the blocks decides nothing but exact ties.

    Of those near the best in quality, one that is not `costly` wins, and then the least cell difference.
    """
    chosen = np.empty(len(quality), np.int64)
    count = block = first = 0
    while first < len(quality):
        last, top = first, TOUCHES_HOLE
        while last < len(quality) and offers.receiver[last] == offers.receiver[first]:
            top = max(top, quality[last])
            last += 1
        while offers.receiver[first] >= starts[block + 1]:
            block += 1
        best, floor = -1, max(top - tolerance[block], min(cutoff[block], PERFECT), LEAST_QUALITY)
        for n in range(first, last):
            if quality[n] >= floor and (
                best < 0 or (costly[n], offers.difference[n]) < (costly[best], offers.difference[best])
            ):
                best = n
        if best >= 0:
            chosen[count] = best
            count += 1
        first = last
    return chosen[:count]


@kernel
def mark_corners(offers: Offers, chosen: Array, shapes: Array, weightless: bool, flags: Array) -> None:
    """Flag the corners of the chosen stencils; those with no weight only if `weightless`."""
    for n in chosen:
        shape = shapes[offers.block[n]]
        for corner in range(8):
            a, b, c = corner >> 2, (corner >> 1) & 1, corner & 1
            if weightless or abs(weight(row(offers.fractions, n), a, b, c)) > 1e-10:
                flags[offers.corner[n] + (a * shape[1] + b) * shape[2] + c] = True
