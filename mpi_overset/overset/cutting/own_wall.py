"""Whether a place on another grid's facet is really part of the block's own wall, which must not cut it.

`is_own_wall` is the general test. Each of the others errs toward the safe answer to one question:

is_own_wall       May a sight line, or a step, ignore this facet? It may if the own wall lies along it.
is_in_own_sliver  Is a point behind this facet still in its own grid's flow? The point's depth counts too.
is_near_own_wall  May a point be cut with no sight line, for lying just behind this facet? Any doubt leaves it to the
                  sight lines, so this spares more: walls that lean by up to 60 degrees, and a thin body's far side.
is_foreign        Does this facet, where it crosses an edge or a cell, part the flow there? It does not if it lies
                  anywhere behind the own wall, however deep.
"""

import math

from ...core.jit import helper, inline
from ...core.vector import Vector, dot, length, row, sub
from .cutter import JUNCTION, Cutter, lip_at
from .facet_queries import ANY_ANGLE, ANY_WAY, is_chosen, nearest_of_all, on_wall_tolerance, scaled, sides
from .surface import Facets

STEEP = 0.3  # the cosine of the widest angle, about 70 degrees, at which two versions of a sharp bend cross
LEANING = 0.5  # the cosine of 60 degrees


@helper
def is_own_wall(cutter: Cutter, facet: int, q: Vector) -> bool:
    """Whether a foreign facet's point q is on the block's own wall: a version of it, or a lip that the two share."""
    facets = cutter.facets
    slack, normal = facets.slack[facet], row(facets.normal, facet)
    own, _ = nearest_of_all(facets, cutter.own, q, slack, normal, cutter.cosine)
    if own >= 0:
        return True
    if _is_sharply_bent(facets, facet):  # round a nose that two patches hardly resolve, they cross more steeply
        own, _ = nearest_of_all(facets, cutter.own, q, slack, normal, STEEP)
        if own >= 0 and _is_sharply_bent(facets, own) and is_chosen(cutter.visible, own):
            return True
    if cutter.exposure[facet] != JUNCTION or lip_at(cutter, q) < 0:
        return False
    own, _ = nearest_of_all(facets, cutter.own, q, 2 * cutter.junctions.crack[facet], ANY_WAY, ANY_ANGLE)
    return own >= 0 and is_chosen(cutter.visible, own)


@inline
def _is_sharply_bent(facets: Facets, facet: int) -> bool:
    """A slack of a tenth of its width comes of a turn of 15 degrees from one facet to the next."""
    one, other = sides(facets, facet)
    return facets.slack[facet] > 0.1 * min(length(one), length(other))


@helper
def is_in_own_sliver(cutter: Cutter, facet: int, q: Vector, depth: float) -> bool:
    """Whether a point at this depth behind a facet's point q lies between it and the block's own version of it."""
    facets = cutter.facets
    own, _ = nearest_of_all(facets, cutter.own, q, facets.slack[facet], row(facets.normal, facet), cutter.cosine)
    return own >= 0 and depth < facets.slack[facet] + facets.slack[own]


@helper
def is_near_own_wall(cutter: Cutter, facet: int, q: Vector, reach: float) -> bool:
    """Whether the own wall comes within reach of a facet's point q, and faces roughly the same way or the opposite."""
    facets, normal = cutter.facets, row(cutter.facets.normal, facet)
    beside, _ = nearest_of_all(facets, cutter.own, q, reach, normal, LEANING)
    opposite, _ = nearest_of_all(facets, cutter.own, q, reach, scaled(-1.0, normal), STEEP)
    # Only a wall of the same body can be its far side. Another body's faces it across a gap in the flow.
    is_far_side = opposite >= 0 and is_chosen(cutter.visible, opposite)
    return beside >= 0 or is_far_side or is_own_wall(cutter, facet, q)


@helper
def is_foreign(cutter: Cutter, facet: int, point: Vector) -> bool:
    """Whether a cutting facet's point is neither on the block's own wall nor behind it.

    Lines between face centres cut the corners of the own wall, and may meet the far side of a thin body there.
    """
    facets = cutter.facets
    own, q = nearest_of_all(facets, cutter.own, point, math.inf, ANY_WAY, ANY_ANGLE)
    if own >= 0 and is_chosen(cutter.visible, own):
        normal, offset = row(facets.normal, own), sub(q, point)
        depth = dot(offset, normal)
        if depth > max(0.7 * length(offset), on_wall_tolerance(facets, facet, point)):
            return False
        # In a corner the nearest may be the own floor, which this facet carries on under the own wall.
        is_level = abs(depth) <= facets.slack[facet] + facets.slack[own]
        if is_level and dot(normal, row(facets.normal, facet)) >= cutter.cosine:
            return False
    return not is_own_wall(cutter, facet, point)
