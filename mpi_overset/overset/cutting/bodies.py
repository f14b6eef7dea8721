"""Which sheets of wall make up one body: those that close each other's rims.

A sheet's rim is closed by a sheet that it overlaps, meets at an edge, stands on, or ends inside. A body that encloses
its solid can be tested alone, whatever other bodies touch it or pass through it.
"""

import numpy as np

from ...core.arrays import Array
from ...core.jit import helper, kernel
from ...core.vector import Vector, add, dot, length, row, sub
from ...mesh.grid import lowest_linked
from .facet_queries import (
    ANY_ANGLE,
    ANY_WAY,
    centre,
    choose,
    choose_all,
    is_chosen,
    is_sheet_near,
    nearest,
    nearest_of_all,
    sheet_count,
)
from .surface import Facets, box_round, boxes_meeting

OVERLAPS, MEETS, STANDS_ON = 1.0, 0.9, 0.3  # how likely it is that a sheet was meant to close a rim that lies on it
LEAST_SHARE = 0.25  # of a rim: a sheet that closes less may be another body's, which only passes through


def link_sheets(facets: Facets, facet: Array, middles: Array, is_rim: Array, cosine: float) -> tuple[Array, Array]:
    """Each sheet's body, named by its first sheet; and the sheets that have a rim which nothing closes.

    The rims to close are the edges of these facets with these `middles`. `is_rim` marks all facets with any rim.
    """
    sheets = len(facets.roots) - 1
    owner = facets.sheet[facet]  # of each rim edge

    # First link each sheet to those that close a good share of its rim.
    edge, closer, rank = _closers(facets, choose_all(facets), choose(is_rim), facet, middles, cosine)
    links = _fewest_closers(owner[edge], edge, closer, rank, LEAST_SHARE * np.bincount(owner, minlength=sheets))
    body = _linked(sheets, links)

    # A rim that lies on its own body, or ends inside it, needs no other, whatever else it happens to touch.
    is_left = np.ones(len(facet), bool)  # the edges that are still to be closed
    is_left[edge[body[closer] == body[owner[edge]]]] = False
    ends_openly = np.zeros(len(is_rim), bool)  # two open rims may face each other, as at a wing's root
    ends_openly[facet[is_left]] = True
    for sheet in np.unique(owner[is_left]):
        ask = np.flatnonzero(is_left & (owner == sheet))
        rest = choose((body[facets.sheet] == body[sheet]) & (facets.sheet != sheet))
        is_left[ask] = np.isinf(_depths(facets, rest, ends_openly, middles[ask]))
    left = is_left[edge]
    links += _fewest_closers(owner[edge[left]], edge[left], closer[left], rank[left], np.zeros(sheets))
    is_left[edge] = False

    # What is left lies on no sheet. It ends inside other bodies, or in the open.
    boxes = facets.boxes[facets.roots[:-1]]
    is_leaky = np.zeros(sheets, bool)
    for own in np.unique(body[owner[is_left]]):
        ask = np.flatnonzero(is_left & (body[owner] == own))
        near = np.flatnonzero(boxes_meeting(boxes, box_round(boxes[owner[ask]])))
        holders, are_all_held = _holders(facets, body, np.setdiff1d(body[near], own), ends_openly, middles[ask])
        # Where the rim is not all inside other bodies it borders a gap, which any sheet near by may hide.
        partners = holders if are_all_held else near
        links += [(int(own), int(other)) for other in partners]
        is_leaky[own] = not are_all_held

    # A rim may stand on a body, or end in it, by chance. That body then need not close the opening which the rim rings.
    is_firm = rank > STANDS_ON
    firm_pairs = set(zip(owner[edge[is_firm]].tolist(), closer[is_firm].tolist(), strict=True))
    part = _linked(sheets, [link for link in links if link in firm_pairs])  # sheets that overlap, or meet at edges
    is_loose = np.ones(len(facet), bool)
    is_loose[edge[is_firm & (part[closer] == part[owner[edge]])]] = False
    body = _linked(sheets, links)
    for own in np.unique(part[owner[is_loose]]):
        rim = middles[is_loose & (part[owner] == own)]
        links += _links_to_close_opening(facets, body, part == own, ends_openly, rim)
    return _linked(sheets, links), is_leaky


def _links_to_close_opening(
    facets: Facets, body: Array, is_part: Array, refused: Array, rim: Array
) -> list[tuple[int, int]]:
    """Link a part of a body to another body that holds all its open rim, unless its own holds the opening's middle."""
    own = int(body[is_part][0])
    rest = (body == own) & ~is_part
    middle = rim.mean(axis=0, keepdims=True)
    if not rest.any() or np.isfinite(_depths(facets, choose(rest[facets.sheet]), refused, middle)).all():
        return []
    boxes = facets.boxes[facets.roots[:-1]]
    near = np.flatnonzero(boxes_meeting(boxes, box_round(boxes[is_part])))
    holders, are_all_held = _holders(facets, body, np.setdiff1d(body[near], own), refused, rim)
    return [(own, int(other)) for other in holders] if are_all_held else []


def _linked(sheets: int, links: list[tuple[int, int]]) -> Array:
    return lowest_linked(sheets, *np.array(links, int).reshape(-1, 2).T)


def _holders(facets: Facets, body: Array, others: Array, refused: Array, points: Array) -> tuple[Array, bool]:
    """Those of the other bodies in which a rim ends, and whether they hold all its points.

    One is enough if it also holds the middle of the opening; of several such, the one that the rim enters least.
    """
    points = np.concatenate([points, points.mean(axis=0, keepdims=True)])
    depths = np.empty((len(others), len(points)))
    for n, other in enumerate(others):
        depths[n] = _depths(facets, choose(body[facets.sheet] == other), refused, points)
    if np.isfinite(depths).all(axis=1).any():
        return others[[depths.max(axis=1).argmin()]], True
    holds = np.isfinite(depths[:, :-1])
    return others[holds.any(axis=1)], bool(holds.any(axis=0).all())


def _fewest_closers(owner: Array, edge: Array, closer: Array, rank: Array, least: Array) -> list[tuple[int, int]]:
    """Link each sheet to as few others as will close its rim, each of which closes at `least` so many more edges."""
    links = []
    for sheet in np.unique(owner):
        left = np.flatnonzero(owner == sheet)
        while len(left):
            best = int(np.bincount(closer[left], rank[left]).argmax())
            closed = edge[left][closer[left] == best]
            if len(closed) < least[sheet]:
                break
            links.append((int(sheet), best))
            left = left[~np.isin(edge[left], closed)]
    return links


@kernel
def _closers(
    facets: Facets, everything: Array, rims: Array, facet: Array, middles: Array, cosine: float
) -> tuple[Array, Array, Array]:
    """Every pair of a rim edge and a sheet that it lies on, with how likely that sheet was meant to close it."""
    edges, closers, ranks = [0][:0], [0][:0], [0.0][:0]  # empty lists whose types numba can tell
    for edge in range(len(facet)):
        p = row(middles, edge)
        normal, slack = row(facets.normal, facet[edge]), facets.slack[facet[edge]]
        for sheet in range(sheet_count(facets)):
            if not is_sheet_near(facets, sheet, p, slack):
                continue
            other, _ = nearest(facets, everything, sheet, p, slack, normal, cosine)
            if sheet == facets.sheet[facet[edge]]:
                other = _own_lap(facets, everything, facet[edge], p, cosine)
                rank = OVERLAPS
            elif other >= 0:
                rank = OVERLAPS + 0.1 * dot(normal, row(facets.normal, other))
            else:
                other, _ = nearest(facets, everything, sheet, p, slack, ANY_WAY, ANY_ANGLE)
                rank = MEETS if other >= 0 and is_chosen(rims, other) else STANDS_ON
            if other >= 0:
                edges.append(edge)
                closers.append(sheet)
                ranks.append(rank)
    return np.array(edges), np.array(closers), np.array(ranks)


@helper
def _own_lap(facets: Facets, everything: Array, facet: int, middle: Vector, cosine: float) -> int:
    """The facet on which a sheet goes on beyond one of its own rims, as at an overlapped seam; or -1."""
    normal, onward = row(facets.normal, facet), sub(middle, centre(facets, facet))
    p = add(middle, onward)
    other, q = nearest(facets, everything, facets.sheet[facet], p, facets.slack[facet], normal, cosine)
    return other if dot(sub(q, middle), onward) > 0.5 * dot(onward, onward) else -1


@kernel
def _depths(facets: Facets, chosen: Array, refused: Array, points: Array) -> Array:
    """How far each point lies squarely behind one of the nearest sheets of chosen facets; infinite if behind none.

    A `refused` facet holds no point.
    """
    depths = np.full(len(points), np.inf)
    for n in range(len(points)):
        p = row(points, n)
        _, closest = nearest_of_all(facets, chosen, p, np.inf, ANY_WAY, ANY_ANGLE)
        reach = 1.5 * length(sub(closest, p))
        for sheet in range(sheet_count(facets)):
            facet, q = nearest(facets, chosen, sheet, p, reach, ANY_WAY, ANY_ANGLE)
            sight = sub(q, p)
            if facet >= 0 and not refused[facet] and dot(sight, row(facets.normal, facet)) > 0.7 * length(sight):
                depths[n] = min(depths[n], length(sight))
    return depths
