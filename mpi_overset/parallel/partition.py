"""Share blocks among ranks: halve the ranks and the work together, keeping neighbours on one side."""

import heapq
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..mesh.block import Index, index3

MIN_CELLS = 4  # across a part: it must hold both halo layers of its neighbours
TRAFFIC = 0.5  # the cost of a value sent to another rank, in cells; a cut slows the convergence too
SEEDS = 3  # blocks from which to try growing each half
WORK_UNIT = 20  # of an array of work, for one computed cell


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

    @property
    def size(self) -> int:
        return math.prod(self.cells)

    def box(self, extra: int = 0) -> tuple[slice, ...]:
        """Picks the part from an array over its block that is `extra` longer each way, as the nodes are by 1."""
        return tuple(slice(lo, hi + extra) for lo, hi in zip(self.lo, self.hi, strict=True))

    def within(self, other: "Part") -> "Part | None":
        """What lies inside another part of the same block."""
        lo, hi = index3(map(max, self.lo, other.lo)), index3(map(min, self.hi, other.hi))
        return replace(self, lo=lo, hi=hi) if all(map(int.__lt__, lo, hi)) else None

    def box_in(self, whole: "Part", extra: int = 0) -> tuple[slice, ...]:
        """Picks the part from an array over a part that holds it."""
        return tuple(slice(a - at, b - at + extra) for a, b, at in zip(self.lo, self.hi, whole.lo, strict=True))


@dataclass(frozen=True)
class Link:
    """So many values pass between these cells of two blocks in an exchange."""

    a: Part
    b: Part
    values: float

    def between(self, ours: Part | None, theirs: Part | None) -> float:
        """Those that pass between a part of a's block and a part of b's."""
        a, b = ours and self.a.within(ours), theirs and self.b.within(theirs)
        return self.values * a.size / self.a.size * b.size / self.b.size if a and b else 0.0


Share = dict[int, Part]  # by block: a cut always parts its two pieces


def deal(costs: Sequence[float], ranks: int) -> list[int]:
    """A rank for each cost: the heaviest first, each to the rank with the least so far."""
    loads = [(0.0, rank) for rank in range(ranks)]
    owners = [0] * len(costs)
    for n in sorted(range(len(costs)), key=lambda n: -costs[n]):
        load, owners[n] = loads[0]
        heapq.heapreplace(loads, (load + costs[n], owners[n]))
    return owners


def profile(part: Part, work: Mapping[int, Array], axis: int = 0) -> Array:
    """The work in each of a part's planes across `axis`, in computed cells."""
    if part.block not in work:
        return np.full(part.cells[axis], part.size / part.cells[axis])
    return work[part.block][part.box()].sum(axis=tuple({0, 1, 2} - {axis}), dtype=np.int64) / WORK_UNIT


def partition(
    cells: Sequence[Index], ranks: int, split: int = 0, work: Mapping[int, Array] | None = None,
    links: Sequence[Link] = (),
) -> list[Part]:  # fmt: skip
    """Parts in block order. The cuts are those that balance `split` ranks, or `ranks` if that is 0.

    `work` has a whole number for each cell of the blocks whose cells differ in cost.
    """
    work, whole = work or {}, {block: Part(block, (0, 0, 0), size) for block, size in enumerate(cells)}
    shares = list(_shares(whole, split or ranks, work, [link for link in links if link.a.block != link.b.block]))
    parts = [part for share in shares for part in share.values()]
    if len(shares) % ranks:
        owners = deal([float(profile(part, work).sum()) for part in parts], ranks)
    else:
        owners = [n * ranks // len(shares) for n, share in enumerate(shares) for _ in share]
    return sorted(replace(part, rank=rank) for part, rank in zip(parts, owners, strict=True))


def _shares(share: Share, ranks: int, work: Mapping[int, Array], links: Sequence[Link]) -> Iterator[Share]:
    if ranks == 1 or not share:
        yield from [share] + [{}] * (ranks - 1)
        return
    links = [link for link in links if link.between(share.get(link.a.block), share.get(link.b.block))]
    first, second = _Bisection(share, ranks, work, links).best()
    yield from _shares(first, ranks - ranks // 2, work, links)
    yield from _shares(second, ranks // 2, work, links)


class _Bisection:
    """One half grows from a seed along the strongest links. The block that fills it may be cut."""

    def __init__(self, share: Share, ranks: int, work: Mapping[int, Array], links: Sequence[Link]):
        self.share, self.work, self.links = share, work, links
        self.loads = {block: float(profile(part, work).sum()) for block, part in share.items()}
        self.total, self.fraction = sum(self.loads.values()), 1 - (ranks // 2) / ranks
        self.ties: dict[int, dict[int, float]] = {block: {} for block in share}
        for link in links:
            a, b = link.a.block, link.b.block
            self.ties[a][b] = self.ties[b][a] = self.ties[a].get(b, 0) + link.between(share[a], share[b])

    def best(self) -> tuple[Share, Share]:
        seed = max(self.loads, key=self.loads.__getitem__)
        options: list[tuple[float, Share, Share]] = []
        for _ in range(min(SEEDS, len(self.share))):
            order = self._grown_from(seed)
            options += self._options(order)
            seed = order[-1]
        return min(options, key=lambda option: option[0])[1:]

    def _grown_from(self, seed: int) -> list[int]:
        """All the blocks, each next the one most tied to those before it; of equals, the one reached first."""
        pull, reached = dict.fromkeys(self.share, 0.0), {seed: 0}
        heap = [(-math.inf, 0, seed), *((0.0, -self.loads[block], block) for block in self.share)]
        heapq.heapify(heap)
        order = []
        while heap:
            if pull.pop(block := heapq.heappop(heap)[2], None) is None:
                continue
            order.append(block)
            for other, values in self.ties[block].items():
                if other in pull:
                    pull[other] += values
                    heapq.heappush(heap, (-pull[other], reached.setdefault(other, len(order)), other))
        return order

    def _options(self, order: list[int]) -> Iterator[tuple[float, Share, Share]]:
        """Each way to place the block that fills the first half, with its cost in cells."""
        filled = np.cumsum([self.loads[block] for block in order])
        count = int(np.searchsorted(filled, self.fraction * self.total))
        pivot, before = order[count], filled[count] - self.loads[order[count]]
        first, second = ({block: self.share[block] for block in side} for side in (order[:count], order[count + 1 :]))
        crossing = sum(values for block in first for other, values in self.ties[block].items() if other in second)
        links = [link for link in self.links if pivot in (link.a.block, link.b.block)]
        for ours, theirs, load, values in self._divisions(self.share[pivot], self.fraction * self.total - before):
            sides = first | ({pivot: ours} if ours else {}), second | ({pivot: theirs} if theirs else {})
            for one, other in (sides, sides[::-1]):
                values += sum(link.between(one.get(link.a.block), other.get(link.b.block)) for link in links)
            busier = max((before + load) / self.fraction, (self.total - before - load) / (1 - self.fraction))
            yield busier + TRAFFIC * (crossing + values), *sides

    def _divisions(self, part: Part, wanted: float) -> Iterator[tuple[Part | None, Part | None, float, float]]:
        """The piece for each half, the load of the first, and the values that the cut adds to an exchange."""
        yield part, None, self.loads[part.block], 0
        yield None, part, 0, 0
        for axis in (axis for axis in range(3) if part.cells[axis] >= 2 * MIN_CELLS):
            below = np.cumsum(profile(part, self.work, axis))[MIN_CELLS - 1 : -MIN_CELLS]
            for way, loads in ((1, below), (-1, self.loads[part.block] - below)):
                best = int(np.abs(loads - wanted).argmin())
                lo, hi = list(part.lo), list(part.hi)
                lo[axis] = hi[axis] = part.lo[axis] + MIN_CELLS + best
                ours, theirs = (replace(part, hi=index3(hi)), replace(part, lo=index3(lo)))[::way]
                yield ours, theirs, float(loads[best]), 4 * part.size / part.cells[axis]
