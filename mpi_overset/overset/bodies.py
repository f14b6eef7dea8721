"""Which sheets of wall make up one body: those that close each other's rims.

A sheet's rim is closed by a sheet that it overlaps, meets at an edge, stands on, or ends inside. A body that encloses
its solid can be tested alone, whatever other bodies touch it or pass through it.
"""

import numpy as np

from ..mesh.block import Array
from ..mesh.grid import lowest_linked
from ..mesh.jit import helper, kernel
from ..mesh.vector import Vector, add, dot, length, row, sub
from .facet_queries import ANY_WAY, box_distance2, centre, choose, is_chosen, nearest, nearest_of_all
from .surface import Facets

MEETS, STANDS_ON = 0.0, -1.0  # how well a sheet closes a rim; one that overlaps it has the cosine between their normals


def link_sheets(facets: Facets, facet: Array, middles: Array, is_rim: Array, cosine: float) -> tuple[Array, Array]:
    """Each sheet's body, named by its first sheet; and the sheets that have a rim which nothing closes.

    The rims to close are the edges of these facets with these `middles`. `is_rim` marks all facets with any rim.
    """
    sheets, owner = len(facets.roots) - 1, facets.sheet[facet]
    edge, closer, rank = _closers(facets, np.arange(len(is_rim) + 1), choose(is_rim), facet, middles, cosine)
    links = _fewest_closers(owner[edge], edge, closer, rank)
    body = lowest_linked(sheets, *np.array(links, int).reshape(-1, 2).T)

    is_open, is_leaky = np.ones(len(facet), bool), np.zeros(sheets, bool)
    is_open[edge] = False
    ends_openly = np.zeros(len(is_rim), bool)  # two open rims may face each other, as at a wing's root
    ends_openly[facet[is_open]] = True
    boxes = facets.boxes[facets.roots[:-1]]
    for sheet in np.unique(owner[is_open]):
        points = middles[is_open & (owner == sheet)]
        near = np.flatnonzero(((boxes[:, :3] <= boxes[sheet, 3:]) & (boxes[:, 3:] >= boxes[sheet, :3])).all(axis=1))
        holders = {}
        for other in np.unique(body[near]):
            others = choose((body[facets.sheet] == other) & (facets.sheet != sheet))
            holders[other] = _are_behind(facets, others, ends_openly, points)
        if holders[body[sheet]].all():
            continue
        links += [(sheet, other) for other, is_inside in holders.items() if is_inside.any()]
        if not np.any(list(holders.values()), axis=0).all():  # a gap, which any sheet near by may hide
            is_leaky[sheet] = True
            links += [(sheet, other) for other in near]
    return lowest_linked(sheets, *np.array(links, int).reshape(-1, 2).T), is_leaky


def _fewest_closers(owner: Array, edge: Array, closer: Array, rank: Array) -> list[tuple[int, int]]:
    """Link each sheet to as few others as will close its rim. A body that only passes near the rim is not needed."""
    best_rank = np.full(edge.max(initial=0) + 1, STANDS_ON)
    np.maximum.at(best_rank, edge, rank)
    is_of_best_kind = np.sign(rank) == np.sign(best_rank[edge])
    links = []
    for sheet in np.unique(owner):
        left = np.flatnonzero((owner == sheet) & is_of_best_kind)
        while len(left):
            closed = np.bincount(closer[left])
            best = int(np.argmax(closed + 0.1 * np.bincount(closer[left], rank[left]) / np.maximum(closed, 1)))
            links.append((int(sheet), best))
            left = left[~np.isin(edge[left], edge[left][closer[left] == best])]
    return links


@kernel
def _closers(
    facets: Facets, everything: Array, rims: Array, facet: Array, middles: Array, cosine: float
) -> tuple[Array, Array, Array]:
    """Every pair of a rim edge and a sheet that it lies on, with a rank."""
    edges, closers, ranks = [0][:0], [0][:0], [0.0][:0]  # empty lists whose types numba can tell
    for edge in range(len(facet)):
        p, normal, slack = row(middles, edge), row(facets.normal, facet[edge]), facets.slack[facet[edge]]
        for sheet in range(len(facets.roots) - 1):
            if box_distance2(facets.boxes, facets.roots[sheet], p) > slack**2:
                continue
            other, _ = nearest(facets, everything, sheet, p, slack, normal, cosine)
            if sheet == facets.sheet[facet[edge]]:
                other, rank = _own_lap(facets, everything, facet[edge], p, cosine), 1.0
            elif other >= 0:
                rank = dot(normal, row(facets.normal, other))
            else:
                other, _ = nearest(facets, everything, sheet, p, slack, ANY_WAY, -1.0)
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
def _are_behind(facets: Facets, chosen: Array, refused: Array, points: Array) -> Array:
    """Which points lie squarely behind the nearest of the chosen facets, if that is not a `refused` one."""
    behind = np.zeros(len(points), np.bool_)
    for n in range(len(points)):
        facet, q = nearest_of_all(facets, chosen, row(points, n), np.inf, ANY_WAY, -1.0)
        if facet >= 0 and not refused[facet]:
            sight = sub(q, row(points, n))
            behind[n] = dot(sight, row(facets.normal, facet)) > 0.7 * length(sight)
    return behind
