"""Whether a point is inside a solid.

From the flow only the fronts of walls can be seen, so a point that sees the back of one is in a solid. Unlike a count
of crossings or a flood fill, this holds for patches that overlap, bodies that intersect, ducts and half bodies.
"""

import math
from typing import NamedTuple

import numpy as np

from ..mesh.block import Array
from ..mesh.interfaces import ROUND_OFF
from ..mesh.jit import helper, inline, kernel
from ..mesh.vector import Vector, along, dot, length, row, sub
from .facet_queries import ANY_WAY, box_distance2, centre, first_hit, holds_chosen, is_chosen, nearest
from .surface import Facets

FLOW, SOLID, ON_WALL = 0, 1, 2
SHEETS = 8  # looked at from each point, the nearest first
TARGETS = 16  # sight lines to a sheet whose nearest point settles nothing
STEEP = 0.25  # a flatter sight line may have slipped between two versions of one wall


class Cutter(NamedTuple):
    """The walls as one block sees them. All `visible` facets block the view, and the `cutting` ones bound a solid."""

    facets: Facets
    visible: Array
    cutting: Array
    rim: Array  # the cutting facets at which their sheet ends
    own: Array  # the cutting facets that the block's points may rightly lie on
    targets: Array  # [sheets, TARGETS] facets spread evenly over each sheet
    closed: Array  # which sheets enclose their solid
    span: Array  # in 2-D, the span's direction and the height of its middle; else zeros


@inline
def on_wall_tolerance(facets: Facets, facet: int, p: Vector) -> float:
    return min(ROUND_OFF * max(abs(p[0]), abs(p[1]), abs(p[2])) + 1e-6 * facets.slack[facet], facets.slack[facet])


@helper
def classify(cutter: Cutter, p: Vector) -> int:
    """FLOW, SOLID or ON_WALL."""
    facets = cutter.facets
    span = cutter.span[0], cutter.span[1], cutter.span[2]
    p = along(p, cutter.span[3] - dot(p, span), span)
    verdict, sheet, distance2 = FLOW, -1, -1.0
    for _ in range(SHEETS):
        sheet, distance2 = _next_sheet(cutter, p, sheet, distance2)
        if sheet < 0:
            break
        if distance2 > 0 and cutter.closed[sheet]:
            continue
        facet, q = nearest(facets, cutter.cutting, sheet, p, np.inf, ANY_WAY, -1.0)
        distance = length(sub(q, p))
        if distance <= on_wall_tolerance(facets, facet, p):
            verdict = verdict if is_chosen(cutter.own, facet) else ON_WALL
        elif _sees_back(cutter, sheet, facet, p, q):
            return SOLID
    return verdict


@inline
def _next_sheet(cutter: Cutter, p: Vector, last: int, last_distance2: float) -> tuple[int, float]:
    """The cutting sheet that follows `last` in order of distance from p."""
    best, least = -1, np.inf
    for sheet in range(len(cutter.facets.roots) - 1):
        root = cutter.facets.roots[sheet]
        if holds_chosen(cutter.facets, cutter.cutting, root):
            distance2 = box_distance2(cutter.facets.boxes, root, p)
            if distance2 < least and (distance2 > last_distance2 or (distance2 == last_distance2 and sheet > last)):
                best, least = sheet, distance2
    return best, least


@helper
def _sees_back(cutter: Cutter, sheet: int, facet: int, p: Vector, q: Vector) -> bool:
    facets = cutter.facets
    sight = sub(q, p)
    behind = dot(sight, row(facets.normal, facet)) / length(sight)
    at_rim = is_chosen(cutter.rim, facet)
    if behind < (0 if at_rim else -0.999):
        return False
    if not at_rim or behind > 0.999:
        # Aim just inside the facet: an edge belongs to two, and only one of them is in view.
        inward = sub(centre(facets, facet), q)
        sight = along(sight, min(0.05, 0.02 * length(sight) / max(length(inward), 1e-300)), inward)
        hit, _, from_behind = first_hit(facets, cutter.visible, cutter.cutting, p, sight, 1.01)
        if from_behind and not is_chosen(cutter.rim, hit):
            return True
        if hit >= 0 and facets.sheet[hit] == sheet and (from_behind == (hit == facet) or not from_behind):
            return from_behind
    seen = 0
    for target in cutter.targets[sheet]:
        sight = sub(centre(facets, target), p)
        if dot(sight, row(facets.normal, target)) > 0:
            hit, _, from_behind = first_hit(facets, cutter.visible, cutter.cutting, p, sight, 1.01)
            if from_behind and dot(sight, row(facets.normal, hit)) > STEEP * math.sqrt(dot(sight, sight)):
                seen += 1
                if seen == 2:  # one alone may have come through a crack
                    return True
    return False


@kernel
def classify_each(cutter: Cutter, points: Array) -> Array:
    verdicts = np.empty(len(points), np.int8)
    for n in range(len(points)):
        verdicts[n] = classify(cutter, row(points, n))
    return verdicts
