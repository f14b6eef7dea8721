"""The limiter of an exchange's corrections, which keeps them from making new extrema at a shock."""

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel

# A smooth extremum may lie between the sources. So a value may pass their range by this fraction of itself,
SLACK = 2e-3
JUMP = 0.1  # but by nothing once they differ by this fraction.


@inline
def admitted(value: float, change: float, least: float, greatest: float) -> float:
    """The fraction of a change that keeps a positive value within a range: y - 4 y^3 / 27, and 1 from y = 3/2 on.

    y is the room that the value has, over the change. This is Barth and Jespersen's min(y, 1), with its corner rounded
    as by Michalak and Ollivier-Gooch, so that an iteration does not chatter across it.
    """
    spread = min((greatest - least) / (JUMP * least), 1.0)
    slack = SLACK * least * (1 - spread * spread) ** 2
    room = max((greatest - value if change > 0 else value - least) + slack, 0.0)
    if room >= 1.5 * abs(change):
        return 1.0
    y = room / abs(change)
    return y - 4 / 27 * y * y * y


@kernel
def add_limited(values: Array, target: Array, first: Array, slot: Array, bounded: Array, buffer: Array) -> None:
    """values[target[n]] += the correction, times the product of the fractions that the bounded rows admit.

    The correction is the sum of buffer[slot], from first[n] up to first[n + 1], and the ranges are in the slots after
    those. One factor serves all the variables, so the result does not depend on the axes, and a uniform total enthalpy
    is kept.
    """
    change = np.empty(len(values))
    for n in range(len(target)):
        at = np.uint64(target[n])
        for v in range(len(values)):
            total = 0.0
            for row in range(first[n], first[n + 1]):
                total += buffer[np.uint64(slot[np.uint64(row)]), v]
            change[v] = total
        factor = 1.0
        for m, v in enumerate(bounded):
            least, greatest = np.inf, -np.inf
            for row in range(first[n], first[n + 1]):
                ranges = np.uint64(slot[np.uint64(row)] + 1)
                least, greatest = min(least, buffer[ranges, 2 * m]), max(greatest, buffer[ranges, 2 * m + 1])
            factor *= admitted(values[v, at], change[v], least, greatest)
        for v in range(len(values)):
            values[v, at] += factor * change[v]
