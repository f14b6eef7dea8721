"""What one sight line says of the point that it starts from.

From the flow only the fronts of exposed walls can be seen. So a point is in a solid if it sees the back of a wall, or
the front of one that is buried in another body; and it is in the flow if it sees the front of an exposed one.
"""

import math
from typing import NamedTuple

from ...core.arrays import Array
from ...core.jit import helper, inline
from ...core.vector import Vector, along, dot, length, row, sub
from .facet_queries import (
    ANY_WAY,
    EVERY_SHEET,
    box_distance2,
    centre,
    first_hit,
    is_chosen,
    nearest,
    nearest_of_all,
    on_wall_tolerance,
    sides,
)
from .junctions import Junctions, crack_on
from .surface import Facets

# What a point is found to be. One IN_SLIVER is in its own grid's flow, but behind another version of that grid's wall.
FLOW, SOLID, ON_WALL, IN_SLIVER, UNSURE = 0, 1, 2, 3, 4
EXPOSED, BURIED, JUNCTION = 0, 1, 2  # what lies in front of a facet: the flow, another body, or some of each


class Cutter(NamedTuple):
    """One body as one block sees it. The sets of facets from `visible` to `cracked` are made by `choose`."""

    facets: Facets
    visible: Array  # they block the view
    opaque: Array  # they block it from behind too
    cutting: Array  # they have a solid behind them
    open: Array  # those of the cutting facets that are no part of a closed sheet
    leaky: Array  # near them a grid line can enter a solid and cross no cutting facet
    own: Array  # the block's own wall
    exposed: Array  # the visible facets that lie wholly in the flow
    cracked: Array  # those with a crack beside their rim
    matched: Array  # for each facet, whether the block's points may rightly lie on it
    closed: Array  # for each sheet, whether it cuts and encloses its solid
    exposure: Array  # for each facet: EXPOSED, BURIED or JUNCTION
    junctions: Junctions
    box: Array  # [1, 6] round the body's solid; infinite if it encloses none
    is_watertight: bool  # it needs no symmetry plane to close it, so a line that leaves it started in the flow
    cosine: float  # of the widest angle between two versions of one wall
    span: Array  # in 2-D, the span's direction and the height of its middle; else zeros


@inline
def just_inside(facets: Facets, facet: int, p: Vector, q: Vector) -> Vector:
    """The sight line from p to a facet's point q, aimed a little inward: an edge belongs to two facets."""
    sight, inward = sub(q, p), sub(centre(facets, facet), q)
    return along(sight, min(0.05, 0.02 * length(sight) / max(length(inward), 1e-300)), inward)


@helper
def look(cutter: Cutter, p: Vector, sight: Vector, limit: float) -> tuple[int, int]:
    """FLOW, SOLID or UNSURE, by the first wall on p + t sight for t up to the limit; and that wall's facet."""
    facets = cutter.facets
    facet, t, from_behind = first_hit(facets, cutter.visible, cutter.opaque, EVERY_SHEET, p, sight, limit)
    if facet < 0 and limit == math.inf and cutter.is_watertight:
        across = length(sub(row(cutter.box[:, 3:], 0), row(cutter.box, 0)))
        is_clear = crack_on(facets, cutter.junctions, cutter.cracked, p, along(p, across / length(sight), sight)) < 0
        return (FLOW if is_clear else UNSURE), facet
    if facet < 0 or (cutter.exposure[facet] == JUNCTION and not from_behind):
        return UNSURE, facet
    hit = along(p, t, sight)
    if from_behind and not is_chosen(cutter.cutting, facet):
        return UNSURE, facet
    if from_behind and (is_own_wall(cutter, facet, hit) or _is_seen_from_a_sliver(cutter, p, facet, hit)):
        return UNSURE, facet
    if crack_on(facets, cutter.junctions, cutter.cracked, p, hit) >= 0:
        return UNSURE, facet
    return (SOLID if from_behind or cutter.exposure[facet] == BURIED else FLOW), facet


@helper
def look_along(cutter: Cutter, p: Vector, facet: int) -> int:
    """Parallel to a facet, four ways. From the cusp between two bodies that touch, those are the only ways out."""
    span, verdict = (cutter.span[0], cutter.span[1], cutter.span[2]), UNSURE
    for side in sides(cutter.facets, facet):
        for sign in (1.0, -1.0):
            if abs(dot(side, span)) < 0.5 * length(side):
                seen, _ = look(cutter, p, along(ANY_WAY, sign / length(side), side), math.inf)
                if seen == SOLID:
                    return SOLID
                if seen == FLOW:
                    verdict = FLOW
    return verdict


@helper
def is_own_wall(cutter: Cutter, facet: int, q: Vector) -> bool:
    """Whether a foreign facet's point q is on the block's own wall: a version of it, or a lip that the two share."""
    facets = cutter.facets
    if nearest_of_all(facets, cutter.own, q, facets.slack[facet], row(facets.normal, facet), cutter.cosine)[0] >= 0:
        return True
    if _is_sharply_bent(facets, facet):  # round a nose that two patches hardly resolve, they cross more steeply
        own, _ = nearest_of_all(facets, cutter.own, q, facets.slack[facet], row(facets.normal, facet), 0.3)
        if own >= 0 and _is_sharply_bent(facets, own) and is_chosen(cutter.visible, own):
            return True
    if cutter.exposure[facet] != JUNCTION or crack_on(facets, cutter.junctions, cutter.cracked, q, q) < 0:
        return False
    own, _ = nearest_of_all(facets, cutter.own, q, 2 * cutter.junctions.crack[facet], ANY_WAY, -1.0)
    return own >= 0 and is_chosen(cutter.visible, own)


@inline
def _is_sharply_bent(facets: Facets, facet: int) -> bool:
    """A slack of a tenth of its width comes of a turn of 15 degrees from one facet to the next."""
    one, other = sides(facets, facet)
    return facets.slack[facet] > 0.1 * min(length(one), length(other))


@helper
def _is_seen_from_a_sliver(cutter: Cutter, p: Vector, facet: int, q: Vector) -> bool:
    """Whether a facet's back could be seen at q from the flow, because another sheet lies along it there.

    That sheet may be a second version of the wall, a little behind it, or the other side of a plate with no thickness.
    The sliver between two versions is flow only for the grid of the lower one. From any other point in the flow, a
    sight line can enter it only under the rim of the upper one. Elsewhere it may be the thin end of a solid wedge, as
    under a fillet.
    """
    facets, slack, normal = cutter.facets, cutter.facets.slack[facet], row(cutter.facets.normal, facet)
    crack = cutter.junctions.crack[facet]
    if crack == 0:
        return False
    is_by_rim = nearest(facets, cutter.cracked, facets.sheet[facet], p, 2 * crack, ANY_WAY, -1.0)[0] >= 0
    for sheet in range(len(facets.roots) - 1):
        if sheet == facets.sheet[facet] or box_distance2(facets.boxes, facets.roots[sheet], q) > slack * slack:
            continue
        if nearest(facets, cutter.visible, sheet, q, slack, along(ANY_WAY, -1.0, normal), cutter.cosine)[0] >= 0:
            return True
        twin, beneath = nearest(facets, cutter.visible, sheet, q, slack, normal, cutter.cosine)
        depth = dot(sub(q, beneath), normal)
        if twin < 0 or not (is_by_rim or is_chosen(cutter.own, twin)):
            continue
        if depth > max(0.7 * length(sub(q, beneath)), on_wall_tolerance(facets, facet, q)):
            return True
    return False
