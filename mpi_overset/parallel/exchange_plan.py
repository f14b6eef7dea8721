"""The plan of an exchange: which sums each rank computes, where they lie in its buffer, and how they are added up.

A row is one part's share of one target. A rank's buffer holds the rows that it receives, its own among them, and then
those that it sends. They come rank by rank, and for each rank kind by kind.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from .comm import Comm
from .terms import Terms, order_by, run_starts

# The kinds of row: one value; a weighted sum; and a sum that corrects that, with the range of its sources after it.
COPY, SUM, CORRECTION, KINDS = range(4)
SLOTS = 1, 1, 2  # that each takes in the buffer
DIRECT = -1  # a copy within this rank, of a value that the exchange does not change, need not pass through the buffer


class Gather(NamedTuple):
    """Rows of one kind that a rank computes."""

    kind: int
    slot: Array  # of each, in the buffer
    first: Array  # where each one's terms begin, with the end last
    source: Array
    weight: Array


class Scatter(NamedTuple):
    """Targets that take rows of one kind."""

    kind: int
    target: Array
    first: Array  # where each one's rows begin, with the end last
    slot: Array  # of those rows, in part order


class ExchangePlan(NamedTuple):
    slots: int  # in the buffer
    inbox: dict[int, list[int]]  # for other ranks: where the rows of each kind begin in the buffer, with the end last
    outbox: dict[int, list[int]]
    direct: Array  # runs of copies: each is the first target, the first source and a count
    for_others: list[Gather]
    for_itself: list[Gather]
    early_scatters: list[Scatter]
    late_scatters: list[Scatter]
    late: Array  # as in `Exchange`
    lagging: Array


class _Request(NamedTuple):
    """The rows of one kind that a rank asks another to compute."""

    kind: int
    lengths: Array  # of each row, in terms
    source: Array  # for each term, row after row
    weight: Array


class _Rows(NamedTuple):
    """The rows of some terms, in order of target and part. Each is one or more runs of neighbouring terms."""

    target: Array
    rank: Array
    first_run: Array  # with the end last
    start: Array  # of each run, among the terms
    stop: Array

    @classmethod
    def of(cls, terms: Terms) -> "_Rows":
        """Only the runs are sorted, and they are far fewer than the terms."""
        runs = run_starts(terms.target, terms.part)
        target, part = terms.target[runs[:-1]].astype(np.int64, copy=False), terms.part[runs[:-1]]
        order = order_by(target, part)
        start, target = runs[order], target[order]
        first = run_starts(target, part[order])
        rank = terms.rank[start[first[:-1]]].astype(np.int64, copy=False)
        return cls(target[first[:-1]], rank, first, start, runs[order + 1])


class _Wanted(NamedTuple):
    """The rows of one kind that this rank needs."""

    kind: int
    chosen: Array  # among the rows
    rows: _Rows
    terms: Terms


def plan_exchange(comm: Comm, terms: Terms, corrections: Terms) -> ExchangePlan:
    """Called on all ranks."""
    rows = _Rows.of(terms)
    is_target = np.zeros(rows.target[-1] + 1 if len(rows.target) else 0, bool)
    is_target[rows.target] = True
    is_corrected, is_late, is_source = np.zeros((3, len(is_target)), bool)
    wanted = []
    if len(corrections.target):
        correcting = _Rows.of(corrections)
        is_corrected[correcting.target] = True
        wanted.append(_Wanted(CORRECTION, np.arange(len(correcting.target)), correcting, corrections))
    kinds, direct = _kinds(rows, terms.source, terms.weight, is_target, is_corrected, comm.rank)
    wanted = [_Wanted(kind, np.flatnonzero(kinds == kind), rows, terms) for kind in (COPY, SUM)] + wanted
    wanted = [each for each in wanted if len(each.chosen)]

    requests: list[list[_Request]] = [[] for _ in range(comm.size)]
    for each in wanted:
        _add_requests(each, requests)
        if comm.size > 1:
            is_late[each.rows.target[each.rows.rank != comm.rank]] = True
    inbox, received = _boxes(requests, 0)
    own, requests[comm.rank] = requests[comm.rank], []
    asked = comm.alltoall(requests)
    outbox, slots = _boxes(asked, received)

    for_others, for_itself = _gathers(dict(enumerate(asked)), outbox), _gathers({comm.rank: own}, inbox)
    for gather in for_others + for_itself:
        if gather.kind != CORRECTION:
            _flag(gather.source, is_source)
    early_scatters, late_scatters = _scatters(wanted, inbox, is_late)
    inbox.pop(comm.rank, None)
    late, lagging = np.flatnonzero(is_late), np.flatnonzero(is_source & is_target)
    return ExchangePlan(
        slots, inbox, outbox, direct, for_others, for_itself, early_scatters, late_scatters, late, lagging
    )


def _add_requests(wanted: _Wanted, requests: list[list[_Request]]) -> None:
    """To the list of each rank that holds some of the rows."""
    kind, chosen, rows, terms = wanted
    chosen = chosen[order_by(rows.rank[chosen])]
    ranks = rows.rank[chosen]
    for start, stop in itertools.pairwise(run_starts(ranks).tolist()):
        requests[ranks[start]].append(_Request(kind, *_packed(chosen[start:stop], rows, terms.source, terms.weight)))


def _boxes(requests: Sequence[Sequence[_Request]], start: int) -> tuple[dict[int, list[int]], int]:
    """The slots for each rank's rows from `start` on, as an inbox has them; and where they all end."""
    boxes = {}
    for rank, own in enumerate(requests):
        if own:
            sizes = [0] * KINDS
            for request in own:
                sizes[request.kind] = SLOTS[request.kind] * len(request.lengths)
            boxes[rank] = list(itertools.accumulate(sizes, initial=start))
            start = boxes[rank][-1]
    return boxes, start


def _gathers(requests: dict[int, list[_Request]], boxes: dict[int, list[int]]) -> list[Gather]:
    """One for each kind, whichever ranks have asked for it."""
    by_kind: dict[int, list[tuple[Array, ...]]] = {}
    for rank, own in requests.items():
        for kind, *columns in own:
            slots = np.arange(boxes[rank][kind], boxes[rank][kind + 1], SLOTS[kind])
            by_kind.setdefault(kind, []).append((slots, *columns))
    gathers = []
    for kind, pieces in by_kind.items():
        slots, lengths, source, weight = map(np.concatenate, zip(*pieces, strict=True)) if pieces[1:] else pieces[0]
        first = np.zeros(len(lengths) + 1, np.int64)
        lengths.cumsum(out=first[1:])
        gathers.append(Gather(kind, slots, first, source, weight))
    return gathers


def _scatters(
    wanted: Sequence[_Wanted], inbox: dict[int, list[int]], is_late: Array
) -> tuple[list[Scatter], list[Scatter]]:
    """Of the targets that need no message, and of the others."""
    phases: tuple[list[Scatter], list[Scatter]] = [], []
    for kind, chosen, rows, _ in wanted:
        starts = np.zeros(max(inbox) + 1, np.int64)
        for rank, ends in inbox.items():
            starts[rank] = ends[kind]
        for is_late_phase, scatters in zip((False, True), phases, strict=True):
            target, first, slot = _lists(chosen, rows, starts.copy(), SLOTS[kind], is_late, is_late_phase)
            if len(target):
                scatters.append(Scatter(kind, target, first, slot))
    return phases


@kernel
def _kinds(
    rows: _Rows, source: Array, weight: Array, is_target: Array, is_corrected: Array, rank: int
) -> tuple[Array, Array]:
    """The kind of each row; and the direct copies, with those of neighbouring places joined into runs."""
    count = len(rows.target)
    kinds, direct = np.empty(count, np.int8), np.empty((count, 3), np.uint64)
    runs, next_target, next_source = 0, -1, -1
    for n in range(count):
        target, run = rows.target[n], rows.first_run[n]
        term = rows.start[run]
        is_alone = (n == 0 or rows.target[n - 1] != target) and (n + 1 == count or rows.target[n + 1] != target)
        has_one_term = rows.first_run[n + 1] == run + 1 and rows.stop[run] == term + 1
        if not (is_alone and has_one_term and weight[term] == 1) or is_corrected[target]:
            kinds[n] = SUM
        elif rows.rank[n] != rank or (source[term] < len(is_target) and is_target[source[term]]):
            kinds[n] = COPY
        else:
            kinds[n] = DIRECT
            if target != next_target or source[term] != next_source:
                direct[runs, 0], direct[runs, 1], direct[runs, 2] = target, source[term], 0
                runs += 1
            direct[runs - 1, 2] += np.uint64(1)
            next_target, next_source = target + 1, source[term] + 1
    return kinds, direct[:runs].copy()


@kernel
def _packed(chosen: Array, rows: _Rows, source: Array, weight: Array) -> tuple[Array, Array, Array]:
    """The lengths of some rows, and their terms' sources and weights."""
    lengths, count = np.zeros(len(chosen), np.int64), 0
    for n, row in enumerate(chosen):
        for run in range(rows.first_run[row], rows.first_run[row + 1]):
            lengths[n] += rows.stop[run] - rows.start[run]
        count += lengths[n]
    sources, weights = np.empty(count, np.uint32), np.empty(count)
    to = np.uint64(0)
    for row in chosen:
        for run in range(rows.first_run[row], rows.first_run[row + 1]):
            for term in range(np.uint64(rows.start[run]), np.uint64(rows.stop[run])):
                sources[to], weights[to] = source[term], weight[term]
                to += np.uint64(1)
    return lengths, sources, weights


@kernel
def _lists(
    chosen: Array, rows: _Rows, next_slot: Array, step: int, is_late: Array, is_late_phase: bool
) -> tuple[Array, Array, Array]:
    """One phase's `Scatter` of some rows. Those from each rank take its slots in turn."""
    targets, slots = np.empty(len(chosen), np.int64), np.empty(len(chosen), np.int64)
    first = np.empty(len(chosen) + 1, np.int64)
    count = listed = 0
    for row in chosen:
        target, rank = rows.target[row], rows.rank[row]
        if is_late[target] == is_late_phase:
            if count == 0 or targets[count - 1] != target:
                targets[count], first[count] = target, listed
                count += 1
            slots[listed] = next_slot[rank]
            listed += 1
        next_slot[rank] += step
    first[count] = listed
    return targets[:count].copy(), first[: count + 1].copy(), slots[:listed].copy()


@kernel
def _flag(places: Array, flags: Array) -> None:
    """Those beyond the last flag are passed over."""
    for at in places:
        if at < len(flags):
            flags[at] = True
