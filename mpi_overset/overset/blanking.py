"""The holes of the whole grid: those that walls and cutters make, and those that the case or its grid files give."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..parallel.team import Team
from .context import ConnectivityContext
from .cutting import manual
from .cutting.cut_task import Cut
from .cutting.gaps import Gap, find_gaps
from .overlap import Overlap, points_in_blocks
from .store import TaskRecord


@dataclass(frozen=True)
class Blanking:
    holes: Array  # a flag for every point
    gaps: list[Gap]  # the openings in the walls that cut; none of them leaves a hole in doubt
    work: list[TaskRecord]


def blank_holes(team: Team[ConnectivityContext], overlap: Overlap) -> Blanking:
    if not _may_overlap(team.context):
        return Blanking(with_given_holes(team.context, np.zeros(team.context.lattice.size, bool)), [], [])
    gaps = _wall_gaps(team)
    cut, work = _cut(team, overlap, gaps)
    return Blanking(with_given_holes(team.context, cut), gaps, work)


def with_given_holes(context: ConnectivityContext, cut: Array) -> Array:
    """The holes, from the flags that cutting has set. Those flags are changed."""
    lattice, rules = context.lattice, context.rules
    holes = cut
    if from_file := [block for block, rule in enumerate(rules) if rule.file_holes]:
        holes |= manual.from_file(lattice, from_file)
    if _may_overlap(context):
        lattice.synchronise(holes)

    offsets = [rule.offset for rule in rules]
    for layer in range(max(offsets)):
        wider = lattice.grown(holes, diagonally=True) & (lattice.per_point(offsets) > layer)
        holes = lattice.synchronise(holes | wider)
    if any(rule.blanked or rule.unblanked for rule in rules):
        holes |= manual.in_ranges(lattice, [rule.blanked for rule in rules])
        holes &= ~manual.in_ranges(lattice, [rule.unblanked for rule in rules])
    return holes


def cutting_gaps(context: ConnectivityContext) -> list[Gap]:
    """The openings in the walls that cut some block."""
    return [gap for gap in find_gaps(context.cutters) if any(gap.region.block in rule.cut_by for rule in context.rules)]


def narrow_boxes(gaps: list[Gap]) -> Array:
    return np.array([gap.box for gap in gaps if gap.narrow]).reshape(-1, 6)


def _may_overlap(context: ConnectivityContext) -> bool:
    """Whether any block can lie over another; if none can, walls need not close."""
    grid, plan = context.grid, context.plan
    return len(set(grid.components)) > 1 or bool(grid.patches_of("overset") or plan.extras.blocks or plan.manual)


def _wall_gaps(team: Team[ConnectivityContext]) -> list[Gap]:
    """The openings in the walls. A wide one inside a block that the wall cuts is refused: the hole is undefined."""
    context = team.context
    grid = context.walls.grid
    gaps = cutting_gaps(context)
    for gap in gaps:
        if gap.narrow:
            continue
        for block, inside in enumerate(points_in_blocks(team, gap.edges)):
            is_another_grid = grid.components[block] != grid.components[gap.region.block]
            if len(inside) and is_another_grid and gap.region.block in context.rules[block].cut_by:
                raise InputError(
                    f"{gap.describe(grid.blocks)}, inside block '{grid.blocks[block].name}', so solid and flow "
                    "cannot be told apart there. Extend the wall's range, or close the body with a boundary of type "
                    "'cutter' (IBTYP -1) or a phantom mesh"
                )
    return gaps


def _cut(team: Team[ConnectivityContext], overlap: Overlap, gaps: list[Gap]) -> tuple[Array, list[TaskRecord]]:
    """Cut each block as one task. Returns a flag for every point, and what was stored."""
    grid = team.context.grid
    sizes = np.diff(team.context.lattice.starts).tolist()
    self_overlapping = overlap.self_overlapping(grid)
    narrow_gaps = narrow_boxes(gaps)
    tasks = [Cut(block, component in self_overlapping, narrow_gaps) for block, component in enumerate(grid.components)]
    results = team.map(tasks, costs=sizes)
    flags = [np.unpackbits(result.arrays[0], count=size) for result, size in zip(results, sizes, strict=True)]
    work = [TaskRecord("holes", (n,), result.entry, result.reused) for n, result in enumerate(results) if result.entry]
    return np.concatenate(flags).view(bool), work
