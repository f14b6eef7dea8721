"""Whether a point is inside a solid.

A body that one sheet encloses is tested alone, by the side of its nearest facet. For all other walls the nearest facet
decides too, unless it is at a junction. There the point looks at more and more distant facets, until a sight line
settles the matter. Unlike a count of crossings or a flood fill, this holds for patches that overlap, bodies that
intersect, ducts and half bodies.
"""

import math

import numpy as np

from ...core.arrays import Array
from ...core.jit import helper, kernel
from ...core.vector import Vector, add, along, dot, length, row, sub
from .facet_queries import (
    ANY_WAY,
    EVERY_SHEET,
    box_distance2,
    centre,
    first_hit,
    foot,
    holds_chosen,
    is_chosen,
    is_leaf,
    nearest,
    nearest_of_all,
    on_wall_tolerance,
    place_on_facet,
    sides,
)
from .junctions import clear_of_lip, crack_on
from .sight import (
    BURIED,
    EXPOSED,
    FLOW,
    IN_SLIVER,
    JUNCTION,
    ON_WALL,
    SOLID,
    UNSURE,
    Cutter,
    is_own_wall,
    just_inside,
    look,
    look_along,
)
from .surface import Facets


@helper
def classify(cutter: Cutter, p: Vector) -> int:
    """FLOW, SOLID, ON_WALL or IN_SLIVER."""
    span = cutter.span[0], cutter.span[1], cutter.span[2]
    p = along(p, cutter.span[3] - dot(p, span), span)
    verdict = by_closed_sheets(cutter, p)
    if verdict == SOLID or cutter.open[-1] == 0:
        return verdict
    among_open = _by_open_sheets(cutter, p)
    return verdict if among_open == FLOW or (among_open == IN_SLIVER and verdict == ON_WALL) else among_open


@kernel
def classify_each(cutter: Cutter, points: Array) -> Array:
    verdicts = np.empty(len(points), np.int8)
    for n in range(len(points)):
        verdicts[n] = classify(cutter, row(points, n))
    return verdicts


@helper
def by_closed_sheets(cutter: Cutter, p: Vector) -> int:
    facets, verdict = cutter.facets, FLOW
    for sheet in range(len(facets.roots) - 1):
        if cutter.closed[sheet] and box_distance2(facets.boxes, facets.roots[sheet], p) == 0:
            facet, q = nearest(facets, cutter.visible, sheet, p, math.inf, ANY_WAY, -1.0)
            side = _side_of_nearest(cutter, sheet, facet, p, q)
            if side == SOLID:
                return SOLID
            if verdict != ON_WALL and side != FLOW:
                verdict = side
    return verdict


@helper
def _is_on_wall(facets: Facets, facet: int, p: Vector, q: Vector) -> bool:
    """Whether p lies on a facet at q, or between that and the twisted face which the facet's triangles stand for."""
    offset, normal = sub(p, q), row(facets.normal, facet)
    if length(offset) <= on_wall_tolerance(facets, facet, p):
        return True
    if length(offset) > facets.slack[facet] or dot(offset, normal) < 0.9 * length(offset):
        return False
    return dot(sub(p, place_on_facet(facets.corners[facet], p)[2]), normal) < 0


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
    sight = just_inside(facets, facet, p, q)
    hit, _, from_behind = first_hit(facets, cutter.visible, cutter.visible, sheet, p, sight, 1.01)
    if hit < 0:
        from_behind = height < -0.1 * length(offset)
    if not from_behind:
        return FLOW
    own, _ = nearest_of_all(facets, cutter.own, q, facets.slack[facet], row(facets.normal, facet), cutter.cosine)
    is_shallow = own >= 0 and length(offset) < 1.05 * (facets.slack[facet] + facets.slack[own])
    return IN_SLIVER if is_shallow else SOLID


@helper
def _by_open_sheets(cutter: Cutter, p: Vector) -> int:
    facets = cutter.facets
    if box_distance2(cutter.box, 0, p) > 0:
        return FLOW
    facet, q = nearest_of_all(facets, cutter.visible, p, math.inf, ANY_WAY, -1.0)
    if cutter.exposure[facet] == BURIED:
        return SOLID
    if cutter.exposure[facet] == EXPOSED and is_chosen(cutter.own, facet):
        return FLOW
    distance, crack = length(sub(q, p)), cutter.junctions.crack[facet]
    if distance < crack and _is_just_behind(cutter, p, crack):
        return SOLID
    if cutter.exposure[facet] == EXPOSED:
        side = _side_of_nearest(cutter, EVERY_SHEET, facet, p, q)
        if is_chosen(cutter.cutting, facet):
            return side
        if side != SOLID:
            return FLOW

    verdict = FLOW
    touched, q = nearest_of_all(facets, cutter.open, p, distance + facets.slack[facet], ANY_WAY, -1.0)
    if touched >= 0 and _is_on_wall(facets, touched, p, q):
        verdict = _side_of_nearest(cutter, EVERY_SHEET, touched, p, q)
    # Close to where walls meet, sight lines slip through cracks. So the looking is done from a little way off.
    seen, p = _step_to(cutter, p, _off_the_edges(facets, facet, p, _clear_of_own_walls(cutter, p, facet)))
    lip = crack_on(facets, cutter.junctions, cutter.cracked, p, p)
    if seen == UNSURE and lip >= 0:
        goal = clear_of_lip(facets, cutter.junctions, lip, p)
        seen, p = _step_to(cutter, p, _off_the_edges(facets, lip >> 2, p, goal))
    if seen == UNSURE and touched >= 0:
        seen = _look_at(cutter, p, touched, foot(facets, touched, p))
    if seen == UNSURE:
        seen, _ = look(cutter, p, row(facets.normal, facet), math.inf)
    if seen == UNSURE:
        seen = look_along(cutter, p, facet)
    if seen == UNSURE:
        seen = _look_round(cutter, p, facet)
    return SOLID if seen == SOLID else verdict


@helper
def _is_just_behind(cutter: Cutter, p: Vector, crack: float) -> bool:
    """Whether p lies less than a crack's width behind some version of a foreign wall.

    Sight lines say little there, and not every grid of that wall could be its donor, so it is cut.
    """
    facets = cutter.facets
    for sheet in range(len(facets.roots) - 1):
        if box_distance2(facets.boxes, facets.roots[sheet], p) > crack * crack:
            continue
        facet, q = nearest(facets, cutter.open, sheet, p, crack, ANY_WAY, -1.0)
        if facet < 0:
            continue
        normal = row(facets.normal, facet)
        if max(0.9 * length(sub(q, p)), on_wall_tolerance(facets, facet, p)) < dot(sub(q, p), normal) < crack:
            between, _, from_behind = first_hit(facets, cutter.visible, cutter.opaque, EVERY_SHEET, p, sub(q, p), 1.0)
            if between >= 0 and not from_behind and dot(row(facets.normal, between), normal) < 0:
                continue  # the whole of a thin body lies between
            # The far side of the block's own thin body is no foreign wall, nor is one that leans only a little.
            beside, _ = nearest_of_all(facets, cutter.own, q, 2 * crack, normal, 0.5)
            opposite, _ = nearest_of_all(facets, cutter.own, q, 2 * crack, along(ANY_WAY, -1.0, normal), 0.3)
            if max(beside, opposite) < 0 and not is_own_wall(cutter, facet, q):
                return True
    return False


@helper
def _clear_of_own_walls(cutter: Cutter, p: Vector, closest: int) -> Vector:
    """A point near p that is in front of every version of the block's own walls; from a corner, on the bisector."""
    facets, branch = cutter.facets, 0
    clearance = max(1.5 * cutter.junctions.crack[closest], 2 * on_wall_tolerance(facets, closest, p))
    away = first = second = third = ANY_WAY  # the last three are the normals of the walls found, the latest first
    while branch < len(facets.skip):
        is_near = holds_chosen(facets, cutter.own, branch) and box_distance2(facets.boxes, branch, p) < clearance**2
        if is_near and is_leaf(facets, branch):
            for facet in range(facets.first[branch], facets.last[branch]):
                normal = row(facets.normal, facet)
                is_new = max(dot(normal, first), dot(normal, second), dot(normal, third)) < cutter.cosine
                if is_new and is_chosen(cutter.own, facet) and is_chosen(cutter.visible, facet):
                    offset, between = sub(p, foot(facets, facet, p)), add(away, normal)
                    if length(offset) < clearance and length(between) > 1e-3 and _is_before_face(facets, facet, p):
                        away = along(ANY_WAY, 1 / length(between), between)
                        first, second, third = normal, first, second
        branch = branch + 1 if is_near else facets.skip[branch]
    return along(p, clearance / max(dot(away, first), 0.25), away)


@helper
def _is_before_face(facets: Facets, facet: int, p: Vector) -> bool:
    """Whether p is in front of a facet or beside it, by its triangles or by the twisted face that they stand for."""
    normal, tolerance = row(facets.normal, facet), on_wall_tolerance(facets, facet, p)
    for q in (foot(facets, facet, p), place_on_facet(facets.corners[facet], p)[2]):
        if dot(sub(p, q), normal) > -0.5 * length(sub(p, q)) - tolerance:
            return True
    return False


@helper
def _off_the_edges(facets: Facets, facet: int, p: Vector, goal: Vector) -> Vector:
    """Draw the goal of a step from p toward a facet's middle, so that it cannot leave through a symmetry plane."""
    most, to_centre = 0.3 * length(sub(goal, p)), sub(centre(facets, facet), foot(facets, facet, p))
    for side in sides(facets, facet):
        way = along(ANY_WAY, 1 / max(length(side), 1e-300), side)
        goal = along(goal, min(max(dot(to_centre, way), -most), most), way)
    return goal


@helper
def _step_to(cutter: Cutter, p: Vector, goal: Vector) -> tuple[int, Vector]:
    """Go from p toward a goal, through the slivers of its own wall and of lips, but through no other wall.

    Returns SOLID if the way meets the back of one, and otherwise UNSURE; and the point reached.
    """
    facets, way, done = cutter.facets, sub(goal, p), 0.0
    while done < 1 and length(way) > 0:
        start = along(p, done, way)
        facet, t, from_behind = first_hit(facets, cutter.visible, cutter.cutting, EVERY_SHEET, start, way, 1 - done)
        if facet < 0:
            break
        hit = along(start, t, way)
        if crack_on(facets, cutter.junctions, cutter.cracked, hit, hit) < 0:
            # A wall that p lies on, or nearly, is no obstacle: its triangles need not be quite where the wall is.
            is_grazed = abs(dot(way, row(facets.normal, facet))) < 0.1 * length(way) or done + t < 1e-3
            is_own = not is_chosen(cutter.cutting, facet) or is_own_wall(cutter, facet, hit)
            if from_behind and not is_own:
                return SOLID, p
            if not from_behind and not (is_own and is_grazed):
                return UNSURE, along(p, 0.5 * (done + t), way)
        done += max(t, 0.0) + 1e-3
    return UNSURE, goal


@helper
def _look_round(cutter: Cutter, p: Vector, closest: int) -> int:
    """At every facet from the closest outward, in shells that double in thickness.

    If p is in a solid, that solid's surface is no further than the nearest exposed facet. So the search ends there.
    """
    facets = cutter.facets
    distance = length(sub(foot(facets, closest, p), p))
    one, other = sides(facets, closest)
    step = max(min(length(one), length(other)), 1e-6 * max(length(one), length(other)))
    exposed, q = nearest_of_all(facets, cutter.exposed, p, math.inf, ANY_WAY, -1.0)
    furthest = math.inf if exposed < 0 else 1.5 * length(sub(q, p)) + step
    inner = -1.0  # inner and outer are the squares of a shell's radii
    while inner < furthest**2:
        outer, branch, is_last = min(distance + step, furthest) ** 2, 0, True
        while branch < len(facets.skip):
            is_wanted = holds_chosen(facets, cutter.visible, branch)
            if is_wanted and box_distance2(facets.boxes, branch, p) > outer:
                is_wanted = is_last = False
            if is_wanted and is_leaf(facets, branch):
                for facet in range(facets.first[branch], facets.last[branch]):
                    q = foot(facets, facet, p)
                    distance2 = dot(sub(q, p), sub(q, p))
                    if distance2 > outer:
                        is_last = False
                    elif distance2 > inner:
                        verdict = _look_at(cutter, p, facet, q)
                        if verdict != UNSURE:
                            return verdict
            branch = branch + 1 if is_wanted else facets.skip[branch]
        inner, step = math.inf if is_last else outer, 2 * step
    return UNSURE


@helper
def _look_at(cutter: Cutter, p: Vector, facet: int, q: Vector) -> int:
    """At a facet's nearest point q, its centre and its corners, if the side that it turns to p could say anything."""
    facets = cutter.facets
    to_centre = sub(centre(facets, facet), p)
    if dot(to_centre, row(facets.normal, facet)) > 0:
        can_tell = is_chosen(cutter.cutting, facet) and not cutter.junctions.is_backed[facet]
    else:
        can_tell = cutter.exposure[facet] != JUNCTION
    if not can_tell:
        return UNSURE
    verdict, _ = look(cutter, p, just_inside(facets, facet, p, q), 1.01)
    if verdict == UNSURE:
        verdict, _ = look(cutter, p, to_centre, 1.01)
    for corner in range(4):
        if verdict == UNSURE and cutter.exposure[facet] == JUNCTION:
            to_corner = sub(row(facets.corners[facet], corner), p)
            verdict, _ = look(cutter, p, along(to_corner, 0.1, sub(to_centre, to_corner)), 1.01)
    return verdict
