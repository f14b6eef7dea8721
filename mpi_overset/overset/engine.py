"""The order of connectivity, as rank 0 runs it: holes, fringe, search, donors, orphans."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..mesh.grid import Grid
from ..mesh.periodic import moved
from ..parallel.team import Team
from . import orphans
from .context import ConnectivityContext
from .cutting import manual
from .cutting.cut_task import Cut
from .cutting.gaps import Gap, find_gaps
from .donors import choice, selection
from .donors.choice import DonorCandidates
from .donors.search_task import NEEDS_DONOR, SKIP, TAKES_FINER, Candidates, Search
from .donors.trilinear import CORNERS
from .fringe import fringe_layers, spread, wall_layers
from .lattice import Lattice
from .orphans import Orphans
from .overlap import Overlap, holders, lapping_axes
from .rules import FIELD, HOLE, RECEIVER

CHUNK = 400_000  # points in one search task; fixed, so that the ranks cannot change a result


@dataclass(frozen=True)
class Work:
    """One stored task, for telling the user what was reused."""

    kind: str
    blocks: tuple[int, ...]
    entry: str
    reused: bool


@dataclass(frozen=True)
class Connectivity:
    lattice: Lattice
    status: Array  # HOLE, FIELD or RECEIVER for every point; orphans are receivers with no stencil
    layers: Array  # the fringe layer; 0 for a level-2 receiver
    stencils: DonorCandidates  # one for each receiver
    quality: Array
    orphans: Orphans
    repaired: int  # second-fringe orphans that became field points
    gaps: list[Gap]
    shifts: dict[tuple[int, int], float]  # the largest by wall projection, for each (receiver, donor)
    work: list[Work]
    overlap: Overlap

    def own_status(self, block: int) -> Array:
        """The status of the user's nodes or cells."""
        return self.lattice.view(self.status, block)[self.lattice.inner]


def connect(team: Team[ConnectivityContext], overlap: Overlap) -> Connectivity:
    context = team.context
    lattice = context.lattice
    work: list[Work] = []
    gaps = _tolerable_gaps(team) if _interpolates(context) else []
    holes = _find_holes(team, overlap, gaps, work)
    layers = (
        np.zeros(lattice.size, np.int8) if context.plan.holes_only else fringe_layers(lattice, holes, context.rules)
    )
    status = np.full(lattice.size, FIELD, np.int8)
    status[layers > 0], status[holes] = RECEIVER, HOLE

    wanted = np.full(lattice.size, SKIP, np.int8)
    level2 = spread(lattice, [rule.level2 and not context.plan.holes_only for rule in context.rules]) > 0
    wanted[level2 & (status == FIELD) & ~wall_layers(lattice)] = TAKES_FINER
    wanted[layers > 0] = NEEDS_DONOR
    if lattice.pad:
        wanted[lattice.copies] = SKIP
    candidates, shifts = _search(team, list(_searches(context, overlap, wanted)), work)

    choice.avoid_holes(candidates, status, lattice.shapes, lattice.starts)
    offered_quality = choice.qualities(candidates, status, lattice.shapes)
    chosen = selection.choose(context, candidates, offered_quality, status)
    lost = wanted == NEEDS_DONOR
    lost[candidates.receiver[chosen]] = False
    repaired = 0
    if lost.any():
        chosen = selection.blank_unused(context, lost, status, candidates, chosen)
        repaired = selection.repair(context, lost, status, layers)
    unserved = orphans.explain(
        lattice, context.walls, np.flatnonzero(lost), layers, candidates, offered_quality, overlap.abutting
    )
    stencils = DonorCandidates(*(column[chosen] for column in candidates))
    quality = choice.qualities(stencils, status, lattice.shapes)
    if not context.plan.holes_only:
        context.store.keep_only({done.entry for done in work})
    return Connectivity(lattice, status, layers, stencils, quality, unserved, repaired, gaps, shifts, work, overlap)


def _interpolates(context: ConnectivityContext) -> bool:
    """Whether any block can lie over another; if none can, walls need not close."""
    grid, plan = context.grid, context.plan
    return len(set(grid.components)) > 1 or bool(grid.patches_of("overset") or plan.extras.blocks or plan.manual)


def _tolerable_gaps(team: Team[ConnectivityContext]) -> list[Gap]:
    """The openings in the walls. A wide one inside a block that the wall cuts leaves the hole undefined."""
    context = team.context
    grid = context.walls.grid
    gaps = [gap for gap in find_gaps(context.cutters) if any(gap.region.block in rule.cut_by for rule in context.rules)]
    for gap in (gap for gap in gaps if not gap.narrow):
        for block, held in enumerate(holders(team, gap.edges)):
            foreign = grid.components[block] != grid.components[gap.region.block]
            if len(held) and foreign and gap.region.block in context.rules[block].cut_by:
                raise InputError(
                    f"{gap.describe(grid.blocks)}, inside block '{grid.blocks[block].name}', so solid and flow "
                    "cannot be told apart there. Extend the wall's range, or close the body with a boundary of type "
                    "'cutter' (IBTYP -1) or a phantom mesh"
                )
    return gaps


def _find_holes(team: Team[ConnectivityContext], overlap: Overlap, gaps: list[Gap], work: list[Work]) -> Array:
    lattice, rules = team.context.lattice, team.context.rules
    holes = manual.from_file(lattice, [block for block, rule in enumerate(rules) if rule.file_holes])
    if _interpolates(team.context):
        components, sizes = lattice.grid.components, np.diff(lattice.starts).tolist()
        folded_over = {components[block] for block, _ in overlap.within_component}
        boxes = np.array([gap.box for gap in gaps if gap.narrow]).reshape(-1, 6)
        cuts = team.map(
            [Cut(block, component in folded_over, boxes) for block, component in enumerate(components)], sizes
        )
        work += [Work("holes", (block,), cut.entry, cut.reused) for block, cut in enumerate(cuts) if cut.entry]
        bits = [np.unpackbits(cut.arrays[0], count=size) for cut, size in zip(cuts, sizes, strict=True)]
        holes = lattice.synchronise(holes | np.concatenate(bits).view(bool))
    for layer in range(max(rule.offset for rule in rules)):
        wider = lattice.grown(holes, diagonally=True) & (spread(lattice, [rule.offset for rule in rules]) > layer)
        holes = lattice.synchronise(holes | wider)
    holes |= manual.in_ranges(lattice, [rule.blanked for rule in rules])
    return holes & ~manual.in_ranges(lattice, [rule.unblanked for rule in rules])


def _searches(context: ConnectivityContext, overlap: Overlap, wanted: Array) -> Iterator[Search]:
    lattice, grid = context.lattice, context.grid
    folded_over = {grid.components[block] for block, _ in overlap.within_component}
    bounds = np.array([block.bounds for block in grid.blocks])
    reach = (0.01 + 0.6 / lattice.shapes.min(axis=1) * lattice.pad) * np.ptp(bounds, axis=1).max(axis=1)
    lo, hi = bounds[:, 0] - reach[:, None], bounds[:, 1] + reach[:, None]
    is_periodic = np.isin(grid.components, [grid.components[side.a.block] for side in grid.periodic])
    for receiver, family in enumerate(grid.components):
        own = lattice.view(wanted, receiver)
        near = ((lo <= hi[receiver]) & (hi >= lo[receiver])).all(axis=1)
        for donor in np.flatnonzero(near & ((grid.components != family) | (family in folded_over))).tolist():
            cells = _donating_cells(context, donor)
            if grid.components[donor] != family:
                laps = (donor, donor) in overlap.within_component
                requests = [(own, half) for half in _halves(grid, donor, cells)] if laps else [(own, cells)]
            elif receiver != donor:
                requests = [(own * (own == NEEDS_DONOR), cells)]
            else:
                requests = list(_opposite_ends(own, cells)) if (donor, donor) in overlap.within_component else []
            for points, among in requests:
                yield from _in_chunks(Search(receiver, donor, 0, points, among))
        for image, move in enumerate(context.plan.images, 1):
            corners = moved(np.where(CORNERS, hi[receiver], lo[receiver]), move)
            near = ((lo <= corners.max(axis=0)) & (hi >= corners.min(axis=0))).all(axis=1)
            near &= ~((grid.components == family) & is_periodic)  # a passage only abuts its own images
            for donor in np.flatnonzero(near).tolist():
                yield from _in_chunks(Search(receiver, donor, 0, own, _donating_cells(context, donor), image))


def _in_chunks(search: Search) -> Iterator[Search]:
    wanted = search.wanted.reshape(-1)
    for first in range(0, len(wanted), CHUNK):
        if (chunk := wanted[first : first + CHUNK]).any():
            yield replace(search, first=first, wanted=chunk)


def _donating_cells(context: ConnectivityContext, block: int) -> Array:
    cells = np.array([(0, 0, 0), context.lattice.shapes[block] - 1])
    if (nodes := context.rules[block].donor_range) is None:
        return cells
    return np.array([np.add(nodes[0], context.lattice.pad * (np.array(nodes[0]) > 0)),
                     np.where(np.equal(nodes[1], context.grid.blocks[block].cells), cells[1], nodes[1])])  # fmt: skip


def _halves(grid: Grid, block: int, cells: Array) -> Iterator[Array]:
    """A block that laps over itself holds some points twice, and a search finds one cell: search each half."""
    for axis in lapping_axes(grid, block):
        for side in (0, 1):
            half = cells.copy()
            half[side, axis] = cells[:, axis].sum() // 2
            yield half


def _opposite_ends(wanted: Array, cells: Array) -> Iterator[tuple[Array, Array]]:
    """A block that laps over itself: each end of each direction is searched for in the far half."""
    for axis in range(3):
        size = wanted.shape[axis]
        for side, end in enumerate((slice(size // 3), slice(size - size // 3, size)) if size > 8 else ()):
            points, among = np.zeros_like(wanted), cells.copy()
            points.swapaxes(0, axis)[end] = wanted.swapaxes(0, axis)[end] == NEEDS_DONOR
            among[side, axis] = size // 2
            yield points, among


def _search(
    team: Team[ConnectivityContext], tasks: list[Search], work: list[Work]
) -> tuple[DonorCandidates, dict[tuple[int, int], float]]:
    starts = team.context.lattice.starts
    shifts: dict[tuple[int, int], float] = {}
    whole = np.zeros(0, np.int64)
    pieces = [(whole, np.zeros(0, np.int32), whole, np.zeros((0, 3)), np.zeros(0, np.float32), np.zeros(0, np.int8))]
    points = np.diff(starts).tolist()
    # In the order of their larger block, so that no rank has to build a large mesh twice.
    queue = sorted(range(len(tasks)), key=lambda n: max((points[b], b) for b in (tasks[n].receiver, tasks[n].donor)))
    done = team.map([tasks[n] for n in queue], [int(np.count_nonzero(tasks[n].wanted)) for n in queue])
    for task, stored in zip(tasks, (done[n] for n in np.argsort(queue)), strict=True):
        if stored is None:
            continue
        found, pair = Candidates(*stored.arrays), (task.receiver, task.donor)
        work.append(Work("search", pair, stored.entry, stored.reused))
        if found.shift > 0:
            shifts[pair] = max(float(found.shift), shifts.get(pair, 0))
        receivers, corners = found.point + starts[task.receiver], found.cell + starts[task.donor]
        donors, images = np.full(len(corners), task.donor, np.int32), np.full(len(corners), task.image, np.int8)
        pieces.append((receivers, donors, corners, found.fractions, found.difference, images))
    columns = [np.concatenate(column) for column in zip(*pieces, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return DonorCandidates(*(column[order] for column in columns)), shifts
