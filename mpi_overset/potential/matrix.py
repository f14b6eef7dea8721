"""A sparse operator shared among ranks, and the coarser one that merging its unknowns makes."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..parallel.comm import Comm
from ..parallel.exchange import look_up
from ..parallel.terms import Terms, merged
from .jumps import Jumps
from .pairing import Links, merge, pairs, row_sums


@dataclass(frozen=True)
class Matrix:
    """A cell's row is its excess times x[i], plus weight (x[i] - x[j]) for each link, less what terms and wakes give.

    Written so, a constant gives exactly its excess, however unlike the weights are. Every rank holds the circulations.
    """

    parts: Array  # the numbers of this rank's
    bounds: Array  # and where their rows begin
    links: Links
    excess: Array
    terms: Terms  # from other parts
    wake: Jumps  # from the circulations
    kutta: Jumps  # a strip's row is `strips` times the circulations, less these weights times x[place]
    strips: Array

    def __len__(self) -> int:
        return len(self.excess)

    def diagonal(self) -> Array:
        return self.excess + row_sums(self.links)

    def coarsened(self, comm: Comm) -> tuple["Matrix", Array, Jumps]:
        """Pairs are made twice. A fine unknown is its parent's value, plus a circulation if a sheet parts them."""
        links, bounds = self.links, self.bounds
        parent = np.arange(len(self), dtype=np.int32)
        pull = np.bincount(self.wake.place, self.wake.weight, len(self))
        edge, strip, shift = np.zeros(len(self), np.int8), np.zeros(len(self), int), np.zeros(len(self), int)
        edge[self.kutta.place] = self.kutta.weight
        order = np.argsort(np.abs(self.wake.weight), kind="stable")
        strip[self.wake.place[order]] = self.wake.strip[order] + 1
        for _ in range(2):
            pair, leaders, moved = pairs(links, pull, edge)
            crossed = np.flatnonzero(moved[parent])
            shift[crossed] = moved[parent[crossed]] * strip[parent[crossed]]
            links = merge(links, pair, len(leaders))
            parent = pair[parent]
            bounds = np.searchsorted(leaders, bounds)
            pull = np.bincount(pair, np.where(moved, np.nan, pull), len(leaders)).astype(float)
            edge, strip = (_marks(each, pair, len(leaders)) for each in (edge, strip))
        source, shifted = look_up(comm, self.terms.rank, self.terms.source, np.stack([parent, shift]))
        terms = merged(replace(self.terms, target=parent[self.terms.target].astype(int), source=source))
        wake = self._shifted_wake(shift, shifted)
        excess = np.bincount(parent, self.excess, len(edge))
        places = np.flatnonzero(shift)
        coarse = Matrix(
            self.parts, bounds, links, excess, terms, wake.moved(parent), self.kutta.moved(parent), self.strips
        )
        return coarse, parent, _jumps(places, shift[places], np.ones(len(places)))

    def _shifted_wake(self, shift: Array, of_terms: Array) -> Jumps:
        """`shift` is a strip's number from 1, with the sign of its circulation."""
        own, far = np.flatnonzero(shift), np.flatnonzero(of_terms)
        near = np.flatnonzero((shift != 0)[self.links.column]) if len(own) else own
        rows = np.searchsorted(self.links.first, near, side="right") - 1
        return Jumps.join(
            self.wake,
            _jumps(own, shift[own], -self.diagonal()[own]),
            _jumps(rows, shift[self.links.column[near]], self.links.weight[near]),
            _jumps(self.terms.target[far], of_terms[far], self.terms.weight[far]),
        )

    def gathered(self, comm: Comm) -> tuple["Matrix", Array]:
        """The whole of it as one part, on every rank; with the place there of each of this rank's rows."""
        own_sizes = list(zip(self.parts, np.diff(self.bounds), strict=True))
        sizes = {part: size for of_rank in comm.allgather(own_sizes) for part, size in of_rank}
        starts = dict(zip(sorted(sizes), np.cumsum([0, *(sizes[part] for part in sorted(sizes))]), strict=False))
        shifts = np.array([starts[part] for part in self.parts], np.int64) - self.bounds[:-1]
        place = np.arange(len(self)) + np.repeat(shifts, np.diff(self.bounds))
        terms = self.terms
        rows = np.append(np.repeat(place, np.diff(self.links.first)), place[terms.target])
        columns = np.append(place[self.links.column], look_up(comm, terms.rank, terms.source, place[None])[0])
        weights = np.append(self.links.weight, terms.weight.astype(np.float32))
        excess = self.excess - np.bincount(terms.target, weights[len(self.links.weight) :], len(self))
        own = rows, columns, weights, place, excess
        rows, columns, weights, places, excess = map(np.concatenate, zip(*comm.allgather(own), strict=True))
        order, same = np.argsort(rows, kind="stable"), np.arange(len(places))
        first = np.searchsorted(rows[order], np.arange(len(places) + 1))
        links = Links(first.astype(np.uint32), columns[order].astype(np.uint32), weights[order])
        wake, kutta = (Jumps.join(*comm.allgather(each.moved(place))).moved(same) for each in (self.wake, self.kutta))
        whole = Matrix(
            parts=np.zeros(1, int),
            bounds=np.array([0, len(places)]),
            links=links,
            excess=excess[np.argsort(places)],
            terms=terms.pick(np.zeros(0, int)),
            wake=wake,
            kutta=kutta,
            strips=self.strips,
        )
        return whole, place

    def dense(self) -> Array:
        """With the strips last."""
        size, rows = len(self), np.repeat(np.arange(len(self)), np.diff(self.links.first))
        full = np.diag(np.append(self.diagonal(), np.zeros(len(self.strips))))
        np.subtract.at(full, (rows, self.links.column), self.links.weight)
        full[self.wake.place, size + self.wake.strip] = -self.wake.weight
        full[size + self.kutta.strip, self.kutta.place] = -self.kutta.weight
        full[size:, size:] = self.strips
        return full


def _marks(marks: Array, pair: Array, count: int) -> Array:
    """Each pair takes the mark of a member that has one."""
    found, marked = np.zeros(count, marks.dtype), np.flatnonzero(marks)
    found[pair[marked]] = marks[marked]
    return found


def _jumps(places: Array, shifts: Array, weights: Array) -> Jumps:
    return Jumps(places, np.abs(shifts) - 1, np.sign(shifts) * weights)
