"""The one exchange. A halo copy and a chimera interpolation are both a weighted gather, a message and a scatter."""

import itertools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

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
    return replace(terms.pick(first), weight=np.add.reduceat(terms.weight, first)) if len(first) else terms


def normalised(terms: Terms) -> Terms:
    """With each target's weights summing to 1. The terms are in order of target."""
    if not len(terms.target):
        return terms
    bounds = run_starts(terms.target)
    return replace(terms, weight=terms.weight / np.repeat(np.add.reduceat(terms.weight, bounds[:-1]), np.diff(bounds)))


def look_up(comm: Comm, ranks: Array, places: Array, values: Array) -> Array:
    """Called on all ranks: the columns of `values` at these places on these ranks. It is for setting up."""
    order = np.argsort(ranks, kind="stable")
    asked = comm.alltoall(np.split(places[order], np.searchsorted(ranks[order], np.arange(1, comm.size))))
    found = np.empty((len(values), len(places)), values.dtype)
    found[:, order] = np.hstack(comm.alltoall([values[:, own] for own in asked]))
    return found


class Exchange:
    """Built once, on all ranks together. Each part sums its own terms and the receiver adds those sums in part
    order, so the result does not depend on which rank holds which part."""

    def __init__(self, comm: Comm, terms: Terms, width: int):
        self._comm, targets = comm, np.unique(terms.target)
        direct = _is_plain(terms) & (terms.rank == comm.rank) & ~np.isin(terms.source, targets)
        runs = _runs(terms.target[direct], terms.source[direct])
        terms = terms.pick(~direct)
        terms = terms.pick(np.lexsort((terms.part, terms.target, terms.rank)))
        first = run_starts(terms.rank, terms.target, terms.part)  # a row is one part's sum for one target
        rows, plain = terms.pick(first[:-1]), _is_plain(terms)[first[:-1]]
        inbox = np.searchsorted(rows.rank, np.arange(comm.size + 1))
        wanted = []
        for start, stop in itertools.pairwise(inbox):
            span = slice(first[start], first[stop])
            wanted.append((np.diff(first[start : stop + 1]), plain[start:stop], terms.source[span], terms.weight[span]))
        asked = comm.alltoall(wanted)

        # One buffer holds the rows that this rank receives, its own among them, and then those that it sends.
        others = [rank for rank in range(comm.size) if rank != comm.rank]
        outbox = inbox[-1] + np.cumsum([0, *(len(asked[rank][0]) for rank in others)])
        buffer = np.zeros((outbox[-1], width))
        sends = {rank: buffer[a:b] for rank, a, b in zip(others, outbox, outbox[1:], strict=False) if b > a}
        receives = {rank: buffer[inbox[rank] : inbox[rank + 1]] for rank in others if inbox[rank + 1] > inbox[rank]}
        self._channels = comm.channels(sends, receives)
        self.messages, self.values_sent = len(sends), int(outbox[-1] - outbox[0])

        counts, is_plain, source, weight = map(
            np.concatenate, zip(*(asked[n] for n in (comm.rank, *others)), strict=True)
        )
        slots = np.append(np.arange(inbox[comm.rank], inbox[comm.rank + 1]), np.arange(outbox[0], outbox[-1]))
        self._gathers: list[_Step] = []
        for phase, chosen in (("halo", is_plain), ("donors", ~is_plain)):
            each, bounds = np.repeat(chosen, counts), np.append(0, np.cumsum(counts[chosen]))
            self._gathers += [(phase, _gather, (slots[chosen], bounds, source[each], weight[each], buffer))]

        self.late = np.unique(rows.target[rows.rank != comm.rank])  # the targets that wait for a message
        self.lagging = np.intersect1d(
            targets, source
        )  # donors that are receivers give the value of the exchange before
        waits = np.isin(rows.target, self.late)
        self._early = [("halo", _copy, (runs,)), *_scatters(rows, plain, ~waits, buffer)]
        self._late = _scatters(rows, plain, waits, buffer)

    def _take(self, steps: Sequence["_Step"], values: Array) -> None:
        for phase, action, arguments in steps:
            if len(arguments[0]):
                start = time.perf_counter()
                action(values, *arguments)
                self._comm.seconds[phase] += time.perf_counter() - start

    def post(self, values: Array) -> None:
        """Send what others need, then fill every target of `values` [width or fewer, n] that needs no message."""
        self._take(self._gathers, values)
        self._comm.start(self._channels.requests)
        self._take(self._early, values)

    def finish(self, values: Array) -> None:
        """Wait for the messages and fill the late targets."""
        if self._channels.requests:
            self._comm.wait(self._channels.requests)
            self._take(self._late, values)

    def __call__(self, values: Array) -> None:
        self.post(values)
        self.finish(values)


_Step = tuple[str, Callable[..., None], tuple[Array, ...]]  # the phase that it is timed under, a kernel, its arguments


def _is_plain(terms: Terms) -> Array:
    """Which terms make their target a plain copy."""
    _, inverse, counts = np.unique(terms.target, return_inverse=True, return_counts=True)
    return (counts[inverse] == 1) & (terms.weight == 1)


def _runs(target: Array, source: Array) -> Array:
    """Copies of neighbouring places, joined: each row is the first target, the first source and a count."""
    order = np.argsort(target)
    target, source = target[order], source[order]
    first = run_starts(target - np.arange(len(order)), target - source)
    return np.column_stack([target[first[:-1]], source[first[:-1]], np.diff(first)]).astype(np.uint64)


def _scatters(rows: Terms, plain: Array, among: Array, buffer: Array) -> list[_Step]:
    steps: list[_Step] = []
    for phase, flags in (("halo", among & plain), ("donors", among & ~plain)):
        chosen = np.flatnonzero(flags)
        chosen = chosen[np.lexsort((rows.part[chosen], rows.target[chosen]))]
        bounds = run_starts(rows.target[chosen])
        steps.append((phase, _scatter, (rows.target[chosen[bounds[:-1]]], bounds, chosen, buffer)))
    return steps


@kernel
def _copy(values: Array, runs: Array) -> None:
    for v in range(len(values)):
        for n in range(len(runs)):
            target, source = runs[n, 0], runs[n, 1]
            for step in range(runs[n, 2]):
                values[v, target + step] = 0.0 + values[v, source + step]  # as a sum does, this unsigns a zero


@kernel
def _gather(values: Array, slot: Array, first: Array, source: Array, weight: Array, rows: Array) -> None:
    for row in range(len(slot)):
        for v in range(len(values)):
            total = 0.0
            for term in range(first[row], first[row + 1]):
                total += weight[np.uint64(term)] * values[v, np.uint64(source[np.uint64(term)])]
            rows[np.uint64(slot[row]), v] = total


@kernel
def _scatter(values: Array, target: Array, first: Array, row: Array, rows: Array) -> None:
    for n in range(len(target)):
        for v in range(len(values)):
            total = 0.0
            for term in range(first[n], first[n + 1]):
                total += rows[np.uint64(row[np.uint64(term)]), v]
            values[v, np.uint64(target[n])] = total
