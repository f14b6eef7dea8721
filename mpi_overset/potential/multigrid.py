"""Algebraic multigrid by aggregation. It follows the strong links, so thin cells, axes and overlaps need no care.

A vector has this rank's rows, and then the circulations.
"""

import numpy as np

from ..core.arrays import Array
from ..parallel.comm import Comm
from ..parallel.exchange import Exchange
from ..parallel.terms import Terms
from . import sweeps
from .matrix import Matrix

GATHERED = 50_000  # unknowns below which every rank holds them all, and they may merge across parts
DIRECT = 300  # and below which they are solved for at once
OVERSHOOT = 1.2  # a correction that is constant in each aggregate is too stiff
TWICE = 2.5  # a level so many times smaller than the one above is visited twice
STAGNANT = 0.9  # of the level above


def hierarchy(comm: Comm, matrix: Matrix, is_gathered: bool = False, before: float = np.inf) -> "Solver":
    """`before` is the size of the level above."""
    size = int(comm.sum(np.array([len(matrix)]))[0])
    if size > (DIRECT if is_gathered else GATHERED) and size < STAGNANT * before:
        return Level(comm, matrix, is_gathered, size)
    return Direct(matrix) if is_gathered else Gathered(comm, matrix)


class Direct:
    """The coarsest level, by a dense inverse."""

    def __init__(self, matrix: Matrix):
        full = matrix.dense()
        self._scales = 1 / np.where(full.diagonal() == 0, 1, full.diagonal())
        # A pocket of cells that no far field reaches has a potential only up to a constant.
        self._inverse = np.linalg.inv(self._scales[:, None] * full + 1e-11 * np.eye(len(full)))

    def solve(self, right: Array, visits: int = 1) -> Array:
        return self._inverse @ (self._scales * right)


class Gathered:
    """A level so small that every rank holds all of it, and solves it alone."""

    def __init__(self, comm: Comm, matrix: Matrix):
        whole, place = matrix.gathered(comm)
        self._comm, self._size = comm, len(whole)
        self._below = hierarchy(Comm(), whole, is_gathered=True)
        self._cells, self._place = place, np.append(place, len(whole) + np.arange(len(matrix.strips)))

    def solve(self, right: Array, visits: int = 1) -> Array:
        whole = np.zeros(self._size)
        whole[self._cells] = right[: len(self._cells)]
        return self._below.solve(np.append(self._comm.sum(whole), right[len(self._cells) :]), visits)[self._place]


class Level:
    """Gauss-Seidel within each part; what comes from other parts and from the wake stands still during a sweep."""

    def __init__(self, comm: Comm, matrix: Matrix, is_gathered: bool, size: int):
        diagonal, terms = matrix.diagonal(), matrix.terms
        unknowns = len(matrix) + len(matrix.strips)
        self._comm = comm
        self._inverse = 1 / np.where(diagonal == 0, 1, diagonal)
        self._lower, self._upper = sweeps.half(matrix.links, -1), sweeps.half(matrix.links, 1)
        self._wake, self._kutta, self._strips = matrix.wake, matrix.kutta, matrix.strips
        self._edge, slots = np.unique(terms.target, return_inverse=True)
        sums = Terms(unknowns + slots, terms.rank, terms.part, terms.source, terms.weight)
        self._exchange = None if is_gathered else Exchange(comm, sums, 1)
        self._values = np.zeros((1, unknowns + len(self._edge)))
        self._right, self._change = np.zeros((2, len(matrix)))
        self._linked = np.union1d(self._edge, matrix.wake.place)  # the rows that look beyond their part
        coarse, self._parent, self._jumps = matrix.coarsened(comm)
        self._coarse = np.zeros(len(coarse) + len(coarse.strips))
        self._below = hierarchy(comm, coarse, is_gathered, size)
        self._visits = 2 if TWICE * comm.sum(np.array([len(coarse)]))[0] < size else 1

    def solve(self, right: Array, visits: int = 1) -> Array:
        """From zero, with so many visits to the level below. The result lasts until the next call."""
        rows, linked, coarse = len(self._inverse), self._linked, self._coarse
        x, circulation = self._values[0, :rows], self._values[0, rows : len(right)]
        coarse_rows = len(coarse) - len(circulation)
        self._right[:] = right[:rows]
        circulation[:] = 0
        sweeps.forward_from_zero(self._lower, self._inverse, self._right, x)
        for visit in range(visits):
            if visit == 0:  # after the forward sweep
                sweeps.restrict(self._upper, x, self._parent, coarse)
            else:
                sweeps.restrict(self._lower, self._change, self._parent, coarse)
            before = self._right[linked]
            np.add.at(coarse, self._parent[linked], self._whole_right(right)[linked] - before)
            coarse[coarse_rows:] = self._at_edges(right)
            step = self._below.solve(coarse, self._visits)
            step *= OVERSHOOT
            sweeps.prolong(step, self._parent, x)
            self._jumps.add_to(x, step[coarse_rows:])
            circulation += step[coarse_rows:]
            sweeps.backward(self._lower, self._upper, self._inverse, self._whole_right(right), x, self._change)
        return self._values[0, : len(right)]

    def _whole_right(self, right: Array) -> Array:
        """The right side, with what other parts and the wake give to it now."""
        self._right[self._linked] = right[self._linked]
        self._wake.add_to(self._right, self._values[0, len(self._right) :])
        if self._exchange:
            self._exchange(self._values)
            self._right[self._edge] += self._values[0, len(right) :]
        return self._right

    def _at_edges(self, right: Array) -> Array:
        """The residual of the strips' rows."""
        kutta, values, rows = self._kutta, self._values[0], len(self._right)
        jumps = np.bincount(kutta.strip, kutta.weight * values[kutta.place], len(self._strips))
        return right[rows:] + self._comm.sum(jumps.astype(float)) - self._strips @ values[rows : len(right)]


Solver = Level | Gathered | Direct
