"""Tell a corner of a wall from a curve that its grid does not resolve, such as a thin nose with two cells round it.

One grid alone cannot tell. But two grids agree on a true corner, and each cuts across a curve in its own way.
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...mesh.geometry import unit
from .facet_queries import choose, nearest_each
from .surface import Quads, area_vectors, under_tree

ALONGSIDE = 0.3  # the cosine of the widest angle, about 70 degrees, between two grids' facets on such a curve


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
