"""The trilinear map of a cell, and its inverse.

A point's coordinates (u, v, w) in a cell are called its fractions. Inside the cell each runs from 0 to 1.
"""

import itertools

import numpy as np

from ...core.arrays import Array
from ...core.jit import helper, inline
from ...core.vector import Vector, add, along, cross, dot, sub
from ...mesh.geometry import corners

CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))  # the index steps to a cell's corners; k runs fastest
LOST = 1e30  # the fractions of a point that Newton's method could not reach


def weights(fractions: Array) -> Array:
    """The weights [n, 8] of CORNERS at fractions [n, 3]."""
    return np.where(CORNERS, fractions[:, None], 1 - fractions[:, None]).prod(axis=2)


@inline
def corner_steps(n: int) -> tuple[int, int, int]:
    """CORNERS[n], for kernels."""
    return n >> 2, (n >> 1) & 1, n & 1


@inline
def weight(f: Vector, a: int, b: int, c: int) -> float:
    """The weight at fractions f of the corner that is a, b and c steps from the lowest."""
    return (f[0] if a else 1 - f[0]) * (f[1] if b else 1 - f[1]) * (f[2] if c else 1 - f[2])


@inline
def overshoot(f: Vector) -> float:
    """How far outside the cell these fractions are; negative inside."""
    return max(abs(f[0] - 0.5), abs(f[1] - 0.5), abs(f[2] - 0.5)) - 0.5


@helper
def invert(xyz: Array, i: int, j: int, k: int, p: Vector, reach: float) -> Vector:
    """The fractions of p in a cell; only a first estimate once they overshoot by `reach`.

    Newton's method, with Cramer's rule for each step, solves
        p = x0 + a u + b v + c w + ab u v + ac u w + bc v w + abc u v w.
    """
    x = corners(xyz, i, j, k)
    target = sub(p, x[0])
    a, b, c = sub(x[1], x[0]), sub(x[2], x[0]), sub(x[4], x[0])
    ab, ac, bc = sub(sub(x[3], x[2]), a), sub(sub(x[5], x[4]), a), sub(sub(x[6], x[4]), b)
    abc = sub(sub(sub(x[7], x[6]), sub(x[5], x[4])), ab)
    converged = 1e-29 * max(dot(a, a), dot(b, b), dot(c, c))  # the squared residual
    u = v = w = 0.5
    for step in range(40):
        # The columns of the Jacobian.
        twist = along(ac, v, abc)
        du = along(along(a, v, ab), w, twist)
        dv = along(along(b, u, ab), w, along(bc, u, abc))
        dw = along(along(c, v, bc), u, twist)
        residual = sub(target, along(along(along((0.0, 0.0, 0.0), v, along(b, w, bc)), w, c), u, du))
        if dot(residual, residual) <= converged:
            return u, v, w
        vw, wu, uv = cross(dv, dw), cross(dw, du), cross(du, dv)
        determinant = dot(du, vw)
        areas = dot(vw, vw) + dot(wu, wu) + dot(uv, uv)
        if determinant * determinant < 1e-24 * areas * dot(add(du, dv), add(du, dv)):
            break
        move = dot(residual, vw) / determinant, dot(residual, wu) / determinant, dot(residual, uv) / determinant
        u, v, w = u + move[0], v + move[1], w + move[2]
        if dot(move, move) < 1e-14 or (step > 0 and overshoot((u, v, w)) > reach):
            return u, v, w
    # On a collapsed edge the map is singular, and any fraction round the edge will do.
    return (u, v, w) if dot(residual, residual) <= 1e11 * converged else (LOST, LOST, LOST)
