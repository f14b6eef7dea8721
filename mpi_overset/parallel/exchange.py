"""The one exchange. A halo copy and a chimera interpolation are both a weighted gather, a message and a scatter."""

import copy
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel
from .comm import Comm
from .exchange_plan import COPY, CORRECTION, KINDS, Gather, Scatter, plan_exchange
from .limiter import add_limited
from .terms import NO_TERMS, Terms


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
        self._comm, self._plan = comm, plan_exchange(comm, terms, corrections)
        self.late, self.lagging = self._plan.late, self._plan.lagging
        self._bounded = np.array(bounded, np.int64)
        self._fewest_rows = max(bounded, default=-1) + 1 if len(corrections.target) else 0
        self._open(width, KINDS)

    def without_corrections(self, width: int) -> "Exchange":
        """Called on all ranks: the exchange of the same terms, for other values. It needs no plan of its own."""
        other = copy.copy(self)
        other._fewest_rows = 0
        other._open(width, CORRECTION)
        return other

    def _open(self, width: int, kinds: int) -> None:
        """Make the buffer, the channels and the steps for the first so many kinds of row."""
        plan, bounded = self._plan, self._bounded
        buffer = np.zeros((plan.slots, width))
        sends, receives = (
            {rank: buffer[ends[0] : ends[kinds]] for rank, ends in box.items() if ends[kinds] > ends[0]}
            for box in (plan.outbox, plan.inbox)
        )
        self._channels = self._comm.channels(sends, receives)
        self.messages, self.values_sent = len(sends), sum(map(len, sends.values()))

        def step(rows: Gather | Scatter) -> _Step:
            kind, *lists = rows
            if kind == CORRECTION:
                action = _gather_with_ranges if isinstance(rows, Gather) else add_limited
                return _Step("donors", action, (*lists, bounded, buffer))
            phase = "halo" if kind == COPY else "donors"
            return _Step(phase, _gather if isinstance(rows, Gather) else _scatter, (*lists, buffer))

        self._sending, own, early, self._late = (
            [step(rows) for rows in stage if rows.kind < kinds]
            for stage in (plan.for_others, plan.for_itself, plan.early_scatters, plan.late_scatters)
        )
        self._early = [*own, _Step("halo", _copy, (plan.direct,)), *early]

    def _run(self, steps: Sequence[_Step], values: Array) -> None:
        for phase, action, arguments in steps:
            if len(arguments[0]):
                start = time.perf_counter()
                action(values, *arguments)
                self._comm.seconds[phase] += time.perf_counter() - start

    def post(self, values: Array) -> None:
        """Send what others need, then fill every target of `values` [width or fewer, n] that needs no message."""
        assert len(values) >= self._fewest_rows, "the limiter needs its bounded rows"
        self._run(self._sending, values)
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


# The kernels index with unsigned numbers, which numba does not test for counting from the end.


@kernel
def _copy(values: Array, runs: Array) -> None:
    """values[target + n] = values[source + n], along each of the plan's direct runs."""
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
