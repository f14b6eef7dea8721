"""From offers to stencils: the fringe first, then level 2, then what can be done for receivers left over."""

import numpy as np

from ...core.arrays import Array
from ..context import ConnectivityContext
from ..fringe import on_extra_planes, spread
from ..rules import FIELD, HOLE, RECEIVER
from . import choice
from .choice import PERFECT, DonorCandidates


def choose(context: ConnectivityContext, candidates: DonorCandidates, quality: Array, status: Array) -> Array:
    """The offers taken, in receiver order. Points that level 2 takes over become receivers in `status`.

    A field point with a finer donor gives way only if no fringe stencil rests on it, and only to a stencil none of
    whose corners might give way in turn. So level-2 stencils have quality 1, and no two grids feed each other.
    """
    lattice = context.lattice
    limits = [
        np.array([getattr(rule, key) for rule in context.rules]) for key in ("quality_cutoff", "quality_tolerance")
    ]
    optional = status[candidates.receiver] == FIELD
    might = np.zeros(lattice.size, bool)
    might[candidates.receiver[optional & (quality >= PERFECT)]] = True
    at_worst = choice.qualities(
        candidates, np.where(lattice.synchronise(might), np.int8(RECEIVER), status), lattice.shapes
    )

    costly = at_worst < quality - 1e-9
    fringe = choice.best_candidates(candidates, np.where(optional, -1.0, quality), costly, lattice.starts, *limits)
    stays = np.zeros(lattice.size, bool)
    choice.mark_corners(candidates, fringe[costly[fringe]], lattice.shapes, False, stays)
    usable = optional & (at_worst >= PERFECT) & ~lattice.synchronise(stays)[candidates.receiver]
    level2 = choice.best_candidates(candidates, np.where(usable, 1.0, -1.0), costly, lattice.starts, *limits)

    gives_way = np.zeros(lattice.size, bool)
    gives_way[candidates.receiver[level2]] = True
    gives_way = (
        lattice.synchronise(gives_way) if lattice.pad else ~lattice.synchronise(~gives_way)
    )  # matched nodes go together
    status[gives_way] = RECEIVER
    return np.sort(np.concatenate([fringe, level2[gives_way[candidates.receiver[level2]]]]))


def blank_unused(
    context: ConnectivityContext, lost: Array, status: Array, candidates: DonorCandidates, chosen: Array
) -> Array:
    """A receiver with no donor is no orphan if nothing computed depends on it: it joins the hole.

    Updates `lost` and `status`, and returns the offers that are still taken.
    """
    lattice = context.lattice
    used = status == FIELD
    for _ in range(max(max(rule.hole_fringe, rule.outer_fringe) for rule in context.rules)):
        used = lattice.grown(used)
    choice.mark_corners(candidates, chosen, lattice.shapes, True, used)
    used = lattice.synchronise(used)
    idle = lattice.synchronise(lost & ~used & ~lattice.grown(lattice.grown(lost & used)))  # a cluster is reported whole
    status[idle] = HOLE
    lost &= ~idle
    return chosen[~idle[candidates.receiver[chosen]]]


def repair(context: ConnectivityContext, lost: Array, status: Array, layers: Array) -> int:
    """Return to the field the orphans of the second fringe, where allowed, and those on a reflected plane."""
    lattice = context.lattice
    second = lost & (layers > 1) & (spread(lattice, [rule.repair_orphans for rule in context.rules]) > 0)
    back = second | (lost & on_extra_planes(lattice))
    status[lattice.synchronise(back) if lattice.pad else back] = FIELD
    lost &= ~back
    return int(np.count_nonzero(second))
