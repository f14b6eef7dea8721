"""Which walls are buried in other bodies: the fuselage under a wing's root, or the end of a pylon inside the wing.

The junctions divide the sheets into regions. No wall passes through a region, so it is buried wholly or not at all.
Its facets vote on that, since a few of an exposed region's may look into a solid through a gap in some wall.
"""

import math

import numpy as np

from ...core.arrays import Array
from ...core.jit import helper, kernel
from ...core.vector import Vector, along, dot, row, sub
from ...mesh.grid import lowest_linked
from .cutter import BURIED, JUNCTION, Cutter
from .facet_queries import (
    ANY_ANGLE,
    ANY_WAY,
    centre,
    holds_chosen,
    is_sheet_near,
    nearest,
    on_wall_tolerance,
    sheet_count,
)
from .inside import by_closed_sheets
from .junctions import LIP, clear_of_lip, edge_middle, edge_of
from .sight import FLOW, LEVEL, PAST_TARGET, SOLID, look, look_along, sight_line_to

SEES_BACK = 0.25  # a region is buried if more than this share of its facets see the back of a wall,
FACES_BURIED = 0.5  # or more than this share of its facets, or of its lips, face a buried region
OVER_LIPS = 0.05  # a slope: level sight lines along a flat sheet all pass the cracks of its lips, and tell nothing
FEW_FACETS = 4  # a smaller region may see nothing only because cracks lie in its way, so it is not taken to be exposed


def with_buried_facets(cutter: Cutter, vertices: Array, areas: Array) -> Array:
    """The cutter's exposure, in which only the junctions are marked yet, with the buried facets marked too."""
    clear = np.flatnonzero(np.diff(cutter.exposed))  # the body's facets that are at no junction
    corners = vertices[clear]
    label = lowest_linked(4 * len(vertices), corners[:, :-1].ravel(), corners[:, 1:].ravel())[corners[:, 0]]
    region = np.full(len(vertices) + 1, -1)  # of each facet; the last entry serves the facet -1, which is none
    _, region[clear], sizes = np.unique(label, return_inverse=True, return_counts=True)
    voters = clear[_spread_evenly(region[clear], sizes, areas[clear])]
    is_buried = _vote(cutter, voters, region, len(sizes))

    exposure = cutter.exposure.copy()
    exposure[clear[sizes[region[clear]] < FEW_FACETS]] = JUNCTION
    exposure[is_buried[region[:-1]]] = BURIED
    return exposure


def _vote(cutter: Cutter, voters: Array, region: Array, regions: int) -> Array:
    """Whether each region is buried, and then False for the region -1. Burial spreads to the regions that face it."""

    def share_of_ayes(voters_region: Array, ayes: Array) -> Array:
        counted = voters_region >= 0
        totals = np.bincount(voters_region[counted], minlength=regions)
        return np.bincount(voters_region[counted], ayes[counted], regions) / np.maximum(totals, 1)

    sees_back, ahead = _survey_facets(cutter, voters)
    lips = np.flatnonzero((cutter.junctions.edges == LIP) & (np.diff(cutter.visible) > 0)[:, None])
    near_side, far_side = region[_survey_lips(cutter, lips)]
    near_side, far_side = near_side[far_side >= 0], far_side[far_side >= 0]
    is_buried = np.append(share_of_ayes(region[voters], sees_back) > SEES_BACK, False)
    while True:
        faces_buried = share_of_ayes(region[voters], sees_back | is_buried[region[ahead]]) > FACES_BURIED
        adjoins_buried = share_of_ayes(near_side, is_buried[far_side]) > FACES_BURIED
        newly_buried = np.flatnonzero((faces_buried | adjoins_buried) & ~is_buried[:-1])
        if not len(newly_buried):
            return is_buried
        is_buried[newly_buried] = True


def _spread_evenly(region: Array, sizes: Array, areas: Array) -> Array:
    """Of each region's n facets, twice the root of n, spread evenly over its area. They are places in `region`."""
    order = np.argsort(region, kind="stable")
    picked = [np.zeros(0, np.int64)]
    for members in np.split(order, np.cumsum(sizes))[:-1]:
        count = int(2 * np.sqrt(len(members)))
        running = np.cumsum(areas[members])
        picked.append(members[np.searchsorted(running, running[-1] * (np.arange(count) + 0.5) / count)])
    return np.concatenate(picked)


@kernel
def _survey_facets(cutter: Cutter, asked: Array) -> tuple[Array, Array]:
    """From just in front of each facet: whether the back of a wall is seen, and the facet straight ahead or -1."""
    facets = cutter.facets
    sees_back, ahead = np.empty(len(asked), np.bool_), np.full(len(asked), -1)
    for n, facet in enumerate(asked):
        normal, p = row(facets.normal, facet), centre(facets, facet)
        p = along(p, cutter.junctions.crack[facet] + 2 * on_wall_tolerance(facets, facet, p), normal)
        verdict, hit = look(cutter, p, normal, math.inf)
        if verdict == FLOW:
            ahead[n] = hit
        sees_back[n] = (
            verdict == SOLID
            or by_closed_sheets(cutter, p) == SOLID
            or look_along(cutter, p, facet, LEVEL) == SOLID
            or look_along(cutter, p, facet, OVER_LIPS) == SOLID
            or _sees_a_nearest_back(cutter, p, facets.sheet[facet])
        )
    return sees_back, ahead


@helper
def _sees_a_nearest_back(cutter: Cutter, p: Vector, own: int) -> bool:
    """Whether p sees a back on the line to the nearest point of any open sheet but its own."""
    facets = cutter.facets
    for sheet in range(sheet_count(facets)):
        if sheet != own and holds_chosen(facets, cutter.open, facets.roots[sheet]):
            other, q = nearest(facets, cutter.open, sheet, p, math.inf, ANY_WAY, ANY_ANGLE)
            is_behind = dot(sub(q, p), row(facets.normal, other)) > 0
            if is_behind and look(cutter, p, sight_line_to(facets, other, p, q), PAST_TARGET)[0] == SOLID:
                return True
    return False


@kernel
def _survey_lips(cutter: Cutter, lips: Array) -> Array:
    """For each lip, as 4 facet + corner: an exposed facet on its own side and one on the far side, or -1.

    Both are seen from one point in front of the lip, so they are exposed or buried together.
    """
    facets = cutter.facets
    found = np.full((2, len(lips)), -1)
    for n, lip in enumerate(lips):
        facet, corner = edge_of(lip)
        middle, crack = edge_middle(facets, facet, corner), cutter.junctions.crack[facet]
        p = clear_of_lip(facets, cutter.junctions, lip, middle, 1.0, 1.0)
        for sheet in range(sheet_count(facets)):
            if not is_sheet_near(facets, sheet, middle, crack):
                continue
            if nearest(facets, cutter.visible, sheet, middle, crack, ANY_WAY, ANY_ANGLE)[0] < 0:
                continue
            other, _ = nearest(facets, cutter.exposed, sheet, p, math.inf, ANY_WAY, ANY_ANGLE)
            if other >= 0:
                verdict, hit = look(cutter, p, sub(centre(facets, other), p), PAST_TARGET)
                if verdict == FLOW:
                    side = 0 if sheet == facets.sheet[facet] else 1
                    found[side, n] = hit
    return found
