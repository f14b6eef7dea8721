"""The order of connectivity, as rank 0 runs it: holes, fringe, search, donors, orphans."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..mesh.block import Array
from ..mesh.errors import InputError
from ..parallel.team import Team
from . import choice, orphans
from .choice import PERFECT, Offers
from .fringe import fringe_layers, spread, wall_layers
from .gaps import Gap, find_gaps
from .lattice import Lattice
from .orphans import Orphans
from .overlap import Overlap, holders
from .rules import FIELD, HOLE, RECEIVER
from .tasks import NEEDS_DONOR, SKIP, TAKES_FINER, Candidates, Cut, Search, Workshop

CHUNK = 400_000  # points in one search task; fixed, so that the ranks cannot change a result


@dataclass(frozen=True)
class Connectivity:
    lattice: Lattice
    status: Array  # HOLE, FIELD or RECEIVER for every point; orphans are receivers with no stencil
    layers: Array  # the fringe layer; 0 for a level-2 receiver
    stencils: Offers  # one for each receiver
    quality: Array
    orphans: Orphans
    gaps: list[Gap] = field(default_factory=list)
    shifts: dict[tuple[int, int], float] = field(default_factory=dict)  # wall projection, by (receiver, donor)

    def own_status(self, block: int) -> Array:
        """The status of the user's nodes or cells."""
        return self.lattice.view(self.status, block)[self.lattice.inner]


def connect(team: Team[Workshop], overlap: Overlap) -> Connectivity:
    shop = team.context
    lattice, grid = shop.lattice, shop.grid
    interpolates = len(set(grid.components)) > 1 or bool(grid.patches_of("overset"))
    gaps = _tolerable_gaps(team) if interpolates else []
    holes = _cut_holes(team, overlap, gaps) if interpolates else np.zeros(lattice.size, bool)
    layers = fringe_layers(lattice, holes, shop.rules)
    status = np.full(lattice.size, FIELD, np.int8)
    status[layers > 0], status[holes] = RECEIVER, HOLE

    wanted = np.full(lattice.size, SKIP, np.int8)
    wanted[(status == FIELD) & (spread(lattice, [r.level2 for r in shop.rules]) > 0) & ~wall_layers(lattice)] = (
        TAKES_FINER
    )
    wanted[layers > 0] = NEEDS_DONOR
    if lattice.pad:
        wanted[lattice.copies] = SKIP
    offers, shifts = _search(team, list(_searches(shop, overlap, wanted)))

    choice.avoid_holes(offers, status, lattice.shapes, lattice.starts)
    offered_quality = choice.qualities(offers, status, lattice.shapes)
    chosen = _choose(shop, offers, offered_quality, status)
    lost = wanted == NEEDS_DONOR
    lost[offers.receiver[chosen]] = False
    if lost.any():
        chosen = _blank_unused(shop, lost, status, offers, chosen)
    unserved = orphans.explain(lattice, shop.walls, np.flatnonzero(lost), layers, offers, offered_quality)
    stencils = Offers(*(column[chosen] for column in offers))
    quality = choice.qualities(stencils, status, lattice.shapes)
    return Connectivity(lattice, status, layers, stencils, quality, unserved, gaps, shifts)


def _tolerable_gaps(team: Team[Workshop]) -> list[Gap]:
    """The openings in the walls that lie in another grid. A wide one leaves the hole undefined, and is refused."""
    grid = team.context.grid
    gaps = find_gaps(team.context.walls)
    for gap in (gap for gap in gaps if not gap.narrow):
        for block, held in enumerate(holders(team, gap.edges)):
            if len(held) and grid.components[block] != grid.components[gap.region.block]:
                raise InputError(
                    f"{gap.describe(grid)}, inside block '{grid.blocks[block].name}', so solid and flow cannot be "
                    "told apart there. Extend the wall's range, or label the faces that close the body"
                )
    return gaps


def _cut_holes(team: Team[Workshop], overlap: Overlap, gaps: list[Gap]) -> Array:
    lattice = team.context.lattice
    components = lattice.grid.components
    folded_over = {components[block] for block, _ in overlap.within_family}
    boxes = np.array([gap.box for gap in gaps if gap.narrow]).reshape(-1, 6)
    tasks = [Cut(block, component in folded_over, boxes) for block, component in enumerate(components)]
    return lattice.share(np.concatenate([holes.ravel() for holes in team.map(tasks, np.diff(lattice.starts).tolist())]))


def _searches(shop: Workshop, overlap: Overlap, wanted: Array) -> Iterator[Search]:
    lattice, grid = shop.lattice, shop.grid
    if len(set(grid.components)) == 1 and not overlap.within_family:
        return
    bounds = np.array([block.bounds for block in grid.blocks])
    reach = (0.01 + 0.6 / lattice.shapes.min(axis=1) * lattice.pad) * np.ptp(bounds, axis=1).max(axis=1)
    lo, hi = bounds[:, 0] - reach[:, None], bounds[:, 1] + reach[:, None]
    for receiver in range(len(grid.blocks)):
        own = lattice.view(wanted, receiver)
        for donor in np.flatnonzero(((lo <= hi[receiver]) & (hi >= lo[receiver])).all(axis=1)).tolist():
            cells = np.array([(0, 0, 0), lattice.shapes[donor] - 1])
            if grid.components[receiver] != grid.components[donor]:
                requests = [(own, cells)]
            elif not any(grid.components[a] == grid.components[donor] for a, _ in overlap.within_family):
                continue
            elif receiver != donor:
                requests = [(own * (own == NEEDS_DONOR), cells)]
            else:
                requests = list(_opposite_ends(own, cells)) if (donor, donor) in overlap.within_family else []
            for points, among in requests:
                for first in range(0, points.size, CHUNK):
                    if (chunk := points.reshape(-1)[first : first + CHUNK]).any():
                        yield Search(receiver, donor, first, chunk, among)


def _opposite_ends(wanted: Array, cells: Array) -> Iterator[tuple[Array, Array]]:
    """A block that laps over itself: each end of each direction is searched for in the far half."""
    for axis in range(3):
        size = wanted.shape[axis]
        for side, end in enumerate((slice(size // 3), slice(size - size // 3, size)) if size > 8 else ()):
            points, among = np.zeros_like(wanted), cells.copy()
            points.swapaxes(0, axis)[end] = wanted.swapaxes(0, axis)[end] == NEEDS_DONOR
            among[side, axis] = size // 2
            yield points, among


def _search(team: Team[Workshop], tasks: list[Search]) -> tuple[Offers, dict[tuple[int, int], float]]:
    starts = team.context.lattice.starts
    found: list[Candidates] = team.map(tasks, [int(np.count_nonzero(task.wanted)) for task in tasks])
    shifts: dict[tuple[int, int], float] = {}
    whole = np.zeros(0, np.int64)
    pieces = [(whole, np.zeros(0, np.int32), whole, np.zeros((0, 3)), np.zeros(0, np.float32))]
    for task, each in zip(tasks, found, strict=True):
        if each.shift > 0:
            shifts[task.receiver, task.donor] = max(float(each.shift), shifts.get((task.receiver, task.donor), 0))
        block = np.full(len(each.point), task.donor, np.int32)
        pieces.append((each.point + starts[task.receiver], block, each.cell + starts[task.donor],
                       each.fractions, each.difference))  # fmt: skip
    columns = [np.concatenate(column) for column in zip(*pieces, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Offers(*(column[order] for column in columns)), shifts


def _choose(shop: Workshop, offers: Offers, quality: Array, status: Array) -> Array:
    """The offers taken, in receiver order. Points that level 2 takes over become receivers in `status`.

    A field point with a finer donor gives way only if no fringe stencil rests on it, and only to a stencil none of
    whose corners might give way in turn. So level-2 stencils have quality 1, and no two grids feed each other.
    """
    lattice = shop.lattice
    limits = [np.array([getattr(rule, key) for rule in shop.rules]) for key in ("quality_cutoff", "quality_tolerance")]
    optional = status[offers.receiver] == FIELD
    might = np.zeros(lattice.size, bool)
    might[offers.receiver[optional & (quality >= PERFECT)]] = True
    at_worst = choice.qualities(offers, np.where(lattice.share(might), np.int8(RECEIVER), status), lattice.shapes)

    costly = at_worst < quality - 1e-9
    fringe = choice.best_offers(offers, np.where(optional, -1.0, quality), costly, lattice.starts, *limits)
    stays = np.zeros(lattice.size, bool)
    choice.mark_corners(offers, fringe[costly[fringe]], lattice.shapes, False, stays)
    usable = optional & (at_worst >= PERFECT) & ~lattice.share(stays)[offers.receiver]
    level2 = choice.best_offers(offers, np.where(usable, 1.0, -1.0), costly, lattice.starts, *limits)

    gives_way = np.zeros(lattice.size, bool)
    gives_way[offers.receiver[level2]] = True
    gives_way = lattice.share(gives_way) if lattice.pad else ~lattice.share(~gives_way)  # matched nodes go together
    status[gives_way] = RECEIVER
    return np.sort(np.concatenate([fringe, level2[gives_way[offers.receiver[level2]]]]))


def _blank_unused(shop: Workshop, lost: Array, status: Array, offers: Offers, chosen: Array) -> Array:
    """A receiver with no donor is no orphan if nothing computed depends on it: it joins the hole.

    Updates `lost` and `status`, and returns the offers that are still taken.
    """
    lattice = shop.lattice
    used = status == FIELD
    for _ in range(max(max(rule.hole_fringe, rule.outer_fringe) for rule in shop.rules)):
        used = lattice.grown(used)
    choice.mark_corners(offers, chosen, lattice.shapes, True, used)
    used = lattice.share(used)
    idle = lattice.share(lost & ~used & ~lattice.grown(lattice.grown(lost & used)))  # a cluster is reported whole
    status[idle] = HOLE
    lost &= ~idle
    return chosen[~idle[offers.receiver[chosen]]]
