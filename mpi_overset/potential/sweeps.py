"""Gauss-Seidel sweeps and transfers. Links are kept in two halves, as most passes need only one."""

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel
from .pairing import Links


@kernel
def half(links: Links, way: int) -> Links:
    """The links to earlier rows (-1) or to later ones (1). That to the next row, which a sweep waits for, is last."""
    first, count = np.zeros_like(links.first), 0
    column, weight = np.empty_like(links.column), np.empty_like(links.weight)
    for i in range(len(first) - 1):
        for is_next in (False, True):
            for link in range(np.uint64(links.first[i]), np.uint64(links.first[i + 1])):
                apart = way * (np.int64(links.column[link]) - i)
                if apart > 0 and (apart == 1) == is_next:
                    column[count], weight[count] = links.column[link], links.weight[link]
                    count += 1
        first[i + 1] = count
    return Links(first, column[:count].copy(), weight[:count].copy())


@inline
def _plus_row(total: float, links: Links, i: int | np.uint64, x: Array) -> float:
    for link in range(np.uint64(links.first[i]), np.uint64(links.first[i + np.uint64(1)])):
        total += links.weight[link] * x[links.column[link]]
    return total


@kernel
def forward_from_zero(lower: Links, inverse: Array, right: Array, x: Array) -> None:
    """x[i] = (right[i] + the sum of weight x[j] over earlier rows) / diagonal[i]"""
    for i in range(np.uint64(len(x))):
        x[i] = inverse[i] * _plus_row(right[i], lower, i, x)


@kernel
def backward(lower: Links, upper: Links, inverse: Array, right: Array, x: Array, change: Array) -> None:
    """The same from the last row to the first, over all the links. `change` is what it adds to x."""
    for n in range(len(x)):
        i = np.uint64(len(x) - 1 - n)
        value = inverse[i] * _plus_row(_plus_row(right[i], lower, i, x), upper, i, x)
        x[i], change[i] = value, value - x[i]


@kernel
def restrict(links: Links, change: Array, parent: Array, coarse: Array) -> None:
    """The residual that a sweep leaves comes from the links whose far ends it changed afterwards."""
    coarse[:] = 0
    for i in range(np.uint64(len(change))):
        coarse[np.uint32(parent[i])] += _plus_row(0.0, links, i, change)


@kernel
def prolong(step: Array, parent: Array, x: Array) -> None:
    """Each unknown takes the step of its aggregate."""
    for i in range(len(x)):
        x[i] += step[np.uint32(parent[i])]
