"""Which walls are buried in other bodies: the fuselage under a wing's root, or the end of a pylon inside the wing.

The junctions divide the sheets into regions. No wall passes through a region, so it is buried wholly or not at all.
Its facets vote on that, since a few of an exposed region's may look into a solid through a gap in some wall.
"""

import math

import numpy as np

from ...core.arrays import Array
from ...core.jit import helper, kernel
from ...core.vector import Vector, add, along, dot, row, sub
from ...mesh.grid import lowest_linked
from .facet_queries import ANY_WAY, box_distance2, centre, holds_chosen, nearest, on_wall_tolerance
from .inside import by_closed_sheets
from .junctions import LIP, clear_of_lip
from .sight import BURIED, FLOW, JUNCTION, SOLID, Cutter, just_inside, look, look_along

SEES_BACK = 0.25  # a region is buried if more than this share of its facets see the back of a wall,
FACES_BURIED = 0.5  # or more than this share of its facets, or of its lips, face a buried region
FEW_FACETS = 4  # a smaller region may see nothing only because cracks lie in its way, so it is not taken to be exposed


def with_buried_facets(cutter: Cutter, vertices: Array, areas: Array) -> Array:
    """The cutter's exposure, in which only the junctions are marked yet, with the buried facets marked too."""
    exposure = cutter.exposure.copy()
    clear = np.flatnonzero(np.diff(cutter.exposed))
    corners = vertices[clear]
    label = lowest_linked(4 * len(vertices), corners[:, :-1].ravel(), corners[:, 1:].ravel())[corners[:, 0]]
    region = np.full(len(exposure) + 1, -1)  # of each facet; the last entry serves the facet -1, which is none
    _, region[clear], sizes = np.unique(label, return_inverse=True, return_counts=True)

    def share(voters: Array, votes: Array) -> Array:
        counted = voters >= 0
        totals = np.bincount(voters[counted], minlength=len(sizes))
        return np.bincount(voters[counted], votes[counted], len(sizes)) / np.maximum(totals, 1)

    asked = clear[_spread_evenly(region[clear], sizes, areas[clear])]
    sees_back, ahead = _survey_facets(cutter, asked)
    lips = np.flatnonzero((cutter.junctions.edges == LIP) & (np.diff(cutter.visible) > 0)[:, None])
    near_side, far_side = region[_survey_lips(cutter, lips)]
    is_buried = np.append(share(region[asked], sees_back) > SEES_BACK, False)
    while True:
        faces_buried = share(region[asked], sees_back | is_buried[region[ahead]]) > FACES_BURIED
        adjoins_buried = share(near_side[far_side >= 0], is_buried[far_side[far_side >= 0]]) > FACES_BURIED
        fresh = np.flatnonzero((faces_buried | adjoins_buried) & ~is_buried[:-1])
        if not len(fresh):
            break
        is_buried[fresh] = True
    exposure[clear[sizes[region[clear]] < FEW_FACETS]] = JUNCTION
    exposure[is_buried[region[:-1]]] = BURIED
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
            or look_along(cutter, p, facet) == SOLID
            or _sees_a_nearest_back(cutter, p, facets.sheet[facet])
        )
    return sees_back, ahead


@helper
def _sees_a_nearest_back(cutter: Cutter, p: Vector, own: int) -> bool:
    """Whether p sees a back on the line to the nearest point of any open sheet but its own."""
    facets = cutter.facets
    for sheet in range(len(facets.roots) - 1):
        if sheet != own and holds_chosen(facets, cutter.open, facets.roots[sheet]):
            other, q = nearest(facets, cutter.open, sheet, p, math.inf, ANY_WAY, -1.0)
            is_behind = dot(sub(q, p), row(facets.normal, other)) > 0
            if is_behind and look(cutter, p, just_inside(facets, other, p, q), 1.01)[0] == SOLID:
                return True
    return False


@kernel
def _survey_lips(cutter: Cutter, lips: Array) -> Array:
    """For each lip, as 4 facet + corner: a facet of the region on each side of it, if both are seen from one point."""
    facets = cutter.facets
    found = np.full((2, len(lips)), -1)
    for n, lip in enumerate(lips):
        facet, corners = lip >> 2, facets.corners[lip >> 2]
        middle = along(ANY_WAY, 0.5, add(row(corners, lip & 3), row(corners, (lip + 1) & 3)))
        p, crack = clear_of_lip(facets, cutter.junctions, lip, middle), cutter.junctions.crack[facet]
        for sheet in range(len(facets.roots) - 1):
            if box_distance2(facets.boxes, facets.roots[sheet], middle) > crack * crack:
                continue
            if nearest(facets, cutter.visible, sheet, middle, crack, ANY_WAY, -1.0)[0] < 0:
                continue
            other, _ = nearest(facets, cutter.exposed, sheet, p, math.inf, ANY_WAY, -1.0)
            if other >= 0:
                verdict, hit = look(cutter, p, sub(centre(facets, other), p), 1.01)
                if verdict == FLOW:
                    found[int(sheet != facets.sheet[facet]), n] = hit
    return found
