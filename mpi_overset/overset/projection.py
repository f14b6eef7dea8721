"""Where two grids describe one curved wall, their facets differ by more than a viscous cell is thick.

A receiver near such a wall is searched for at the same height above the donor's wall as it has above its own.
The grids themselves never move.
"""

import math

import numpy as np

from ..mesh.block import Array
from ..mesh.jit import helper, kernel
from ..mesh.vector import Vector, along, dot, length, row, sub
from .facet_queries import ANY_WAY, choose, nearest_of_all
from .surface import Facets
from .walls import Walls

FULL, FADED = 10.0, 40.0  # heights above the wall, in shifts: all of the shift below the first, none above the second
NEGLIGIBLE = 1e-9  # of a facet's slack: the two walls are one


def shared_walls(walls: Walls, receiver: int, donor: int) -> tuple[Array, Array]:
    """The receiver's facets that the donor's grid describes too, and the donor's facets."""
    components, rules = walls.grid.components, walls.rules
    if components[receiver] == components[donor]:
        ours, theirs = walls.block == receiver, walls.block == donor
    else:
        ours, theirs = walls.component == components[receiver], walls.component == components[donor]
    allowed = donor in rules[receiver].projects_with and receiver in rules[donor].projects_with
    if not (allowed and receiver != donor and ours.any() and theirs.any()):
        return ours & False, theirs
    return walls.twins(ours, theirs, rules[receiver].wall_angle), theirs


def project(facets: Facets, ours: Array, theirs: Array, angle: float, points: Array, parting: float) -> Array:
    """Shift `points` in place from our facets onto theirs, and return how far each moved.

    Where two walls part, a facet that is shared at one corner has drawn away at the others: by up to `parting` widths.
    """
    if not ours.any():
        return np.zeros(len(points))
    radius = np.inf if parting else 2 * FADED * float(facets.slack[ours].max())
    return _shift(facets, choose(ours), choose(theirs), points, radius, math.cos(math.radians(angle)), parting)


@kernel
def _shift(
    facets: Facets, ours: Array, theirs: Array, points: Array, radius: float, cosine: float, parting: float
) -> Array:
    moved = np.zeros(len(points))
    for n in range(len(points)):
        p = row(points, n)
        own, start = nearest_of_all(facets, ours, p, radius, ANY_WAY, -1.0)
        if own < 0:
            continue
        start = _on_bilinear(facets.corners[own], p)
        x = facets.corners[own]
        reach = facets.slack[own] + parting * min(length(sub(row(x, 1), row(x, 0))), length(sub(row(x, 2), row(x, 1))))
        other, _ = nearest_of_all(facets, theirs, start, reach, row(facets.normal, own), cosine)
        if other < 0:
            continue
        shift = sub(_on_bilinear(facets.corners[other], start), start)
        size, height = length(shift), length(sub(p, start))
        sideways = size * size - dot(shift, row(facets.normal, other)) ** 2
        if (
            size > NEGLIGIBLE * facets.slack[own]
            and height < FADED * size
            and sideways < (0.5 * size) ** 2 + (0.01 * facets.slack[own]) ** 2
        ):
            share = min(1.0, (FADED - height / size) / (FADED - FULL))
            points[n, 0], points[n, 1], points[n, 2] = along(p, share, shift)
            moved[n] = share * size
    return moved


@helper
def _on_bilinear(corners: Array, p: Vector) -> Vector:
    """The nearest point of the cell's true face, from which the facet's triangles differ if it is twisted."""
    origin = row(corners, 0)
    a, b = sub(row(corners, 1), origin), sub(row(corners, 3), origin)
    twist = sub(sub(row(corners, 2), row(corners, 3)), a)
    u = v = 0.5
    for _ in range(12):
        du, dv = along(a, v, twist), along(b, u, twist)
        miss = sub(p, along(along(origin, v, b), u, du))
        uu, uv, vv = dot(du, du), dot(du, dv), dot(dv, dv)
        determinant = uu * vv - uv * uv
        if determinant > 1e-20 * uu * vv:
            v = min(max(v + (uu * dot(miss, dv) - uv * dot(miss, du)) / determinant, 0.0), 1.0)
        # One fraction at a time settles the nearest point when it lies on an edge.
        du = along(a, v, twist)
        u = min(max(dot(sub(p, along(origin, v, b)), du) / max(dot(du, du), 1e-300), 0.0), 1.0)
        dv = along(b, u, twist)
        v = min(max(dot(sub(p, along(origin, u, a)), dv) / max(dot(dv, dv), 1e-300), 0.0), 1.0)
    return along(along(origin, u, a), v, along(b, u, twist))
