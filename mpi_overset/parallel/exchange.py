"""The one exchange. A halo copy and a chimera interpolation are both a weighted gather, a message and a scatter."""

import itertools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel
from .comm import Comm
from .limiter import add_limited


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


NO_TERMS = Terms(np.zeros(0, int), np.zeros(0, int), np.zeros(0, int), np.zeros(0, int), np.zeros(0))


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
    arguments: tuple[Any, ...]


# The kinds of row: one value; a weighted sum; and a sum that corrects that, with the range of its sources after it.
COPY, SUM, CORRECTION = range(3)
SLOTS = 1, 1, 2  # that each takes in the buffer


class _Rows(NamedTuple):
    """The rows of one kind that a rank asks another to compute. A row is one part's share of one target."""

    lengths: Array  # of each row, in terms
    source: Array  # for each term, row after row
    weight: Array


class _Inbox(NamedTuple):
    """The rows that this rank receives, in the order of its buffer."""

    target: Array
    rank: Array
    part: Array
    kind: Array

    @property
    def slots(self) -> Array:
        """Where each row starts in the buffer, with the end last."""
        return np.append(0, np.cumsum(np.take(SLOTS, self.kind)))

    def lists(self, chosen: Array) -> tuple[Array, Array, Array]:
        """The targets of the flagged rows, where each one's list begins, and the lists: of slots, in part order."""
        rows = np.flatnonzero(chosen)
        rows = rows[np.lexsort((self.part[rows], self.target[rows]))]
        first = run_starts(self.target[rows])
        return self.target[rows[first[:-1]]], first, self.slots[rows]


class Exchange:
    """Fills the targets of some Terms. It is built once, on all ranks together.

    Each part sums its own terms and the receiver adds those sums in part order, so the result does not depend on which
    rank holds which part. Every source is read before any target is written.

    `corrections` are further terms for some of the targets, with no target among their sources. They are added only as
    far as the `bounded` rows of the values, which are positive, stay within the range of their sources.
    """

    messages: int  # that this rank sends
    values_sent: int
    late: Array  # the targets that wait for a message
    lagging: Array  # the targets that are sources too, and so give their value from the exchange before

    def __init__(
        self, comm: Comm, terms: Terms, width: int, corrections: Terms = NO_TERMS, bounded: Sequence[int] = ()
    ):
        assert 2 * len(bounded) <= width, "their ranges travel in one slot"
        self._comm = comm
        self._fewest_rows = max(bounded) + 1 if len(corrections.target) and bounded else 0
        targets = np.unique(terms.target)
        is_copy = _is_copy(terms) & ~np.isin(terms.target, corrections.target)
        # A copy within this rank, of a value that the exchange does not change, need not pass through the buffer.
        is_direct = is_copy & (terms.rank == comm.rank) & ~np.isin(terms.source, targets)
        direct_runs = _runs(terms.target[is_direct], terms.source[is_direct])

        by_kind = terms.pick(is_copy & ~is_direct), terms.pick(~is_copy), corrections
        rows, wanted = _rows_by_rank(by_kind, comm.size)
        inbox = rows.slots[np.searchsorted(rows.rank, np.arange(comm.size + 1))]  # where each rank's rows start
        asked = comm.alltoall(wanted)

        # One buffer holds the rows that this rank receives, its own among them, and then those that it sends.
        others = [rank for rank in range(comm.size) if rank != comm.rank]
        sizes = [np.dot(SLOTS, [len(own.lengths) for own in asked[rank]]) for rank in others]
        outbox = inbox[-1] + np.cumsum([0, *sizes])
        buffer = np.zeros((outbox[-1], width))
        sends = {rank: buffer[outbox[n] : outbox[n + 1]] for n, rank in enumerate(others) if outbox[n + 1] > outbox[n]}
        receives = {rank: buffer[inbox[rank] : inbox[rank + 1]] for rank in others if inbox[rank + 1] > inbox[rank]}
        self._channels = comm.channels(sends, receives)
        self.messages = len(sends)
        self.values_sent = int(outbox[-1] - outbox[0])

        # This rank computes the rows that it asked of itself, and then those that the others asked of it.
        in_order, starts = [asked[rank] for rank in (comm.rank, *others)], [inbox[comm.rank], *outbox[:-1]]
        bounded_rows = np.array(bounded, np.int64)
        self._least_rows = max(bounded, default=-1) + 1 if len(corrections.target) else 0
        self._gathers = _gathers(in_order, starts, bounded_rows, buffer)

        self.late = np.unique(rows.target[rows.rank != comm.rank])
        sources = np.concatenate([own[kind].source for own in asked for kind in (COPY, SUM)])
        self.lagging = np.intersect1d(targets, sources)
        waits = np.isin(rows.target, self.late)
        self._early = [_Step("halo", _copy, (direct_runs,)), *_scatters(rows, ~waits, bounded_rows, buffer)]
        self._late = _scatters(rows, waits, bounded_rows, buffer)

    def _run(self, steps: Sequence[_Step], values: Array) -> None:
        for phase, action, arguments in steps:
            if len(arguments[0]):
                start = time.perf_counter()
                action(values, *arguments)
                self._comm.seconds[phase] += time.perf_counter() - start

    def post(self, values: Array) -> None:
        """Send what others need, then fill every target of `values` [width or fewer, n] that needs no message."""
        assert len(values) >= self._least_rows, "the kernels do not check that the bounded rows are there"
        assert len(values) >= self._fewest_rows, "the limiter needs its bounded rows"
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


def _rows_by_rank(by_kind: Sequence[Terms], ranks: int) -> tuple[_Inbox, list[list[_Rows]]]:
    """From the terms of each kind of row: the rows that this rank will receive, and what it asks of each rank."""
    inboxes = []
    wanted: list[list[_Rows]] = [[] for _ in range(ranks)]
    for kind, terms in enumerate(by_kind):
        order = np.lexsort((terms.part, terms.target, terms.rank))
        row_starts = run_starts(terms.target[order], terms.part[order], terms.rank[order])
        rows = terms.pick(order[row_starts[:-1]])  # the first term of a row gives its rank, its target and its part
        inboxes.append(_Inbox(rows.target, rows.rank, rows.part, np.full(len(rows.target), kind)))
        for rank, (start, stop) in enumerate(itertools.pairwise(np.searchsorted(rows.rank, np.arange(ranks + 1)))):
            own = order[row_starts[start] : row_starts[stop]]
            wanted[rank].append(_Rows(np.diff(row_starts[start : stop + 1]), terms.source[own], terms.weight[own]))
    inbox = _Inbox(*map(np.concatenate, zip(*inboxes, strict=True)))
    by_rank = np.argsort(inbox.rank, kind="stable")
    return _Inbox(*(column[by_rank] for column in inbox)), wanted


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


def _gathers(asked: Sequence[Sequence[_Rows]], starts: Sequence[int], bounded: Array, buffer: Array) -> list[_Step]:
    """The steps that compute what each rank has asked into the buffer, from its start there on.

    Copies and interpolations are timed apart.
    """
    steps = []
    filled = np.array(starts)
    for kind, by_rank in enumerate(zip(*asked, strict=True)):
        counts = [len(rows.lengths) for rows in by_rank]
        slots = np.concatenate([start + SLOTS[kind] * np.arange(n) for start, n in zip(filled, counts, strict=True)])
        filled += SLOTS[kind] * np.array(counts)
        rows = _Rows(*map(np.concatenate, zip(*by_rank, strict=True)))
        lists = slots, np.append(0, np.cumsum(rows.lengths)), rows.source, rows.weight
        if kind == CORRECTION:
            steps.append(_Step("donors", _gather_with_ranges, (*lists, bounded, buffer)))
        else:
            steps.append(_Step("halo" if kind == COPY else "donors", _gather, (*lists, buffer)))
    return steps


def _scatters(rows: _Inbox, among: Array, bounded: Array, buffer: Array) -> list[_Step]:
    """The steps that add up some rows of the buffer into their targets."""
    copies, sums, corrections = (rows.lists(among & (rows.kind == kind)) for kind in (COPY, SUM, CORRECTION))
    return [
        _Step("halo", _scatter, (*copies, buffer)),
        _Step("donors", _scatter, (*sums, buffer)),
        _Step("donors", add_limited, (*corrections, bounded, buffer)),
    ]


# The kernels index with unsigned numbers, which numba does not test for counting from the end.


@kernel
def _copy(values: Array, runs: Array) -> None:
    """values[target + n] = values[source + n], along each of the `_runs`."""
    for v in range(len(values)):
        for n in range(len(runs)):
            target, source = runs[n, 0], runs[n, 1]
            for step in range(runs[n, 2]):
                values[v, target + step] = 0.0 + values[v, source + step]  # as a sum does, this turns -0 into 0


@inline
def _sum_terms(values: Array, terms: tuple[int, int], source: Array, weight: Array, buffer: Array, slot: int) -> None:
    """Three variables are summed side by side, because each addition must wait for the one before it."""
    in_threes, to = len(values) // 3 * 3, np.uint64(slot)
    for v in range(0, in_threes, 3):
        a = b = c = 0.0
        for term in range(*terms):
            share, at = weight[np.uint64(term)], np.uint64(source[np.uint64(term)])
            a += share * values[np.uint64(v), at]
            b += share * values[np.uint64(v + 1), at]
            c += share * values[np.uint64(v + 2), at]
        buffer[to, v], buffer[to, v + 1], buffer[to, v + 2] = a, b, c
    for v in range(in_threes, len(values)):
        total = 0.0
        for term in range(*terms):
            total += weight[np.uint64(term)] * values[v, np.uint64(source[np.uint64(term)])]
        buffer[to, v] = total


@kernel
def _gather(values: Array, slot: Array, first: Array, source: Array, weight: Array, buffer: Array) -> None:
    """buffer[slot[row]] = the sum of weight * values[source], over the terms from first[row] up to first[row + 1]."""
    for row in range(len(slot)):
        _sum_terms(values, (first[row], first[row + 1]), source, weight, buffer, slot[row])


@kernel
def _gather_with_ranges(
    values: Array, slot: Array, first: Array, source: Array, weight: Array, bounded: Array, buffer: Array
) -> None:
    """The same, and in the next slot the least and the greatest of each bounded row of values, over the sources."""
    for row in range(len(slot)):
        _sum_terms(values, (first[row], first[row + 1]), source, weight, buffer, slot[row])
        for m, v in enumerate(bounded):
            least, greatest = np.inf, -np.inf
            for term in range(first[row], first[row + 1]):
                value = values[np.uint64(v), np.uint64(source[np.uint64(term)])]
                least, greatest = min(least, value), max(greatest, value)
            buffer[slot[row] + 1, 2 * m], buffer[slot[row] + 1, 2 * m + 1] = least, greatest


@kernel
def _scatter(values: Array, target: Array, first: Array, row: Array, buffer: Array) -> None:
    """values[target[n]] = the sum of buffer[row], over the rows from first[n] up to first[n + 1]."""
    for n in range(len(target)):
        for v in range(len(values)):
            total = 0.0
            for term in range(first[n], first[n + 1]):
                total += buffer[np.uint64(row[np.uint64(term)]), v]
            values[v, np.uint64(target[n])] = total
