"""Which walls are buried in other bodies: the fuselage under a wing's root, or the end of a pylon inside the wing.

The junctions divide the sheets into regions. No wall passes through a region, so it is buried wholly or not at all.
"""

import math

import numpy as np

from ..mesh.block import Array
from ..mesh.grid import lowest_linked
from ..mesh.jit import helper, kernel
from ..mesh.vector import along, dot, length, row, sub
from .facet_queries import (
    ANY_WAY,
    EVERY_SHEET,
    centre,
    choose,
    first_hit,
    holds_chosen,
    nearest,
    nearest_of_all,
    on_wall_tolerance,
)
from .inside import by_closed_sheets
from .sight import BURIED, EXPOSED, SOLID, Cutter, just_inside, look, look_along

# From a buried region nearly every facet sees a solid's inside. From an exposed one, a few may through a gap in a wall.
BURIED_SHARE = 0.2


def with_buried_facets(cutter: Cutter, vertices: Array, areas: Array) -> Array:
    """The cutter's exposure, in which only the junctions are marked yet, with the buried facets marked too."""
    exposure = cutter.exposure.copy()
    clear = np.flatnonzero(exposure == EXPOSED)
    corners = vertices[clear]
    label = lowest_linked(4 * len(vertices), corners[:, :-1].ravel(), corners[:, 1:].ravel())[corners[:, 0]]
    _, region, sizes = np.unique(label, return_inverse=True, return_counts=True)
    asked = _spread_evenly(region, sizes, areas[clear])
    while len(asked):  # a region that faces only other buried ones is found in a later round
        sees_solid = _see_solid(cutter._replace(exposure=exposure), choose(exposure == BURIED), clear[asked])
        votes, voters = (np.bincount(region[asked], weights, len(sizes)) for weights in (sees_solid, None))
        is_buried = votes > BURIED_SHARE * voters
        if not is_buried.any():
            break
        exposure[clear[is_buried[region]]] = BURIED
        asked = asked[~is_buried[region[asked]]]
    return exposure


def _spread_evenly(region: Array, sizes: Array, areas: Array) -> Array:
    """Of each region's n facets, twice the root of n, spread evenly over its area. They are places in `region`."""
    order = np.argsort(region, kind="stable")
    picked = [np.zeros(0, np.int64)]
    for members in np.split(order, np.cumsum(sizes))[:-1]:
        count, running = int(2 * np.sqrt(len(members))), np.cumsum(areas[members])
        picked.append(members[np.searchsorted(running, running[-1] * (np.arange(count) + 0.5) / count)])
    return np.concatenate(picked)


@kernel
def _see_solid(cutter: Cutter, buried: Array, asked: Array) -> Array:
    answers = np.empty(len(asked), np.bool_)
    for n in range(len(asked)):
        answers[n] = _sees_solid(cutter, buried, asked[n])
    return answers


@helper
def _sees_solid(cutter: Cutter, buried: Array, facet: int) -> bool:
    """Whether the point just in front of a facet sees a solid's inside.

    It looks straight ahead, along the facet, at the nearest point of each other sheet, and at the nearest buried wall.
    """
    facets, own = cutter.facets, cutter.facets.sheet[facet]
    normal, p = row(facets.normal, facet), centre(facets, facet)
    p = along(p, cutter.junctions.crack[facet] + 2 * on_wall_tolerance(facets, facet, p), normal)
    if by_closed_sheets(cutter, p) == SOLID:
        return True
    verdict, hit = look(cutter, p, normal, math.inf)
    if verdict == SOLID and facets.sheet[hit] != own:
        return True
    if look_along(cutter, p, facet) == SOLID:
        return True
    for sheet in range(len(facets.roots) - 1):
        if sheet == own or not holds_chosen(facets, cutter.open, facets.roots[sheet]):
            continue
        other, q = nearest(facets, cutter.open, sheet, p, math.inf, ANY_WAY, -1.0)
        if dot(sub(q, p), row(facets.normal, other)) > 0:
            verdict, hit = look(cutter, p, just_inside(facets, other, p, q), 1.01)
            if verdict == SOLID and facets.sheet[hit] != own:
                return True
    # A buried wall beyond a lip, as round a cavity, is seen only from further out.
    other, q = nearest_of_all(facets, buried, p, math.inf, ANY_WAY, -1.0)
    if other < 0:
        return False
    step = along(ANY_WAY, 2 * length(sub(q, p)), normal)
    if first_hit(facets, cutter.visible, cutter.visible, EVERY_SHEET, p, step, 1.0)[0] >= 0:
        return False
    p = along(p, 1.0, step)
    return look(cutter, p, sub(centre(facets, other), p), 1.01)[0] == SOLID
