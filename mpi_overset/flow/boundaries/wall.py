"""A slip wall; and an axis, which is a wall of no area.

Nothing passes, and the pressure on the face is the mean of the cell's and its ghost's.
"""

import math

from ...core.arrays import Array
from ...core.jit import inline, kernel
from ...core.vector import dot, row, sub
from ...fv.geometry import Faces
from ..fluxes.interface import Waves
from ..state import DENSITY, ENERGY, FLOW_ROWS, PRESSURE
from .condition import REFLECTING, Condition
from .ghosts import LEAST_GHOST, extrapolate, momentum

ROUGH = 0.15  # the range of pressure in the first three cells, over their sum, at which a parabola is half trusted
TIGHT = 0.11  # and the change of momentum between the first two, over the momentum: about curvature times cell height


@kernel
def slip_wall(w: Array, faces: Faces, waves: Waves) -> None:
    """For a central scheme the ghost is linear, so the face has the pressure (3 p[1] - p[2]) / 2.

    An upwind scheme would show that ghost's error, as a layer of entropy round a tight nose. It gets a better one.
    """
    for n in range(len(faces.cell)):
        extrapolate(w, faces, n)
        if waves.is_upwind:
            _bend_and_reflect(w, faces, n, waves)


@inline
def _bend_and_reflect(w: Array, faces: Faces, n: int, waves: Waves) -> None:
    """Put the ghost on a parabola through three cells, as far as that is to be trusted.

    Then add to the face's pressure rho beta c un: the wave that stops whatever normal velocity is left on it.
    """
    cell, second, third = faces.cell[n], faces.second[n], faces.third[n]
    ghost = cell + faces.outward[n]
    p1 = w[PRESSURE, cell]
    if third != second:
        trust = _trust_in_parabola(w, cell, second, third, waves)
        for v in range(FLOW_ROWS):
            w[v, ghost] += trust * (w[v, cell] - 2 * w[v, second] + w[v, third])
    normal = row(faces.normal, n)
    mass_flux = 0.5 * (dot(momentum(w, cell), normal) + dot(momentum(w, ghost), normal))
    c = math.sqrt(waves.gamma * p1 / w[DENSITY, cell])
    p = max(w[PRESSURE, ghost] + 2 * waves.beta * c * mass_flux, LEAST_GHOST * p1)
    w[ENERGY, ghost] += w[PRESSURE, ghost] - p  # which keeps the total enthalpy
    w[PRESSURE, ghost] = p
    w[DENSITY, ghost] = max(w[DENSITY, ghost], LEAST_GHOST * w[DENSITY, cell])


@inline
def _trust_in_parabola(w: Array, cell: int, second: int, third: int, waves: Waves) -> float:
    """From 0 to 1. It is low where a shock lies among the cells, and also where they resolve the wall's curve well.

    There a linear ghost loses very little total pressure. That small loss is what keeps a smooth body, such as a
    cylinder, from winding up a circulation. A supersonic flow has no need of it.
    """
    p1, p2, p3 = w[PRESSURE, cell], w[PRESSURE, second], w[PRESSURE, third]
    roughness = (max(p1, p2, p3) - min(p1, p2, p3)) / (ROUGH * (p1 + p2 + p3))
    own = momentum(w, cell)
    change = sub(own, momentum(w, second))
    sonic = waves.gamma * p1 * w[DENSITY, cell]  # the square of the momentum at Mach 1
    at_rest = (waves.beta / 2) ** 2 * sonic  # the stream's own, which keeps a stagnation point from seeming tight
    tightness = dot(change, change) / (TIGHT**2 * (dot(own, own) + at_rest))
    tightness += (dot(own, own) / sonic) ** 4
    return tightness**3 / ((1 + tightness**3) * (1 + roughness**4))


@kernel
def axis(w: Array, faces: Faces, waves: Waves) -> None:
    for n in range(len(faces.cell)):
        extrapolate(w, faces, n)


WALL = Condition(name="wall", fill=slip_wall, response=REFLECTING)
AXIS = Condition(name="axis", fill=axis, response=REFLECTING)
