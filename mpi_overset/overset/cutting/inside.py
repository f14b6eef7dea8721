"""Whether a point is inside a solid.

A body that one sheet encloses is tested alone, by the side of its nearest facet. For all other walls the nearest facet
decides too, unless it is at a junction. There the point looks at more and more distant facets, until a sight line
settles the matter. Unlike a count of crossings or a flood fill, this holds for patches that overlap, bodies that
intersect, ducts and half bodies.
"""

import math

import numpy as np

from ...core.arrays import Array
from ...core.jit import helper, inline, kernel
from ...core.vector import Vector, along, dot, length, row, sub
from .cutter import BURIED, EXPOSED, Cutter, span_direction
from .facet_queries import (
    ANY_ANGLE,
    ANY_WAY,
    EVERY_SHEET,
    box_distance2,
    first_hit,
    foot,
    is_chosen,
    is_sheet_near,
    nearest,
    nearest_of_all,
    on_wall_tolerance,
    place_on_facet,
    sheet_count,
)
from .own_wall import is_in_own_sliver, is_near_own_wall, is_own_wall
from .sight import (
    FLOW,
    IN_SLIVER,
    LEVEL,
    ON_WALL,
    PAST_TARGET,
    SOLID,
    UNSURE,
    look,
    look_along,
    look_at,
    look_round,
    sight_line_to,
)
from .surface import Facets
from .viewpoint import find_viewpoint


@helper
def classify(cutter: Cutter, p: Vector) -> int:
    """FLOW, SOLID, ON_WALL or IN_SLIVER."""
    span = span_direction(cutter)
    p = along(p, cutter.span[3] - dot(p, span), span)  # in 2-D, to the middle of the span
    return _with_open_sheets(cutter, cutter.may_be_open, p, by_closed_sheets(cutter, p))


@kernel
def classify_each(cutter: Cutter, points: Array) -> Array:
    verdicts = np.empty(len(points), np.int8)
    for n in range(len(points)):
        verdicts[n] = classify(cutter, row(points, n))
    return verdicts


@helper
def by_closed_sheets(cutter: Cutter, p: Vector) -> int:
    """The verdict of the sheets that each enclose a solid alone."""
    facets, verdict = cutter.facets, FLOW
    for sheet in range(sheet_count(facets)):
        if cutter.closed[sheet] and is_sheet_near(facets, sheet, p, 0.0):
            facet, q = nearest(facets, cutter.visible, sheet, p, math.inf, ANY_WAY, ANY_ANGLE)
            side = _side_of_nearest(cutter, sheet, facet, p, q)
            if side == SOLID:
                return SOLID
            if verdict != ON_WALL and side != FLOW:
                verdict = side
    return verdict


@inline
def _with_open_sheets(cutter: Cutter, may_be_open: bool | None, p: Vector, by_closed: int) -> int:
    """The graver of the closed sheets' verdict and the open ones'."""
    if may_be_open is None:  # numba drops what follows, but only if the test is of an argument
        return by_closed
    if by_closed == SOLID or cutter.open[-1] == 0:
        return by_closed
    by_open = _by_open_sheets(cutter, p)
    if by_open == FLOW or (by_open == IN_SLIVER and by_closed == ON_WALL):
        return by_closed
    return by_open


@helper
def _by_open_sheets(cutter: Cutter, p: Vector) -> int:
    facets = cutter.facets
    if box_distance2(cutter.box, 0, p) > 0:
        return FLOW
    closest, q = nearest_of_all(facets, cutter.visible, p, math.inf, ANY_WAY, ANY_ANGLE)
    verdict = _by_closest_facet(cutter, p, closest, q)
    if verdict != UNSURE:
        return verdict

    reach = length(sub(q, p)) + facets.slack[closest]
    cutting, q = nearest_of_all(facets, cutter.open, p, reach, ANY_WAY, ANY_ANGLE)
    if _by_sight_lines(cutter, p, closest, cutting) == SOLID:
        return SOLID
    if cutting >= 0 and _is_on_wall(facets, cutting, p, q):
        return _side_of_nearest(cutter, EVERY_SHEET, cutting, p, q)
    return FLOW


@inline
def _by_closest_facet(cutter: Cutter, p: Vector, facet: int, q: Vector) -> int:
    """The verdict by the body's nearest point q, which is on this facet; UNSURE if it takes sight lines to tell."""
    exposure, crack = cutter.exposure[facet], cutter.junctions.crack[facet]
    if exposure == BURIED:
        return SOLID
    if exposure == EXPOSED and is_chosen(cutter.own, facet):
        return FLOW
    if length(sub(q, p)) < crack and _is_just_behind(cutter, p, facet, q):
        return SOLID
    if exposure == EXPOSED:
        side = _side_of_nearest(cutter, EVERY_SHEET, facet, p, q)
        if is_chosen(cutter.cutting, facet):
            return side
        if side != SOLID:
            return FLOW
    return UNSURE


@inline
def _by_sight_lines(cutter: Cutter, p: Vector, closest: int, cutting: int) -> int:
    """The first verdict of any sight line, the likeliest first. `cutting` is a cutting facet next to p, or -1."""
    facets = cutter.facets
    eye, met_back = find_viewpoint(cutter, p, closest)
    if met_back:
        return SOLID
    seen = UNSURE
    if cutting >= 0:
        seen = look_at(cutter, eye, cutting, foot(facets, cutting, eye))
    if seen == UNSURE:
        seen, _ = look(cutter, eye, row(facets.normal, closest), math.inf)
    if seen == UNSURE:
        seen = look_along(cutter, eye, closest, LEVEL)
    if seen == UNSURE:
        seen = look_round(cutter, eye, closest)
    return seen


@helper
def _side_of_nearest(cutter: Cutter, sheet: int, facet: int, p: Vector, q: Vector) -> int:
    """The verdict on p by its nearest point q, on a facet of one sheet or of EVERY_SHEET."""
    facets, offset = cutter.facets, sub(p, q)
    if _is_on_wall(facets, facet, p, q):
        return IN_SLIVER if cutter.matched[facet] or is_own_wall(cutter, facet, q) else ON_WALL
    height = dot(offset, row(facets.normal, facet))
    if height > 0.999 * length(offset):
        return FLOW
    # At an edge, p may be behind one facet's plane and still outside. The facet that it sees there tells.
    sight = sight_line_to(facets, facet, p, q)
    hit, _, from_behind = first_hit(facets, cutter.visible, cutter.visible, sheet, p, sight, PAST_TARGET)
    if hit < 0:
        from_behind = height < -0.1 * length(offset)
    if not from_behind:
        return FLOW
    if not is_in_own_sliver(cutter, facet, q, length(offset)):
        return SOLID
    return SOLID if sheet == EVERY_SHEET and _is_deep_behind_another(cutter, facet, p, q) else IN_SLIVER


@helper
def _is_deep_behind_another(cutter: Cutter, closest: int, p: Vector, closest_point: Vector) -> bool:
    """Whether another wall lies just over the closest one, and p is too deep behind that to be in a sliver."""
    facets = cutter.facets
    normal = row(facets.normal, closest)
    reach = length(sub(closest_point, p)) + cutter.junctions.crack[closest]
    for sheet in range(sheet_count(facets)):
        if sheet == facets.sheet[closest] or not is_sheet_near(facets, sheet, p, reach):
            continue
        facet, q = nearest(facets, cutter.open, sheet, p, reach, normal, cutter.cosine)
        if facet < 0:
            continue
        depth = length(sub(q, p))
        own, _ = nearest_of_all(facets, cutter.own, p, math.inf, ANY_WAY, ANY_ANGLE)
        is_behind = dot(sub(q, p), row(facets.normal, facet)) > 0.9 * depth
        if is_behind and depth > facets.slack[facet] + facets.slack[own]:
            return True
    return False


@helper
def _is_on_wall(facets: Facets, facet: int, p: Vector, q: Vector) -> bool:
    """Whether p lies on a facet at q, or between that and the twisted face which the facet's triangles stand for."""
    offset, normal = sub(p, q), row(facets.normal, facet)
    if length(offset) <= on_wall_tolerance(facets, facet, p):
        return True
    if length(offset) > facets.slack[facet] or dot(offset, normal) < 0.9 * length(offset):
        return False
    _, _, on_face = place_on_facet(facets.corners[facet], p)
    return dot(sub(p, on_face), normal) < 0


@helper
def _is_just_behind(cutter: Cutter, p: Vector, closest: int, closest_point: Vector) -> bool:
    """Whether p lies less than the closest facet's crack behind some version of a foreign wall.

    Sight lines say little there, and not every grid of that wall could be its donor, so it is cut.
    """
    facets, crack = cutter.facets, cutter.junctions.crack[closest]
    closest_normal = row(facets.normal, closest)
    is_before_closest = dot(sub(p, closest_point), closest_normal) > 0
    for sheet in range(sheet_count(facets)):
        if not is_sheet_near(facets, sheet, p, crack):
            continue
        facet, q = nearest(facets, cutter.open, sheet, p, crack, ANY_WAY, ANY_ANGLE)
        if facet < 0:
            continue
        normal, offset = row(facets.normal, facet), sub(q, p)
        if is_before_closest and dot(normal, closest_normal) < 0:
            continue  # it is the far side of a thin edge, which p is outside
        is_behind = max(0.9 * length(offset), on_wall_tolerance(facets, facet, p)) < dot(offset, normal) < crack
        if is_behind and not is_near_own_wall(cutter, facet, q, 2 * crack):
            return True
    return False
