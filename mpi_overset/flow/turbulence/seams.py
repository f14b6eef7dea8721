"""Carry a step of the turbulence equation across the boundaries between parts.

Each part solves for its change as if its halos stood still. Where the cells are thin across such a seam, diffusion then
pins both sides, and they hardly move. So each grid line across a seam is solved again, through both parts at once.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit import inline, kernel
from ...fv.domain import Domain
from ...parallel.comm import Comm
from ...parallel.exchange import Exchange
from .residual import System

REACH = 48  # the most cells of a line, on each side
WEAK = 0.25  # below this product of the two sides' ties, the parts' own steps serve


class Lines(NamedTuple):
    """The grid lines that start at a seam."""

    cell: Array  # the first of each
    inward: Array  # the stride along it
    length: Array
    toward_seam: Array  # the row of the couplings that leads that way. Its partner leads inward


class Seams:
    def __init__(self, comm: Comm, domain: Domain):
        layout, terms = domain.geometry.layout, domain.halo_terms
        part = layout.part_at(terms.target)
        index, cells = layout.indices(part, terms.target), layout.cells(part)
        halo, axis = np.nonzero((index == -1) | (index == cells))
        is_high = index[halo, axis] >= 0
        inward = np.where(is_high, -1, 1) * layout.strides(part)[halo, axis]
        direction = (layout.orders(part)[halo] == axis[:, None]).argmax(axis=1)
        length = np.minimum(cells[halo, axis], REACH)
        lines = Lines(terms.target[halo] + inward, inward, length, 2 * direction + is_high)
        order = np.lexsort((lines.toward_seam, lines.cell))  # the same on any number of ranks
        self._all_lines = Lines(*(column[order] for column in lines))
        self._exchange = Exchange(comm, terms.pick(halo), 1)
        self.keep_computed(domain.geometry.inverse_volume)

    def keep_computed(self, inverse_volume: Array) -> None:
        """Use only the lines that start in a computed cell."""
        used = inverse_volume[0, self._all_lines.cell] > 0
        self._lines = Lines(*(column[used] for column in self._all_lines))

    def carry_across(self, system: System) -> None:
        """Called on all ranks, once the residual has been replaced by each part's own change."""
        change, ties = system.residual, system.inverse_pivots  # the pivots are no longer needed
        own_ties = _ties(self._lines, system, ties)
        self._exchange(change)
        self._exchange(ties)
        cell, halo = self._lines.cell, self._lines.cell - self._lines.inward
        both = own_ties * ties[0, halo]
        # Each side's change is its own, plus its tie times the other's.
        beyond = (change[0, halo] + ties[0, halo] * change[0, cell]) / np.maximum(1 - both, 1e-7)
        _spread(self._lines, system, beyond * np.clip(both / WEAK - 1, 0, 1))


@inline
def _eliminate(lines: Lines, n: int, system: System, shares: Array) -> None:
    """From the line's far end: each cell's change, for a unit change of the one before it. All else stands still."""
    row, couplings = lines.toward_seam[n], system.couplings
    share = 0.0
    for step in range(lines.length[n] - 1, -1, -1):
        at = lines.cell[n] + step * lines.inward[n]
        pivot = np.float64(system.excess[0, at]) - share * couplings[row ^ 1, at]
        for face in range(6):
            pivot += couplings[face, at]
        shares[step] = share = couplings[row, at] / pivot if pivot > 0 else 0.0


@kernel
def _ties(lines: Lines, system: System, by_cell: Array) -> Array:
    """How much of a change of its halo the first cell of each line follows. A cell publishes its greatest."""
    ties, shares = np.empty(len(lines.cell)), np.empty(REACH)
    for cell in lines.cell:
        by_cell[0, cell] = 0.0
    for n in range(len(ties)):
        _eliminate(lines, n, system, shares)
        ties[n] = shares[0]
        by_cell[0, lines.cell[n]] = max(by_cell[0, lines.cell[n]], shares[0])
    return ties


@kernel
def _spread(lines: Lines, system: System, beyond: Array) -> None:
    """Add along each line what follows from that change of its halo."""
    shares = np.empty(REACH)
    for n in range(len(beyond)):
        if beyond[n] != 0:
            _eliminate(lines, n, system, shares)
            change = beyond[n]
            for step in range(lines.length[n]):
                change *= shares[step]
                system.residual[0, lines.cell[n] + step * lines.inward[n]] += change
