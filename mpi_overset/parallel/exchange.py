"""The one exchange. A halo copy and a chimera interpolation are both a weighted gather, a message and a scatter."""

import itertools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from .comm import Comm


@dataclass(frozen=True)
class Terms:
    """values[target] is the sum of weight * values[source] over the terms that name it.

    Targets are on this rank. A source is a place on `rank`, inside part number `part`.
    """

    target: Array
    rank: Array
    part: Array
    source: Array
    weight: Array

    def pick(self, which: Array) -> "Terms":
        return Terms(*(column[which] for column in vars(self).values()))

    @staticmethod
    def join(pieces: Sequence["Terms"]) -> "Terms":
        return Terms(*map(np.concatenate, zip(*(vars(piece).values() for piece in pieces), strict=True)))


def run_starts(*keys: Array) -> Array:
    """Where each run of equal keys starts, with the length last."""
    changed = np.zeros(len(keys[0]) + 1, bool)
    changed[[0, -1]] = True
    for key in keys:
        changed[1:-1] |= key[1:] != key[:-1]
    return np.flatnonzero(changed)


def merged(terms: Terms) -> Terms:
    """One term for each target and source, in order."""
    terms = terms.pick(np.lexsort((terms.source, terms.part, terms.target)))
    first = run_starts(terms.target, terms.part, terms.source)[:-1]
    if not len(first):
        return terms
    return replace(terms.pick(first), weight=np.add.reduceat(terms.weight, first))


def normalised(terms: Terms) -> Terms:
    """With each target's weights summing to 1. The terms are in order of target."""
    if not len(terms.target):
        return terms
    bounds = run_starts(terms.target)
    totals = np.add.reduceat(terms.weight, bounds[:-1])
    return replace(terms, weight=terms.weight / np.repeat(totals, np.diff(bounds)))


def look_up(comm: Comm, ranks: Array, places: Array, values: Array) -> Array:
    """Called on all ranks: the columns of `values` at these places on these ranks. It is for setting up."""
    order = np.argsort(ranks, kind="stable")
    asked = comm.alltoall(np.split(places[order], np.searchsorted(ranks[order], np.arange(1, comm.size))))
    found = np.empty((len(values), len(places)), values.dtype)
    found[:, order] = np.hstack(comm.alltoall([values[:, own] for own in asked]))
    return found


class _Step(NamedTuple):
    """One kernel call of an exchange: action(values, *arguments). The first argument has an entry for each result."""

    phase: str  # the key of Comm.seconds that it is timed under
    action: Callable[..., None]
    arguments: tuple[Array, ...]


class _Rows(NamedTuple):
    """The rows that one rank asks another to compute. A row is one part's sum for one target."""

    lengths: Array  # of each row, in terms
    is_copy: Array  # for each row, whether it is a plain copy of one value
    source: Array  # for each term, row after row
    weight: Array


class Exchange:
    """Fills the targets of some Terms. It is built once, on all ranks together.

    Each part sums its own terms and the receiver adds those sums in part order, so the result does not depend on which
    rank holds which part. Every source is read before any target is written.
    """

    messages: int  # that this rank sends
    values_sent: int
    late: Array  # the targets that wait for a message
    lagging: Array  # the targets that are sources too, and so give their value from the exchange before

    def __init__(self, comm: Comm, terms: Terms, width: int):
        self._comm = comm
        targets = np.unique(terms.target)
        # A copy within this rank, of a value that the exchange does not change, need not pass through the buffer.
        is_direct = _is_copy(terms) & (terms.rank == comm.rank) & ~np.isin(terms.source, targets)
        direct_runs = _runs(terms.target[is_direct], terms.source[is_direct])
        terms = terms.pick(~is_direct)

        terms = terms.pick(np.lexsort((terms.part, terms.target, terms.rank)))
        row_starts = run_starts(terms.rank, terms.target, terms.part)
        rows = terms.pick(row_starts[:-1])  # the first term of each row gives its rank, its target and its part
        is_copy = _is_copy(terms)[row_starts[:-1]]
        inbox = np.searchsorted(rows.rank, np.arange(comm.size + 1))  # where the rows from each rank start
        asked = comm.alltoall(_rows_by_rank(terms, row_starts, is_copy, inbox))

        # One buffer holds the rows that this rank receives, its own among them, and then those that it sends.
        others = [rank for rank in range(comm.size) if rank != comm.rank]
        outbox = inbox[-1] + np.cumsum([0, *(len(asked[rank].lengths) for rank in others)])
        buffer = np.zeros((outbox[-1], width))
        sends = {rank: buffer[outbox[n] : outbox[n + 1]] for n, rank in enumerate(others) if outbox[n + 1] > outbox[n]}
        receives = {rank: buffer[inbox[rank] : inbox[rank + 1]] for rank in others if inbox[rank + 1] > inbox[rank]}
        self._channels = comm.channels(sends, receives)
        self.messages = len(sends)
        self.values_sent = int(outbox[-1] - outbox[0])

        # This rank computes the rows that it asked of itself, and then those that the others asked of it.
        in_order = [asked[rank] for rank in (comm.rank, *others)]
        computed = _Rows(*map(np.concatenate, zip(*in_order, strict=True)))
        slots = np.append(np.arange(inbox[comm.rank], inbox[comm.rank + 1]), np.arange(outbox[0], outbox[-1]))
        self._gathers = _gathers(computed, slots, buffer)

        self.late = np.unique(rows.target[rows.rank != comm.rank])
        self.lagging = np.intersect1d(targets, computed.source)
        waits = np.isin(rows.target, self.late)
        self._early = [_Step("halo", _copy, (direct_runs,)), *_scatters(rows, is_copy, ~waits, buffer)]
        self._late = _scatters(rows, is_copy, waits, buffer)

    def _run(self, steps: Sequence[_Step], values: Array) -> None:
        for phase, action, arguments in steps:
            if len(arguments[0]):
                start = time.perf_counter()
                action(values, *arguments)
                self._comm.seconds[phase] += time.perf_counter() - start

    def post(self, values: Array) -> None:
        """Send what others need, then fill every target of `values` [width or fewer, n] that needs no message."""
        self._run(self._gathers, values)
        self._comm.start(self._channels.requests)
        self._run(self._early, values)

    def finish(self, values: Array) -> None:
        """Wait for the messages and fill the late targets."""
        if self._channels.requests:
            self._comm.wait(self._channels.requests)
            self._run(self._late, values)

    def __call__(self, values: Array) -> None:
        self.post(values)
        self.finish(values)


def _rows_by_rank(terms: Terms, row_starts: Array, is_copy: Array, inbox: Array) -> list[_Rows]:
    """What this rank asks of each rank."""
    wanted = []
    for start, stop in itertools.pairwise(inbox):
        lengths = np.diff(row_starts[start : stop + 1])
        span = slice(row_starts[start], row_starts[stop])
        wanted.append(_Rows(lengths, is_copy[start:stop], terms.source[span], terms.weight[span]))
    return wanted


def _is_copy(terms: Terms) -> Array:
    """Which terms make their target a plain copy."""
    _, inverse, counts = np.unique(terms.target, return_inverse=True, return_counts=True)
    return (counts[inverse] == 1) & (terms.weight == 1)


def _runs(target: Array, source: Array) -> Array:
    """Copies of neighbouring places, joined: each row is the first target, the first source and a count."""
    order = np.argsort(target)
    target, source = target[order], source[order]
    first = run_starts(target - np.arange(len(order)), target - source)
    return np.column_stack([target[first[:-1]], source[first[:-1]], np.diff(first)]).astype(np.uint64)


def _gathers(rows: _Rows, slots: Array, buffer: Array) -> list[_Step]:
    """The steps that compute rows into their `slots` of the buffer. Copies and interpolations are timed apart."""
    steps = []
    for phase, chosen in (("halo", rows.is_copy), ("donors", ~rows.is_copy)):
        terms = np.repeat(chosen, rows.lengths)
        bounds = np.append(0, np.cumsum(rows.lengths[chosen]))
        steps.append(_Step(phase, _gather, (slots[chosen], bounds, rows.source[terms], rows.weight[terms], buffer)))
    return steps


def _scatters(rows: Terms, is_copy: Array, among: Array, buffer: Array) -> list[_Step]:
    """The steps that add up some rows of the buffer into their targets."""
    steps = []
    for phase, flags in (("halo", among & is_copy), ("donors", among & ~is_copy)):
        chosen = np.flatnonzero(flags)
        chosen = chosen[np.lexsort((rows.part[chosen], rows.target[chosen]))]
        bounds = run_starts(rows.target[chosen])
        steps.append(_Step(phase, _scatter, (rows.target[chosen[bounds[:-1]]], bounds, chosen, buffer)))
    return steps


# The kernels index with unsigned numbers, which numba does not test for counting from the end.


@kernel
def _copy(values: Array, runs: Array) -> None:
    """values[target + n] = values[source + n], along each of the `_runs`."""
    for v in range(len(values)):
        for n in range(len(runs)):
            target, source = runs[n, 0], runs[n, 1]
            for step in range(runs[n, 2]):
                values[v, target + step] = 0.0 + values[v, source + step]  # as a sum does, this turns -0 into 0


@kernel
def _gather(values: Array, slot: Array, first: Array, source: Array, weight: Array, buffer: Array) -> None:
    """buffer[slot[row]] = the sum of weight * values[source], over the terms from first[row] up to first[row + 1]."""
    for row in range(len(slot)):
        for v in range(len(values)):
            total = 0.0
            for term in range(first[row], first[row + 1]):
                total += weight[np.uint64(term)] * values[v, np.uint64(source[np.uint64(term)])]
            buffer[np.uint64(slot[row]), v] = total


@kernel
def _scatter(values: Array, target: Array, first: Array, row: Array, buffer: Array) -> None:
    """values[target[n]] = the sum of buffer[row], over the rows from first[n] up to first[n + 1]."""
    for n in range(len(target)):
        for v in range(len(values)):
            total = 0.0
            for term in range(first[n], first[n + 1]):
                total += buffer[np.uint64(row[np.uint64(term)]), v]
            values[v, np.uint64(target[n])] = total
