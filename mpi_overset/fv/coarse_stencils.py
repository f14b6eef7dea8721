"""Where the halos and receivers of a coarse level take their values from. It follows from the level above."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..parallel.terms import Terms, merged, normalised
from .domain import Domain
from .geometry import Boundary
from .layout import Layout


@dataclass(frozen=True)
class Stencils:
    """A level's halos and receivers, drawing on computed cells alone. Each level hands them down to the next."""

    terms: Terms
    is_copy: Array  # for each place, whether it is the halo of a computed cell
    turn: Array  # for each place, which of `turns` rotates its vectors; -1 for none
    turns: Array  # [m, 3, 3]

    @classmethod
    def finest(cls, domain: Domain) -> "Stencils":
        geometry, terms, halos = domain.geometry, domain.direct_terms, domain.halo_terms
        own_cell = np.full((2, geometry.layout.size), -1)
        own_cell[:, halos.target] = halos.part, halos.source
        is_copy = np.zeros(geometry.layout.size, bool)
        is_copy[terms.target] = (own_cell[:, terms.target] == (terms.part, terms.source)).all(axis=0)

        places, rotations = map(
            np.concatenate, zip((geometry.turned, geometry.turns), domain.output_turned, strict=True)
        )
        turn = np.full(geometry.layout.size, -1, np.int32)
        turns, numbers = np.unique(rotations, axis=0, return_inverse=True)  # sorted, so every rank has the same order
        turn[places] = numbers.ravel()
        return cls(terms, is_copy, turn, turns)

    def coarsened(self, fine: Layout, coarse: Layout, parent: Callable[[Array, Array], Array]) -> "Stencils":
        """Each coarse place takes the mean of its children's stencils. `parent` maps parts and places down.

        Unlike children are not mixed. A coarse cell is computed if any of its children is, so its halo must be a copy
        of it, and take nothing from the donors of its other children. Across a thin wedge the least difference
        between the two would swamp the cell's residual. And a place is rotated as a whole, so its terms must all lie
        across the same period.
        """
        part = fine.part_at(self.terms.target)
        index = fine.indices(part, self.terms.target)  # coarse levels use one halo layer
        in_first_halo = np.flatnonzero(((index >= -1) & (index <= fine.cells(part))).all(axis=1))
        terms = self.terms.pick(in_first_halo)
        target = parent(part[in_first_halo], terms.target)

        kinds = len(self.turns) + 1
        precedence = self.is_copy[terms.target] * kinds + self.turn[terms.target] + 1
        highest = np.zeros(coarse.size, precedence.dtype)
        np.maximum.at(highest, target, precedence)
        terms = Terms(target, terms.rank, terms.part, parent(terms.part, terms.source), np.abs(terms.weight))
        terms = _merge(terms.pick(precedence == highest[target]))
        return Stencils(terms, highest >= kinds, highest % kinds - 1, self.turns)

    def completed(self, layout: Layout, computed: Array, boundaries: Sequence[Boundary]) -> "Stencils":
        """With terms for every cell that a computed one reaches.

        One whose children had no stencil adopts its neighbour's, and failing that its neighbour's value.
        """
        terms, turn = self.terms, self.turn.copy()
        has_terms = np.zeros(layout.size, bool)
        has_terms[terms.target] = True
        served = computed | has_terms
        for boundary in boundaries:
            if not boundary.is_overset:
                served[boundary.faces.cell + boundary.faces.outward] = True
        cells = np.flatnonzero(computed)
        part = layout.part_at(cells)
        steps = layout.strides(part) * layout.active(part)
        pieces = [terms]
        is_claimed = served.copy()
        for step in (*steps.T, *-steps.T):
            beside = cells + step
            lent_turn = np.where(has_terms[cells], self.turn[cells], -1)
            first = ~is_claimed[beside]
            turn[beside[first]], is_claimed[beside] = lent_turn[first], True
            bare = np.flatnonzero(~served[beside] & (turn[beside] == lent_turn))
            adopts, copies = bare[has_terms[cells[bare]]], bare[~has_terms[cells[bare]]]
            lent = terms.pick(np.isin(terms.target, cells[adopts]))
            pieces.append(replace(lent, target=beside[adopts][np.searchsorted(cells[adopts], lent.target)]))
            own_rank = np.full(len(copies), layout.rank)
            pieces.append(Terms(beside[copies], own_rank, part[copies], cells[copies], np.ones(len(copies))))
        return replace(self, terms=_merge(Terms.join(pieces)), turn=turn)

    def in_use(self, computed: Array) -> tuple[Terms, Array, Array]:
        """The terms of the places that are not computed, those of them that are rotated, and their rotations."""
        turned = np.flatnonzero((self.turn >= 0) & ~computed)
        return self.terms.pick(~computed[self.terms.target]), turned, self.turns[self.turn[turned]]


def _merge(terms: Terms) -> Terms:
    """One term for each target and source, with each target's weights summing to 1."""
    return normalised(merged(terms))
