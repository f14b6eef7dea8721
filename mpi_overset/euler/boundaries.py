"""Boundary conditions. Each is one kernel that fills the two ghost cells behind its faces."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..mesh.block import Array
from ..mesh.jit import inline, kernel
from ..mesh.vector import Vector, along, dot, row
from .gas import PRESSURE


class Faces(NamedTuple):
    cell: Array  # the place of the cell inside each face
    second: Array  # and of the next one in
    outward: Array  # the stride that leads through the face
    normal: Array  # [n, 3] unit, pointing out
    settings: Array  # [n, m]


Fill = Callable[[Array, Faces, Array, float], None]


@dataclass(frozen=True)
class Condition:
    fill: Fill
    closed: bool  # only pressure acts on the face
    defaults: Mapping[str, float]  # its settings, in the order of their columns


CONDITIONS: dict[str, Condition] = {}


def condition(*names: str, closed: bool = False, **defaults: float) -> Callable[[Fill], Fill]:
    def register(function: Fill) -> Fill:
        compiled = kernel(function)
        CONDITIONS.update(dict.fromkeys(names, Condition(compiled, closed, defaults)))
        return compiled

    return register


@inline
def primitives(w: Array, at: int) -> tuple[float, Vector, float]:
    return w[0, at], (w[1, at] / w[0, at], w[2, at] / w[0, at], w[3, at] / w[0, at]), w[PRESSURE, at]


@inline
def set_ghosts(w: Array, faces: Faces, n: int, rho: float, velocity: Vector, p: float, gamma: float) -> None:
    for at in (faces.cell[n] + faces.outward[n], faces.cell[n] + 2 * faces.outward[n]):
        w[0, at], w[1, at], w[2, at], w[3, at] = rho, rho * velocity[0], rho * velocity[1], rho * velocity[2]
        w[4, at], w[PRESSURE, at] = p / (gamma - 1) + 0.5 * rho * dot(velocity, velocity), p


@condition("wall", "axis", closed=True)
def wall(w: Array, faces: Faces, free: Array, gamma: float) -> None:
    """Extrapolate linearly: that gives the wall its pressure, and the first cells their one-sided dissipation."""
    for n in range(len(faces.cell)):
        cell, second, ghost = faces.cell[n], faces.second[n], faces.cell[n] + faces.outward[n]
        for v in range(6):
            w[v, ghost] = 2 * w[v, cell] - w[v, second]
        for v in (0, PRESSURE):
            w[v, ghost] = max(w[v, ghost], 0.2 * w[v, cell])


@condition("symmetry")
def symmetry(w: Array, faces: Faces, free: Array, gamma: float) -> None:
    for n in range(len(faces.cell)):
        normal = row(faces.normal, n)
        for depth, inside in ((1, faces.cell[n]), (2, faces.second[n])):
            ghost, momentum = faces.cell[n] + depth * faces.outward[n], (w[1, inside], w[2, inside], w[3, inside])
            w[1, ghost], w[2, ghost], w[3, ghost] = along(momentum, -2 * dot(momentum, normal), normal)
            w[0, ghost], w[4, ghost], w[PRESSURE, ghost] = w[0, inside], w[4, inside], w[PRESSURE, inside]


@condition("overset")
def overset(w: Array, faces: Faces, free: Array, gamma: float) -> None:
    """The cells here are receivers; the scheme reaches past them only with a single fringe."""
    for n in range(len(faces.cell)):
        for v in range(6):
            w[v, faces.cell[n] + faces.outward[n]] = w[v, faces.cell[n] + 2 * faces.outward[n]] = w[v, faces.cell[n]]


@condition("farfield")
def farfield(w: Array, faces: Faces, free: Array, gamma: float) -> None:
    """Riemann invariants normal to the face; entropy and tangential velocity come from upstream."""
    outside = free[0], (free[1], free[2], free[3]), free[PRESSURE]
    for n in range(len(faces.cell)):
        normal, inside = row(faces.normal, n), primitives(w, faces.cell[n])
        un_inside, un_outside = dot(inside[1], normal), dot(outside[1], normal)
        c_inside = math.sqrt(gamma * inside[2] / inside[0])
        if un_outside <= -1:
            rho, velocity, p = outside
        elif un_inside >= c_inside:
            rho, velocity, p = inside
        else:
            leaving, entering = un_inside + 2 * c_inside / (gamma - 1), un_outside - 2 / (gamma - 1)
            un, c = 0.5 * (leaving + entering), max(0.25 * (gamma - 1) * (leaving - entering), 0.05)
            rho, velocity, p = inside if un > 0 else outside
            rho *= (c * c * rho / (gamma * p)) ** (1 / (gamma - 1))
            velocity, p = along(velocity, un - dot(velocity, normal), normal), rho * c * c / gamma
        set_ghosts(w, faces, n, rho, velocity, p, gamma)


@condition("outflow", pressure=1.0)
def outflow(w: Array, faces: Faces, free: Array, gamma: float) -> None:
    """A static pressure, wherever the flow leaves below the speed of sound."""
    for n in range(len(faces.cell)):
        normal = row(faces.normal, n)
        rho, velocity, p = primitives(w, faces.cell[n])
        c = math.sqrt(gamma * p / rho)
        if dot(velocity, normal) < c:
            ratio = faces.settings[n, 0] * free[PRESSURE] / p
            velocity = along(velocity, 2 * c * (1 - ratio ** (0.5 - 0.5 / gamma)) / (gamma - 1), normal)
            rho, p = rho * ratio ** (1 / gamma), p * ratio
        set_ghosts(w, faces, n, rho, velocity, p, gamma)


@condition("inflow", total_pressure=1.0, total_temperature=1.0)
def inflow(w: Array, faces: Faces, free: Array, gamma: float) -> None:
    """Total pressure and temperature, normal to the face; a supersonic free stream enters at its own Mach number."""
    stream = free[1], free[2], free[3]
    stagnation = 1 + 0.5 * (gamma - 1) * dot(stream, stream)
    for n in range(len(faces.cell)):
        normal = row(faces.normal, n)
        rho, velocity, p = primitives(w, faces.cell[n])
        c0_squared = faces.settings[n, 1] * stagnation
        if dot(stream, normal) <= -1:
            velocity = along((0.0, 0.0, 0.0), math.sqrt(faces.settings[n, 1]), stream)
        else:
            leaving = dot(velocity, normal) + 2 * math.sqrt(gamma * p / rho) / (gamma - 1)
            root = math.sqrt(max(c0_squared * (gamma + 1) / (gamma - 1) - 0.5 * (gamma - 1) * leaving**2, 0.0))
            speed = 2 * (leaving + root) / (gamma + 1) - leaving
            velocity = along((0.0, 0.0, 0.0), -min(max(speed, 0.0), math.sqrt(2 * c0_squared / (gamma + 1))), normal)
        c_squared = c0_squared - 0.5 * (gamma - 1) * dot(velocity, velocity)
        p = faces.settings[n, 0] * free[PRESSURE] * (stagnation * c_squared / c0_squared) ** (gamma / (gamma - 1))
        set_ghosts(w, faces, n, gamma * p / c_squared, velocity, p, gamma)
