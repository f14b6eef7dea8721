"""Curves on which two grids differ by more than their slacks, because neither grid's normals show the curve.

One is a thin nose with two cells round it, which looks like a corner. But two grids agree on a true corner, and each
cuts across a curve in its own way. The other is a sharp edge that curves in the plane of its two sides.
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...mesh.geometry import unit
from .facet_queries import choose, nearest_each
from .surface import Facets, Quads, area_vectors, under_tree

ALONGSIDE = 0.3  # the cosine of the widest angle, about 70 degrees, between two grids' facets on such a curve
RIM_SAG = 0.05  # of its length: how far an edge lies inside a curve that turns by 23 degrees along it
BACK_TO_BACK = 0.5  # the cosine of the widest angle, 60 degrees, between the two sides of a sharp edge


def with_unresolved_curves(quads: Quads, groups: Array) -> Quads:
    """Give the slack of a curve to each facet at a corner that another grid rounds off. `groups` numbers the grids."""
    is_at_corner = quads.curved_slack > quads.slack
    if not is_at_corner.any() or groups.min() == groups.max():
        return quads
    facets, order = under_tree(quads.corners, quads.slack, np.unique(groups, return_inverse=True)[1])
    slack = quads.slack.copy()
    for group in np.unique(groups[is_at_corner]):
        ask = np.flatnonzero(is_at_corner & (groups == group))
        corners = quads.corners[ask]
        points = np.concatenate([corners, corners.mean(axis=1, keepdims=True)], axis=1)  # [n, 5, 3]
        normals = np.repeat(unit(area_vectors(corners)), 5, axis=0)
        reach = np.repeat(2 * quads.curved_slack[ask], 5)
        others = choose(groups[order] != group)
        other, distance = nearest_each(facets, others, points.reshape(-1, 3), reach, normals, ALONGSIDE)
        other, distance = other.reshape(-1, 5), distance.reshape(-1, 5)
        runs_alongside = (other >= 0).all(axis=1)
        disagrees = (distance > quads.slack[ask, None] + facets.slack[other]).any(axis=1)
        on_curve = ask[runs_alongside & disagrees]
        slack[on_curve] = quads.curved_slack[on_curve]
    return replace(quads, slack=slack)


def overhangs(facets: Facets, body: Array, is_rim: Array) -> Array:
    """For each facet at a sharp edge, how far one side's rim sticks out past the other's. `body` is each sheet's.

    The two sides of a curved edge end on different polygons, so the nodes of each stick out past the other's chords.
    """
    overhang, rim_length = np.zeros((2, len(is_rim)))
    facet, corner = np.nonzero(is_rim)
    start, end = facets.corners[facet, corner], facets.corners[facet, (corner + 1) % 4]
    np.maximum.at(rim_length, facet, np.linalg.norm(end - start, axis=1))
    onward = unit(np.cross(end - start, facets.normal[facet]))
    # Both ends of each rim edge, and its middle.
    points = np.concatenate([start, end, 0.5 * (start + end)])
    facet, onward = np.tile(facet, 3), np.tile(onward, (3, 1))
    for sheet in np.unique(facets.sheet[facet]):
        ask = np.flatnonzero(facets.sheet[facet] == sheet)
        own = facet[ask]
        rims = choose((rim_length > 0) & (facets.sheet != sheet) & (body[facets.sheet] == body[sheet]))
        reach = np.full(len(ask), RIM_SAG * rim_length.max())
        other, distance = nearest_each(facets, rims, points[ask], reach, -facets.normal[own], BACK_TO_BACK)
        is_near = (other >= 0) & (distance <= RIM_SAG * np.maximum(rim_length[own], rim_length[other]))
        ask, own, other, distance = ask[is_near], own[is_near], other[is_near], distance[is_near]
        # A step back from an overhang leads to the other side. One from the rim of a thin, blunt edge does not.
        back = points[ask] - distance[:, None] * onward[ask]
        _, left = nearest_each(facets, rims, back, distance, -facets.normal[own], BACK_TO_BACK)
        sticks_out = left < 0.7 * distance
        for side in (own, other):
            np.maximum.at(overhang, side[sticks_out], distance[sticks_out])
    return overhang
