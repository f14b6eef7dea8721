"""The one exchange. A halo copy and a chimera interpolation are both a weighted gather, a message and a scatter."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..mesh.block import Array
from ..mesh.jit import kernel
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


class Exchange:
    """Built once, on all ranks together. Each part sums its own terms and the receiver adds those sums in part
    order, so the result does not depend on which rank holds which part."""

    def __init__(self, comm: Comm, terms: Terms, width: int):
        self._comm = comm
        order = np.lexsort((terms.part, terms.target, terms.rank))
        target, rank, part = terms.target[order], terms.rank[order], terms.part[order]
        source, weight = terms.source[order], terms.weight[order]
        first = run_starts(rank, target, part)  # a row is one part's sum for one target
        row_target, row_rank, row_part = target[first[:-1]], rank[first[:-1]], part[first[:-1]]
        rows = np.searchsorted(row_rank, np.arange(comm.size + 1))
        wanted = []
        for other in range(comm.size):
            own = first[rows[other] : rows[other + 1] + 1]
            wanted.append((own - own[0], source[own[0] : own[-1]], weight[own[0] : own[-1]]))
        asked = comm.alltoall(wanted)

        self._inbox = np.zeros((len(row_target), width))
        slots = {other: self._inbox[rows[other] : rows[other + 1]] for other in range(comm.size)}
        self._own = (*asked[comm.rank], slots.pop(comm.rank))
        outboxes = {
            other: np.zeros((len(request[0]) - 1, width))
            for other, request in enumerate(asked)
            if other != comm.rank and len(request[1])
        }
        self._theirs = [(*asked[other], outbox) for other, outbox in outboxes.items()]
        self._requests = comm.channels(outboxes, {other: slot for other, slot in slots.items() if len(slot)})

        self.late = np.unique(row_target[row_rank != comm.rank])  # the targets that wait for a message
        # Donors that are receivers too give the value of the exchange before.
        self.lagging = np.intersect1d(row_target, np.concatenate([request[1] for request in asked]))
        waits = np.isin(row_target, self.late)
        self._scatters = []
        for chosen in (np.flatnonzero(~waits), np.flatnonzero(waits)):
            chosen = chosen[np.lexsort((row_part[chosen], row_target[chosen]))]
            bounds = run_starts(row_target[chosen])
            self._scatters.append((row_target[chosen[bounds[:-1]]], bounds, chosen, self._inbox))

    def post(self, values: Array) -> None:
        """Send what others need, then fill every target of `values` [width, n] that needs no message."""
        for request in self._theirs:
            _gather(values, *request)
        self._comm.start(self._requests)
        _gather(values, *self._own)
        _scatter(values, *self._scatters[0])

    def finish(self, values: Array) -> None:
        """Wait for the messages and fill the late targets."""
        if self._requests:
            self._comm.wait(self._requests)
            _scatter(values, *self._scatters[1])

    def __call__(self, values: Array) -> None:
        self.post(values)
        self.finish(values)


@kernel
def _gather(values: Array, first: Array, source: Array, weight: Array, rows: Array) -> None:
    for row in range(len(rows)):
        for v in range(rows.shape[1]):
            total = 0.0
            for term in range(first[row], first[row + 1]):
                total += weight[np.uint64(term)] * values[v, np.uint64(source[np.uint64(term)])]
            rows[row, v] = total


@kernel
def _scatter(values: Array, target: Array, first: Array, row: Array, rows: Array) -> None:
    for n in range(len(target)):
        for v in range(rows.shape[1]):
            total = 0.0
            for term in range(first[n], first[n + 1]):
                total += rows[np.uint64(row[np.uint64(term)]), v]
            values[v, np.uint64(target[n])] = total
