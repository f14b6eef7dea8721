"""Split blocks into parts where balance needs it, and deal the parts to ranks."""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..mesh.block import Index, index3

MIN_CELLS = 4  # across a part: it must hold both halo layers of its neighbours
IMBALANCE = 0.04  # whole blocks are kept if the busiest rank is no further above the mean


@dataclass(frozen=True, order=True)
class Part:
    """The cells lo <= index < hi of a block."""

    block: int
    lo: Index
    hi: Index
    rank: int = 0

    @property
    def cells(self) -> Index:
        return index3(hi - lo for lo, hi in zip(self.lo, self.hi, strict=True))

    def box(self, extra: int = 0) -> tuple[slice, ...]:
        """Picks the part from an array over its block that is `extra` longer each way, as the nodes are by 1."""
        return tuple(slice(lo, hi + extra) for lo, hi in zip(self.lo, self.hi, strict=True))


Weigh = Callable[[Part], float]


def cell_count(part: Part) -> float:
    return math.prod(part.cells)


def deal(costs: Sequence[float], ranks: int) -> list[int]:
    """A rank for each cost: the heaviest first, each to the rank with the least so far."""
    loads = [(0.0, rank) for rank in range(ranks)]
    owners = [0] * len(costs)
    for n in sorted(range(len(costs)), key=lambda n: -costs[n]):
        load, owners[n] = loads[0]
        heapq.heapreplace(loads, (load + costs[n], owners[n]))
    return owners


def partition(cells: Sequence[Index], ranks: int, split: int = 0, weigh: Weigh = cell_count) -> list[Part]:
    """Parts in block order. The cuts are those that balance `split` ranks, or `ranks` if that is 0."""
    shares = _balance([Part(b, (0, 0, 0), size) for b, size in enumerate(cells)], split or ranks, weigh)
    if len(shares) == ranks:
        return sorted(replace(part, rank=rank) for rank, share in enumerate(shares) for part in share)
    parts = sorted(part for share in shares for part in share)
    return [replace(part, rank=rank) for part, rank in zip(parts, deal(list(map(weigh, parts)), ranks), strict=True)]


def _balance(parts: list[Part], ranks: int, weigh: Weigh) -> list[list[Part]]:
    """Halve the ranks and the work together, cutting at most one part each time."""
    costs = [weigh(part) for part in parts]
    owners = deal(costs, ranks)
    loads = [0.0] * ranks
    whole: list[list[Part]] = [[] for _ in range(ranks)]
    for part, cost, owner in zip(parts, costs, owners, strict=True):
        loads[owner] += cost
        whole[owner].append(part)
    if ranks == 1 or max(loads) <= (1 + IMBALANCE) * sum(costs) / ranks:
        return whole
    fewer = ranks // 2
    room, spare = sum(costs) * fewer / ranks, 0.1 * IMBALANCE * sum(costs) / ranks
    first, second = [], []
    for n in sorted(range(len(parts)), key=lambda n: -costs[n]):
        if costs[n] <= room + spare:
            first.append(parts[n])
            room -= costs[n]
        else:
            second.append(parts[n])
    if room > spare and second and (halves := _cut(second[0], room, weigh)):
        first.append(halves[0])
        second[0] = halves[1]
    return _balance(first, fewer, weigh) + _balance(second, ranks - fewer, weigh)


def _cut(part: Part, wanted: float, weigh: Weigh) -> tuple[Part, Part] | None:
    """Cut across the longest direction so that the first piece weighs about `wanted`."""
    axis = max(range(3), key=lambda m: part.cells[m])
    low, high = part.lo[axis] + MIN_CELLS, part.hi[axis] - MIN_CELLS
    if low > high:
        return None

    def pieces(plane: int) -> tuple[Part, Part]:
        lo, hi = list(part.lo), list(part.hi)
        lo[axis] = hi[axis] = plane
        return replace(part, hi=index3(hi)), replace(part, lo=index3(lo))

    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if weigh(pieces(middle)[0]) < wanted else (low, middle)
    best = min(pieces(low), pieces(high), key=lambda halves: abs(weigh(halves[0]) - wanted))
    return best if weigh(best[0]) < 2 * wanted else None
