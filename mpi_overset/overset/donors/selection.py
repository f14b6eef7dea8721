"""From candidates to stencils: the fringe first, then level 2, then what can be done for receivers left over.

Level 2 is the interpolation of field points from a finer grid that covers them.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ..context import ConnectivityContext
from ..fringe import on_extra_planes
from ..lattice import set_where
from ..rules import FIELD, HOLE, RECEIVER
from . import choice
from .choice import PERFECT, DonorCandidates

UNUSABLE = -1.0  # a quality that keeps a candidate from being chosen


@dataclass(frozen=True)
class Assignment:
    """The donors that were chosen, and the receivers for which none could be."""

    status: Array  # the final one of every point
    stencils: DonorCandidates  # one for each receiver that has a donor
    orphans: Array  # the numbers of the receivers that have none
    orphan_quality: Array  # for each orphan the best quality among its candidates; -inf if it has no candidate
    with_candidates: Array  # the numbers of the points that have any
    repaired: int  # second-fringe orphans that became field points


def assign_donors(
    context: ConnectivityContext, candidates: DonorCandidates, status: Array, layers: Array
) -> Assignment:
    """Choose the donors, given the `status` that the holes and the fringe make.

    A candidate that touches a hole may be moved, in place, to the cell beside it.
    """
    lattice = context.lattice
    choice.avoid_holes(candidates, status, lattice.shapes, lattice.starts)
    quality = choice.qualities(candidates, status, lattice.shapes)
    chosen, is_level2 = _choose(context, candidates, quality, status)

    is_orphan = layers > 0
    is_orphan[candidates.receiver[chosen]] = False
    if lattice.on_cells:
        is_orphan &= ~lattice.is_copy
    status = set_where(status.copy(), is_level2, RECEIVER)

    repaired = 0
    orphans, orphan_quality = np.zeros(0, np.int64), np.zeros(0)
    if is_orphan.any():
        is_unused = _unused_orphans(context, is_orphan, status, candidates, chosen)
        status[is_unused] = HOLE
        is_orphan &= ~is_unused
        chosen = chosen[~is_unused[candidates.receiver[chosen]]]

        # Orphans return to the field from the second fringe, where the case allows it, and from a reflected plane.
        may_repair = lattice.per_point([rule.repair_orphans for rule in context.rules]) > 0
        is_repaired = is_orphan & (layers > 1) & may_repair
        repaired = int(np.count_nonzero(is_repaired))
        returns = is_repaired | (is_orphan & on_extra_planes(lattice))
        if lattice.on_cells:
            lattice.synchronise(returns)
        status[returns] = FIELD
        is_orphan &= ~returns

        orphans = np.flatnonzero(is_orphan)
        orphan_quality = np.full(len(orphans), -np.inf)
        of_orphans = is_orphan[candidates.receiver]
        np.maximum.at(orphan_quality, np.searchsorted(orphans, candidates.receiver[of_orphans]), quality[of_orphans])
    return Assignment(status, candidates.pick(chosen), orphans, orphan_quality, candidates.receiver, repaired)


def _choose(
    context: ConnectivityContext, candidates: DonorCandidates, quality: Array, status: Array
) -> tuple[Array, Array]:
    """The numbers of the chosen candidates, in receiver order, and a flag on each point that level 2 takes over.

    A field point with a finer donor gives way only if no fringe stencil rests on it, and only to a stencil none of
    whose corners might give way in turn. So level-2 stencils have quality 1, and no two grids feed each other.
    """
    lattice = context.lattice
    for_field_point = status[candidates.receiver] == FIELD

    # What each candidate's quality would be if every field point that has a perfect finer donor gave way.
    might_give_way = np.zeros(lattice.size, bool)
    might_give_way[candidates.receiver[for_field_point & (quality >= PERFECT)]] = True
    spread = lattice.copied if lattice.on_cells else lattice.synchronise  # on cells, no receiver is a copy
    worst_status = set_where(status.copy(), spread(might_give_way), RECEIVER)
    worst_quality = choice.qualities(candidates, worst_status, lattice.shapes)
    blocks_level2 = worst_quality < quality - 1e-9

    cutoff = np.array([rule.quality_cutoff for rule in context.rules])
    tolerance = np.array([rule.quality_tolerance for rule in context.rules])

    def best_by(score: Array) -> Array:
        return choice.best_candidates(candidates, score, blocks_level2, lattice.starts, cutoff, tolerance)

    fringe = best_by(np.where(for_field_point, UNUSABLE, quality))

    must_stay = np.zeros(lattice.size, bool)
    choice.mark_corners(candidates, fringe[blocks_level2[fringe]], lattice.shapes, must_stay, even_weightless=False)
    lattice.synchronise(must_stay)
    is_usable = for_field_point & (worst_quality >= PERFECT) & ~must_stay[candidates.receiver]
    level2 = best_by(np.where(is_usable, 1.0, UNUSABLE))

    gives_way = np.zeros(lattice.size, bool)
    gives_way[candidates.receiver[level2]] = True
    if lattice.on_cells:
        lattice.copied(gives_way)
    else:  # a matched node gives way only if it does so in every block that has it
        gives_way = ~lattice.synchronise(~gives_way)
    level2 = level2[gives_way[candidates.receiver[level2]]]
    return np.sort(np.concatenate([fringe, level2]), kind="stable"), gives_way


def _unused_orphans(
    context: ConnectivityContext, is_orphan: Array, status: Array, candidates: DonorCandidates, chosen: Array
) -> Array:
    """The receivers with no donor on which nothing computed depends. They do no harm, and can join the hole."""
    lattice = context.lattice
    is_used = status == FIELD
    deepest_fringe = max(max(rule.hole_fringe, rule.outer_fringe) for rule in context.rules)
    for _ in range(deepest_fringe):
        is_used = lattice.grown(is_used)
    choice.mark_corners(candidates, chosen, lattice.shapes, is_used, even_weightless=True)
    lattice.synchronise(is_used)
    beside_true_orphan = lattice.grown(lattice.grown(is_orphan & is_used))  # so that a cluster is reported whole
    return lattice.synchronise(is_orphan & ~is_used & ~beside_true_orphan)
