"""What sight lines say of the point that they start from.

From the flow only the fronts of exposed walls can be seen. So a point is in a solid if it sees the back of a wall, or
the front of one that is buried; and it is in the flow if it sees the front of an exposed one.
"""

import math

from ...core.jit import helper, inline
from ...core.vector import Vector, along, dot, length, row, sub
from .cutter import BURIED, JUNCTION, Cutter, passes_crack, span_direction
from .facet_queries import (
    ANY_ANGLE,
    ANY_WAY,
    EVERY_SHEET,
    box_distance2,
    centre,
    first_hit,
    foot,
    holds_chosen,
    is_chosen,
    is_leaf,
    is_sheet_near,
    nearest,
    nearest_of_all,
    on_wall_tolerance,
    scaled,
    sheet_count,
    sides,
)
from .own_wall import is_own_wall
from .surface import Facets

# What a point is found to be.
FLOW = 0
SOLID = 1
ON_WALL = 2  # on a foreign wall
IN_SLIVER = 3  # in its own grid's flow, but on or behind another version of that grid's wall
UNSURE = 4  # this sight line cannot tell

LEVEL = 0.0  # the slope of a sight line that is parallel to a facet
PAST_TARGET = 1.01  # a sight line runs on a little past the point that it aims at, so as not to stop short of it


@inline
def sight_line_to(facets: Facets, facet: int, p: Vector, q: Vector) -> Vector:
    """The sight line from p to a facet's point q, aimed a little inward: an edge belongs to two facets."""
    sight, inward = sub(q, p), sub(centre(facets, facet), q)
    return along(sight, min(0.05, 0.02 * length(sight) / max(length(inward), 1e-300)), inward)


@helper
def look(cutter: Cutter, p: Vector, sight: Vector, limit: float) -> tuple[int, int]:
    """FLOW, SOLID or UNSURE, by the first wall on p + t sight for t up to the limit; and that wall's facet."""
    facet, t, from_behind = first_hit(cutter.facets, cutter.visible, cutter.opaque, EVERY_SHEET, p, sight, limit)
    if facet < 0:
        if limit == math.inf and cutter.is_watertight:
            diagonal = length(sub(row(cutter.box[:, 3:], 0), row(cutter.box, 0)))
            if not passes_crack(cutter, p, along(p, diagonal / length(sight), sight)):
                return FLOW, facet
        return UNSURE, facet

    hit = along(p, t, sight)
    if from_behind:
        if not is_chosen(cutter.cutting, facet) or is_own_wall(cutter, facet, hit):
            return UNSURE, facet
        if _may_show_back_to_flow(cutter, p, facet, hit):
            return UNSURE, facet
    elif cutter.exposure[facet] == JUNCTION:
        return UNSURE, facet
    if passes_crack(cutter, p, hit):
        return UNSURE, facet
    if from_behind or cutter.exposure[facet] == BURIED:
        return SOLID, facet
    return FLOW, facet


@helper
def _may_show_back_to_flow(cutter: Cutter, p: Vector, facet: int, q: Vector) -> bool:
    """Whether p could be in the flow though it sees a facet's back at q, because another sheet lies along it there.

    That sheet may be the other side of a plate with no thickness, or a second version of the wall, a little behind it.
    The sliver between two versions is flow only for the grid of the lower one. From any other point in the flow, a
    sight line can enter it only under the rim of the upper one. Elsewhere it may be the thin end of a solid wedge, as
    under a fillet.
    """
    facets, crack = cutter.facets, cutter.junctions.crack[facet]
    if crack == 0:
        return False
    slack, normal = facets.slack[facet], row(facets.normal, facet)
    rim, _ = nearest(facets, cutter.cracked, facets.sheet[facet], p, 2 * crack, ANY_WAY, ANY_ANGLE)
    for sheet in range(sheet_count(facets)):
        if sheet == facets.sheet[facet] or not is_sheet_near(facets, sheet, q, slack):
            continue
        far_side, _ = nearest(facets, cutter.visible, sheet, q, slack, scaled(-1.0, normal), cutter.cosine)
        if far_side >= 0:
            return True
        version, beneath = nearest(facets, cutter.visible, sheet, q, slack, normal, cutter.cosine)
        if version >= 0 and (rim >= 0 or is_chosen(cutter.own, version)):
            offset = sub(q, beneath)
            if dot(offset, normal) > max(0.7 * length(offset), on_wall_tolerance(facets, facet, q)):
                return True
    return False


@helper
def look_along(cutter: Cutter, p: Vector, facet: int, slope: float) -> int:
    """Look four ways along a facet, rising from it by a slope.

    From the cusp between two bodies that touch, the level lines are the only ways out.
    """
    normal = row(cutter.facets.normal, facet)
    verdict = UNSURE
    for side in sides(cutter.facets, facet):
        if abs(dot(side, span_direction(cutter))) >= 0.5 * length(side):
            continue
        for sign in (1.0, -1.0):
            seen, _ = look(cutter, p, along(scaled(sign / length(side), side), slope, normal), math.inf)
            if seen == SOLID:
                return SOLID
            if seen == FLOW:
                verdict = FLOW
    return verdict


@helper
def look_at(cutter: Cutter, p: Vector, facet: int, q: Vector) -> int:
    """Look at a facet's nearest point q, its centre and its corners, if the side that it turns to p can tell."""
    facets = cutter.facets
    to_centre = sub(centre(facets, facet), p)
    is_at_junction = cutter.exposure[facet] == JUNCTION
    if dot(to_centre, row(facets.normal, facet)) > 0:  # its back
        can_tell = is_chosen(cutter.cutting, facet) and not cutter.junctions.is_backed[facet]
    else:
        can_tell = not is_at_junction
    if not can_tell:
        return UNSURE
    verdict, _ = look(cutter, p, sight_line_to(facets, facet, p, q), PAST_TARGET)
    if verdict == UNSURE:
        verdict, _ = look(cutter, p, to_centre, PAST_TARGET)
    for corner in range(4):
        if verdict == UNSURE and is_at_junction:
            to_corner = sub(row(facets.corners[facet], corner), p)
            verdict, _ = look(cutter, p, along(to_corner, 0.1, sub(to_centre, to_corner)), PAST_TARGET)
    return verdict


@helper
def look_round(cutter: Cutter, p: Vector, closest: int) -> int:
    """Look at every facet from the closest outward, in shells that double in thickness.

    If p is in a solid, that solid's surface is no further than the nearest exposed facet. So the search ends there.
    """
    facets = cutter.facets
    distance = length(sub(foot(facets, closest, p), p))
    one, other = sides(facets, closest)
    thickness = max(min(length(one), length(other)), 1e-6 * max(length(one), length(other)))
    exposed, q = nearest_of_all(facets, cutter.exposed, p, math.inf, ANY_WAY, ANY_ANGLE)
    furthest = math.inf if exposed < 0 else 1.5 * length(sub(q, p)) + thickness
    inner2 = -1.0
    while inner2 < furthest**2:
        outer2 = min(distance + thickness, furthest) ** 2
        verdict, are_more_beyond = _look_in_shell(cutter, p, inner2, outer2)
        if verdict != UNSURE or not are_more_beyond:
            return verdict
        inner2 = outer2
        thickness *= 2
    return UNSURE


@inline
def _look_in_shell(cutter: Cutter, p: Vector, inner2: float, outer2: float) -> tuple[int, bool]:
    """The first verdict by a facet whose squared distance is in a range; and whether any facet lies further off."""
    facets = cutter.facets
    are_more_beyond = False
    branch = 0
    while branch < len(facets.skip):
        is_wanted = holds_chosen(facets, cutter.visible, branch)
        if is_wanted and box_distance2(facets.boxes, branch, p) > outer2:
            is_wanted = False
            are_more_beyond = True
        if is_wanted and is_leaf(facets, branch):
            for facet in range(facets.first[branch], facets.last[branch]):
                q = foot(facets, facet, p)
                distance2 = dot(sub(q, p), sub(q, p))
                if distance2 > outer2:
                    are_more_beyond = True
                elif distance2 > inner2:
                    verdict = look_at(cutter, p, facet, q)
                    if verdict != UNSURE:
                        return verdict, are_more_beyond
        branch = branch + 1 if is_wanted else facets.skip[branch]
    return UNSURE, are_more_beyond
