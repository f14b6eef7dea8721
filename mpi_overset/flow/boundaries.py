"""Boundary conditions. Each is one kernel that fills the ghost cells behind its faces.

At an opening the second ghost cell holds the state on the face itself, and that state's flux is the face's flux.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..core.arrays import Array
from ..core.jit import helper, inline, kernel
from ..core.simd import prefetch
from ..core.vector import Vector, along, dot, row, sub
from .gas import PRESSURE

Primitives = tuple[float, Vector, float]  # density, velocity, pressure
NONE = (0.0, 0.0, 0.0)
FACES_AHEAD = 8


class Faces(NamedTuple):
    cell: Array  # the place of the cell inside each face
    second: Array  # and of the next one in
    outward: Array  # the stride that leads through the face
    normal: Array  # [n, 3] unit, pointing out
    area: Array
    settings: Array  # [n, m], as each condition describes


Fill = Callable[[Array, Faces, float], None]


@dataclass(frozen=True)
class Condition:
    fill: Fill
    is_opening: bool
    central: bool  # the interior scheme runs across the face
    # How the ghost's pressure, normal velocity and the rest follow the cell's, for the implicit smoother.
    response: Vector


CONDITIONS: dict[str, Condition] = {}


def condition(
    *names: str, opening: bool = False, central: bool = False, response: Vector = NONE
) -> Callable[[Fill], Fill]:
    def register(function: Fill) -> Fill:
        compiled = kernel(function)
        CONDITIONS.update(dict.fromkeys(names, Condition(compiled, opening, central, response)))
        return compiled

    return register


@inline
def primitives(w: Array, at: int) -> Primitives:
    return w[0, at], (w[1, at] / w[0, at], w[2, at] / w[0, at], w[3, at] / w[0, at]), w[PRESSURE, at]


@inline
def _fetch_ahead(w: Array, faces: Faces, n: int) -> None:
    """Where faces end the rows, each has cache lines of its own."""
    later = min(n + FACES_AHEAD, len(faces.cell) - 1)
    for v in range(6):
        prefetch(w, v, faces.cell[later])
        prefetch(w, v, faces.cell[later] + faces.outward[later])


@inline
def _extrapolate(w: Array, faces: Faces, n: int) -> None:
    """The first ghost cell, linearly: that gives a wall its pressure, and the first cells one-sided dissipation."""
    _fetch_ahead(w, faces, n)
    cell, second, ghost = faces.cell[n], faces.second[n], faces.cell[n] + faces.outward[n]
    for v in range(6):
        w[v, ghost] = 2 * w[v, cell] - w[v, second]
    for v in (0, PRESSURE):
        w[v, ghost] = max(w[v, ghost], 0.2 * w[v, cell])


@helper
def arriving(w: Array, faces: Faces, n: int) -> Primitives:
    """The flow inside, carried to the face; less of the way where it changes sharply."""
    (rho, velocity, p), (rho2, velocity2, p2) = primitives(w, faces.cell[n]), primitives(w, faces.second[n])
    change = sub(velocity, velocity2)
    share = 0.5 / (1 + 100 * ((1 - rho2 / rho) ** 2 + (1 - p2 / p) ** 2 + dot(change, change)))
    return rho + share * (rho - rho2), along(velocity, share, change), p + share * (p - p2)


@helper
def _set_face(w: Array, faces: Faces, n: int, state: Primitives, gamma: float) -> None:
    _extrapolate(w, faces, n)
    rho, velocity, p = state
    at = faces.cell[n] + 2 * faces.outward[n]
    w[0, at], w[1, at], w[2, at], w[3, at] = rho, rho * velocity[0], rho * velocity[1], rho * velocity[2]
    w[4, at], w[PRESSURE, at] = p / (gamma - 1) + 0.5 * rho * dot(velocity, velocity), p


@kernel
def add_opening_fluxes(w: Array, faces: Faces, out: Array) -> None:
    """The interior scheme has put the mean pressure on these faces; replace it with the whole flux."""
    for n in range(len(faces.cell)):
        cell, face = faces.cell[n], faces.cell[n] + 2 * faces.outward[n]
        vector = along(NONE, faces.area[n], row(faces.normal, n))
        volume = dot(primitives(w, face)[1], vector)
        excess = w[PRESSURE, face] - 0.5 * (w[PRESSURE, cell] + w[PRESSURE, cell + faces.outward[n]])
        out[0, cell] += volume * w[0, face]
        for m in range(3):
            out[1 + m, cell] += volume * w[1 + m, face] + excess * vector[m]
        out[4, cell] += volume * (w[4, face] + w[PRESSURE, face])


@condition("wall", "axis", response=(1.0, -1.0, 1.0))
def wall(w: Array, faces: Faces, gamma: float) -> None:
    for n in range(len(faces.cell)):
        _extrapolate(w, faces, n)


@condition("symmetry", central=True, response=(1.0, -1.0, 1.0))
def symmetry(w: Array, faces: Faces, gamma: float) -> None:
    for n in range(len(faces.cell)):
        _fetch_ahead(w, faces, n)
        normal = row(faces.normal, n)
        for depth, inside in ((1, faces.cell[n]), (2, faces.second[n])):
            ghost, momentum = faces.cell[n] + depth * faces.outward[n], (w[1, inside], w[2, inside], w[3, inside])
            w[1, ghost], w[2, ghost], w[3, ghost] = along(momentum, -2 * dot(momentum, normal), normal)
            w[0, ghost], w[4, ghost], w[PRESSURE, ghost] = w[0, inside], w[4, inside], w[PRESSURE, inside]


@condition("overset", central=True)
def overset(w: Array, faces: Faces, gamma: float) -> None:
    """The cells here are receivers; the scheme reaches past them only with a single fringe."""
    for n in range(len(faces.cell)):
        for v in range(6):
            w[v, faces.cell[n] + faces.outward[n]] = w[v, faces.cell[n] + 2 * faces.outward[n]] = w[v, faces.cell[n]]


@condition("periodic", central=True, response=(1.0, 1.0, 1.0))
def periodic(w: Array, faces: Faces, gamma: float) -> None:
    """The exchange fills these ghosts. Across a thin wedge they follow the cell, which the smoother must know."""


@inline
def _at_sound_speed(state: Primitives, c: float, un: float, normal: Vector, gamma: float) -> Primitives:
    """The same entropy and tangential velocity, at another speed of sound and normal velocity."""
    rho, velocity, p = state
    rho *= (c * c * rho / (gamma * p)) ** (1 / (gamma - 1))
    return rho, along(velocity, un - dot(velocity, normal), normal), rho * c * c / gamma


@condition("farfield", "source", opening=True)
def farfield(w: Array, faces: Faces, gamma: float) -> None:
    """Riemann invariants normal to the face. Settings: the density, velocity and pressure outside."""
    for n in range(len(faces.cell)):
        given, normal, inside = faces.settings[n], row(faces.normal, n), arriving(w, faces, n)
        outside = given[0], (given[1], given[2], given[3]), given[4]
        un_inside, c_inside = dot(inside[1], normal), math.sqrt(gamma * inside[2] / inside[0])
        un_outside, c_outside = dot(outside[1], normal), math.sqrt(gamma * outside[2] / outside[0])
        if un_outside <= -c_outside:
            state = outside
        elif un_inside >= c_inside:
            state = inside
        else:
            leaving, entering = un_inside + 2 * c_inside / (gamma - 1), un_outside - 2 * c_outside / (gamma - 1)
            # A jet or a wake differs in entropy: weigh the two sides so that they meet at one pressure.
            ratio = c_inside / c_outside * (outside[2] / inside[2]) ** (0.5 - 0.5 / gamma)
            un = (leaving + ratio * entering) / (1 + ratio)
            c = max(0.5 * (gamma - 1) * (leaving - un), 0.05 * c_inside)
            state = _at_sound_speed(inside if un > 0 else outside, c if un > 0 else c / ratio, un, normal, gamma)
        _set_face(w, faces, n, state, gamma)


@inline
def _leaving(inside: Primitives, c: float, normal: Vector, gamma: float) -> Primitives:
    """The state at speed of sound c on the wave that leaves; the face chokes rather than pass it faster than sound."""
    un, c_inside = dot(inside[1], normal), math.sqrt(gamma * inside[2] / inside[0])
    invariant = un + 2 * c_inside / (gamma - 1)
    c = max(c, invariant * (gamma - 1) / (gamma + 1))
    return _at_sound_speed(inside, c, invariant - 2 * c / (gamma - 1), normal, gamma)


@condition("outflow", opening=True, response=(-0.5, 0.5, 0.0))
def outflow(w: Array, faces: Faces, gamma: float) -> None:
    """Settings: the static pressure. A supersonic flow feels it only if it would drive a shock in."""
    for n in range(len(faces.cell)):
        normal, state = row(faces.normal, n), arriving(w, faces, n)
        c, ratio = math.sqrt(gamma * state[2] / state[0]), faces.settings[n, 0] / state[2]
        mach = dot(state[1], normal) / c
        if mach < 1 or ratio > 1 + 2 * gamma * (mach * mach - 1) / (gamma + 1):
            state = _leaving(state, c * ratio ** (0.5 - 0.5 / gamma), normal, gamma)
        _set_face(w, faces, n, state, gamma)


@condition("sink", opening=True, response=(0.5, -0.5, 0.0))
def sink(w: Array, faces: Faces, gamma: float) -> None:
    """Settings: the Mach number normal to the face."""
    for n in range(len(faces.cell)):
        normal, state = row(faces.normal, n), arriving(w, faces, n)
        un, c, mach = dot(state[1], normal), math.sqrt(gamma * state[2] / state[0]), faces.settings[n, 0]
        if mach < 1 or un < c:
            state = _leaving(state, (un + 2 * c / (gamma - 1)) / (mach + 2 / (gamma - 1)), normal, gamma)
        _set_face(w, faces, n, state, gamma)


@condition("inflow", opening=True)
def inflow(w: Array, faces: Faces, gamma: float) -> None:
    """Settings: the total pressure, the square of the total speed of sound, and the direction."""
    half = 0.5 * (gamma - 1)
    for n in range(len(faces.cell)):
        given, normal = faces.settings[n], row(faces.normal, n)
        direction, (rho, velocity, p) = (given[2], given[3], given[4]), arriving(w, faces, n)
        inward, c0, c_inside = -dot(direction, normal), math.sqrt(given[1]), math.sqrt(gamma * p / rho)
        # The wave that leaves, written for the entropy of the gas that enters.
        ratio = c_inside / c0 * (given[0] / p) ** (half / gamma)
        a, b = (half * dot(velocity, normal) + c_inside) / ratio, half * inward / ratio  # c = a + b speed
        speed = (math.sqrt(max(given[1] * (b * b + half) - half * a * a, 0.0)) - a * b) / (b * b + half)
        speed = min(speed, c0 / math.sqrt(1 + half))
        if speed < 0:  # the flow backs out against the total pressure
            state = _leaving((rho, velocity, p), c0 * ratio, normal, gamma)
        else:
            c_squared = given[1] - half * speed * speed
            p = given[0] * (c_squared / given[1]) ** (gamma / (gamma - 1))
            state = gamma * p / c_squared, along(NONE, speed, direction), p
        _set_face(w, faces, n, state, gamma)
