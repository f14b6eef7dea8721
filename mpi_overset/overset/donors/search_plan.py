"""The donor search of the whole grid: which points are sought in which blocks, and the candidates that come back."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from ...core.jit import kernel
from ...mesh.block import Region
from ...mesh.grid import Grid
from ...mesh.periodic import moved
from ...parallel.team import Team
from ..context import ConnectivityContext
from ..fringe import wall_layers
from ..lattice import Lattice, set_where
from ..overlap import Overlap, lapping_axes
from ..rules import FIELD
from ..store import Stored, TaskRecord
from ..wall_cells import Outdone, outdone_faces
from .choice import DonorCandidates
from .search_task import NEEDS_DONOR, SKIP, TAKES_FINER, BlockCandidates, Search
from .trilinear import CORNERS

CHUNK = 400_000  # points in one search task; fixed, so that the number of ranks cannot change a result
_DIGIT = 12  # bits


@dataclass(frozen=True)
class SearchResult:
    candidates: DonorCandidates
    shifts: dict[tuple[int, int], float]  # the largest by wall projection, for each (receiver, donor) pair of blocks
    work: list[TaskRecord]


def search_for_donors(team: Team[ConnectivityContext], overlap: Overlap, status: Array, layers: Array) -> SearchResult:
    """Every cell of another grid that holds a fringe point, and every finer one that holds a field point."""
    context = team.context
    wanted = wanted_points(context.lattice, status, layers, may_take_finer(context, outdone_walls(context)))
    tasks = [chunk for search in _searches(context, overlap, wanted) for chunk in _in_chunks(search)]

    pieces = []
    shifts: dict[tuple[int, int], float] = {}
    work = []
    for task, stored in zip(tasks, _run(team, tasks), strict=True):
        if stored is None:
            continue
        found = BlockCandidates(*stored.arrays)
        blocks = task.receiver, task.donor
        work.append(TaskRecord("search", blocks, stored.entry, stored.reused))
        if found.shift > 0:
            shifts[blocks] = max(float(found.shift), shifts.get(blocks, 0))
        pieces.append(numbered(context.lattice, task, found))
    return SearchResult(joined(pieces), shifts, work)


def numbered(lattice: Lattice, task: Search, found: BlockCandidates) -> DonorCandidates:
    """With the points and the cells numbered through all blocks."""
    return DonorCandidates(
        receiver=found.point + lattice.starts[task.receiver],
        block=np.full(len(found.point), task.donor, np.int32),
        corner=found.cell + lattice.starts[task.donor],
        fractions=found.fractions,
        difference=found.difference,
        image=np.full(len(found.point), task.image, np.int8),
    )


def may_take_finer(context: ConnectivityContext, outdone: Mapping[Region, Outdone]) -> Array:
    """A flag on each point that level 2 may take over, if it is a field point."""
    lattice = context.lattice
    has_level2 = lattice.per_point([rule.level2 and not context.plan.holes_only for rule in context.rules]) > 0
    return has_level2 & ~wall_layers(lattice, {region: faces.flags for region, faces in outdone.items()})


def outdone_walls(context: ConnectivityContext) -> dict[Region, Outdone]:
    reynolds = context.plan.unit_reynolds
    has_rivals = reynolds > 0 and len(set(context.grid.components)) > 1 and not context.plan.holes_only
    return outdone_faces(context.walls, context.grid, reynolds) if has_rivals else {}


def wanted_points(lattice: Lattice, status: Array, layers: Array, may_give_way: Array) -> Array:
    """SKIP, NEEDS_DONOR or TAKES_FINER for every point."""
    wanted = np.full(lattice.size, SKIP, np.int8)
    set_where(wanted, may_give_way & (status == FIELD), TAKES_FINER)
    set_where(wanted, layers > 0, NEEDS_DONOR)
    return set_where(wanted, lattice.is_copy, SKIP) if lattice.on_cells else wanted


def _searches(context: ConnectivityContext, overlap: Overlap, wanted: Array) -> Iterator[Search]:
    """The searches between every two blocks whose bounding boxes meet, directly or across periodic faces."""
    lattice, grid = context.lattice, context.grid
    lo, hi = widened_bounds(context)
    self_overlapping = overlap.self_overlapping(grid)
    is_periodic = np.isin(grid.components, [grid.components[side.a.block] for side in grid.periodic])
    for receiver, component in enumerate(grid.components):
        points = lattice.view(wanted, receiver)
        is_same_grid = grid.components == component
        is_near = ((lo <= hi[receiver]) & (hi >= lo[receiver])).all(axis=1)
        if component not in self_overlapping:
            is_near &= ~is_same_grid
        for donor in np.flatnonzero(is_near).tolist():
            yield from searches_between(context, overlap, receiver, donor, points)

        for image, move in enumerate(context.plan.images, 1):
            corners = moved(np.where(CORNERS, hi[receiver], lo[receiver]), move)
            is_near = ((lo <= corners.max(axis=0)) & (hi >= corners.min(axis=0))).all(axis=1)
            is_near &= ~(is_same_grid & is_periodic)  # a passage only abuts its own images
            for donor in np.flatnonzero(is_near).tolist():
                yield Search(receiver, donor, points, _donating_cells(context, donor), image=image)


def widened_bounds(context: ConnectivityContext) -> tuple[Array, Array]:
    """The low and the high corners of a box round each block's points, which on cells reach into its neighbours."""
    lattice = context.lattice
    bounds = np.array([block.bounds for block in context.grid.blocks])
    fraction = 0.01 + 0.6 / lattice.shapes.min(axis=1) if lattice.on_cells else 0.01
    margin = fraction * np.ptp(bounds, axis=1).max(axis=1)
    return bounds[:, 0] - margin[:, None], bounds[:, 1] + margin[:, None]


def searches_between(
    context: ConnectivityContext, overlap: Overlap, receiver: int, donor: int, wanted: Array
) -> list[Search]:
    """The searches of one block for the `wanted` points of another, or of itself."""
    grid = context.grid
    cells = _donating_cells(context, donor)
    donor_laps_itself = (donor, donor) in overlap.within_component
    if grid.components[donor] != grid.components[receiver]:
        ranges = list(_halves(grid, donor, cells)) if donor_laps_itself else [cells]
        return [Search(receiver, donor, wanted, among) for among in ranges]
    if receiver != donor:  # within one grid, only the fringe is interpolated
        return [Search(receiver, donor, _fringe_only(wanted), cells)]
    if donor_laps_itself:
        return [Search(receiver, donor, end, far_half) for end, far_half in _opposite_ends(wanted, cells)]
    return []


def _fringe_only(wanted: Array) -> Array:
    return np.where(wanted == NEEDS_DONOR, wanted, np.int8(SKIP))


def _donating_cells(context: ConnectivityContext, block: int) -> Array:
    """The range [2, 3] of the lattice's cells in a block that may be donors."""
    last = context.lattice.shapes[block] - 1
    nodes = context.rules[block].donor_range
    if nodes is None:
        return np.array([(0, 0, 0), last])
    # Between cell centres, a range takes in the outer half cell only where it runs to the block's own boundary.
    lo, hi = np.array(nodes)
    lo = np.where(lo > 0, lo + context.lattice.pad, lo)
    hi = np.where(hi == context.grid.blocks[block].cells, last, hi)
    return np.array([lo, hi])


def _halves(grid: Grid, block: int, cells: Array) -> Iterator[Array]:
    """A block that laps over itself holds some points twice, and a search finds one cell: search each half."""
    for axis in lapping_axes(grid, block):
        for side in (0, 1):
            half = cells.copy()
            half[side, axis] = cells[:, axis].sum() // 2
            yield half


def _opposite_ends(wanted: Array, cells: Array) -> Iterator[tuple[Array, Array]]:
    """For a block that laps over itself: the fringe in each end third of each direction, with the far half's cells."""
    fringe = _fringe_only(wanted)
    for axis, size in enumerate(wanted.shape):
        if size <= 8:
            continue
        for side, end in enumerate((slice(size // 3), slice(size - size // 3, size))):
            points = np.full_like(wanted, SKIP)
            points.swapaxes(0, axis)[end] = fringe.swapaxes(0, axis)[end]
            far_half = cells.copy()
            far_half[side, axis] = size // 2
            yield points, far_half


def _in_chunks(search: Search) -> Iterator[Search]:
    wanted = search.wanted.reshape(-1)
    for first in range(0, len(wanted), CHUNK):
        chunk = wanted[first : first + CHUNK]
        if chunk.any():
            yield replace(search, first=first, wanted=chunk)


def _run(team: Team[ConnectivityContext], tasks: list[Search]) -> list[Stored | None]:
    """The tasks' results. They run in the order of their larger block, so that no rank builds a large mesh twice."""
    sizes = np.diff(team.context.lattice.starts).tolist()

    def larger_block(n: int) -> tuple[int, int]:
        return max((sizes[block], block) for block in (tasks[n].receiver, tasks[n].donor))

    order = sorted(range(len(tasks)), key=larger_block)
    queue = [tasks[n] for n in order]
    results = team.map(queue, costs=[int(np.count_nonzero(task.wanted)) for task in queue])
    return [results[place] for place in np.argsort(order)]


def joined(pieces: list[DonorCandidates]) -> DonorCandidates:
    """All the candidates, in the order of their receivers."""
    empty = DonorCandidates(
        receiver=np.zeros(0, np.int64),
        block=np.zeros(0, np.int32),
        corner=np.zeros(0, np.int64),
        fractions=np.zeros((0, 3)),
        difference=np.zeros(0, np.float32),
        image=np.zeros(0, np.int8),
    )
    candidates = DonorCandidates(*map(np.concatenate, zip(empty, *pieces, strict=True)))
    return candidates.pick(_stable_order(candidates.receiver))


@kernel
def _stable_order(numbers: Array) -> Array:
    """A radix sort, the lowest digit first. It is several times faster than numpy's stable sort."""
    order, spare = np.arange(len(numbers)), np.empty(len(numbers), np.int64)
    greatest = 0
    for number in numbers:
        greatest = max(greatest, number)
    shift, mask = 0, (1 << _DIGIT) - 1
    while greatest >> shift:
        places = np.zeros(mask + 2, np.int64)
        for number in numbers:
            places[((number >> shift) & mask) + 1] += 1
        for digit in range(mask):
            places[digit + 1] += places[digit]
        for n in order:
            digit = (numbers[n] >> shift) & mask
            spare[places[digit]] = n
            places[digit] += 1
        order, spare = spare, order
        shift += _DIGIT
    return order
