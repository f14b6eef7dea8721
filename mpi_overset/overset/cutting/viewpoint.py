"""A place to look from. Close to where walls meet, sight lines slip through cracks, so a point first steps clear."""

from ...core.jit import helper
from ...core.vector import Vector, add, along, dot, length, row, sub
from .cutter import Cutter, lip_at
from .facet_queries import (
    EVERY_SHEET,
    ZERO,
    box_distance2,
    centre,
    first_hit,
    foot,
    holds_chosen,
    is_chosen,
    is_leaf,
    normalised,
    on_wall_tolerance,
    place_on_facet,
    sides,
)
from .junctions import clear_of_lip, edge_of
from .own_wall import is_own_wall
from .surface import Facets

STRIDES = 8  # the places along a step at which a lip's crack is sought
WAYS_OFF_LIP = (1.0, 1.0), (0.0, 1.0), (1.0, 0.0)  # along the facet's normal, and on past its edge; the best first


@helper
def find_viewpoint(cutter: Cutter, p: Vector, closest: int) -> tuple[Vector, bool]:
    """A point on the same side of the foreign walls as p, clear of its own walls and of lips.

    Also whether the way there met the back of a foreign wall, which shows that p is in a solid.
    """
    facets = cutter.facets
    goal = _toward_middle(facets, closest, p, _clear_of_own_walls(cutter, p, closest))
    p, met_back = _step_to(cutter, p, _short_of_lips(cutter, p, goal))
    lip = lip_at(cutter, p)
    if met_back or lip < 0:
        return p, met_back
    # No sight line from within a crack can tell. So if another wall bars one way out of it, the next is tried.
    facet, _ = edge_of(lip)
    eye = p
    for up, onward in WAYS_OFF_LIP:
        goal = clear_of_lip(facets, cutter.junctions, lip, p, up, onward)
        eye, met_back = _step_to(cutter, p, _toward_middle(facets, facet, p, goal))
        if met_back or lip_at(cutter, eye) < 0:
            break
    return eye, met_back


@helper
def _clear_of_own_walls(cutter: Cutter, p: Vector, closest: int) -> Vector:
    """A point near p that is in front of every version of the block's own walls; from a corner, on the bisector."""
    facets = cutter.facets
    clearance = max(1.5 * cutter.junctions.crack[closest], 2 * on_wall_tolerance(facets, closest, p))
    away = ZERO
    latest = second = third = ZERO  # the normals of the walls found; three can meet in a corner
    branch = 0
    while branch < len(facets.skip):
        is_near = holds_chosen(facets, cutter.own, branch) and box_distance2(facets.boxes, branch, p) < clearance**2
        if is_near and is_leaf(facets, branch):
            for facet in range(facets.first[branch], facets.last[branch]):
                normal = row(facets.normal, facet)
                is_new = max(dot(normal, latest), dot(normal, second), dot(normal, third)) < cutter.cosine
                if not (is_new and is_chosen(cutter.own, facet) and is_chosen(cutter.visible, facet)):
                    continue
                bisector = add(away, normal)
                if length(bisector) > 1e-3 and _is_close_in_front(facets, facet, p, clearance):
                    away = normalised(bisector)
                    latest, second, third = normal, latest, second
        branch = branch + 1 if is_near else facets.skip[branch]
    return along(p, clearance / max(dot(away, latest), 0.25), away)


@helper
def _is_close_in_front(facets: Facets, facet: int, p: Vector, reach: float) -> bool:
    """Whether p is within reach of a facet, and not behind both its triangles and the twisted face they stand for."""
    on_triangles = foot(facets, facet, p)
    if length(sub(p, on_triangles)) >= reach:
        return False
    _, _, on_face = place_on_facet(facets.corners[facet], p)
    for q in (on_triangles, on_face):
        if dot(sub(p, q), row(facets.normal, facet)) > -0.5 * length(sub(p, q)) - on_wall_tolerance(facets, facet, p):
            return True
    return False


@helper
def _toward_middle(facets: Facets, facet: int, p: Vector, goal: Vector) -> Vector:
    """Draw the goal of a step from p toward a facet's middle, so that it cannot leave through a symmetry plane."""
    most = 0.3 * length(sub(goal, p))
    to_centre = sub(centre(facets, facet), foot(facets, facet, p))
    for side in sides(facets, facet):
        way = normalised(side)
        goal = along(goal, min(max(dot(to_centre, way), -most), most), way)
    return goal


@helper
def _short_of_lips(cutter: Cutter, p: Vector, goal: Vector) -> Vector:
    """End a step from p before it enters a lip's crack, through which a point inside the solid would get out.

    A point that is in the crack already, or at its very edge, takes the whole step.
    """
    way = sub(goal, p)
    if lip_at(cutter, p) < 0:
        for stride in range(STRIDES):
            if lip_at(cutter, along(p, (stride + 1) / STRIDES, way)) >= 0:
                return along(p, stride / STRIDES, way) if stride else goal
    return goal


@helper
def _step_to(cutter: Cutter, p: Vector, goal: Vector) -> tuple[Vector, bool]:
    """Go from p toward a goal, through the slivers of its own wall and of lips, but through no other wall.

    Returns the point reached, and whether the way met the back of a foreign wall.
    """
    facets, way = cutter.facets, sub(goal, p)
    done = 0.0  # the share of the way
    while done < 1 and length(way) > 0:
        start = along(p, done, way)
        facet, t, from_behind = first_hit(facets, cutter.visible, cutter.cutting, EVERY_SHEET, start, way, 1 - done)
        if facet < 0:
            break
        hit = along(start, t, way)
        if lip_at(cutter, hit) < 0:
            # A wall that p lies on, or nearly, is no obstacle: its triangles need not be quite where the wall is.
            is_grazed = abs(dot(way, row(facets.normal, facet))) < 0.1 * length(way) or done + t < 1e-3
            is_own = not is_chosen(cutter.cutting, facet) or is_own_wall(cutter, facet, hit)
            if from_behind and not is_own:
                return p, True
            if not from_behind and not (is_own and is_grazed):
                return along(p, 0.5 * (done + t), way), False
        done += max(t, 0.0) + 1e-3
    return goal, False
