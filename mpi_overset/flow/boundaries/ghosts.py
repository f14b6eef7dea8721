"""What the conditions' kernels share: reading the flow at a face, and filling the two ghost cells behind it.

At an opening the second ghost cell holds the state on the face itself, and that state's flux is the face's flux.
"""

import math

from ...core.arrays import Array
from ...core.jit import helper, inline, kernel
from ...core.simd import prefetch
from ...core.vector import Vector, along, dot, row, sub
from ...fv.geometry import Faces
from ..fluxes.interface import Waves
from ..state import DENSITY, ENERGY, FLOW_ROWS, PRESSURE, X_MOMENTUM, Y_MOMENTUM, Z_MOMENTUM

Primitives = tuple[float, Vector, float]  # density, velocity, pressure
ZERO = (0.0, 0.0, 0.0)
FACES_AHEAD = 8
LEAST_GHOST = 0.2  # of the density and the pressure of the cell inside


@inline
def momentum(w: Array, at: int) -> Vector:
    return w[X_MOMENTUM, at], w[Y_MOMENTUM, at], w[Z_MOMENTUM, at]


@inline
def set_momentum(w: Array, at: int, value: Vector) -> None:
    w[X_MOMENTUM, at], w[Y_MOMENTUM, at], w[Z_MOMENTUM, at] = value


@inline
def primitives(w: Array, at: int) -> Primitives:
    rho = w[DENSITY, at]
    x, y, z = momentum(w, at)
    return rho, (x / rho, y / rho, z / rho), w[PRESSURE, at]


@inline
def speed_of_sound(state: Primitives, gamma: float) -> float:
    rho, _, p = state
    return math.sqrt(gamma * p / rho)


@inline
def normal_velocity(state: Primitives, normal: Vector) -> float:
    return dot(state[1], normal)


@inline
def prefetch_face(w: Array, faces: Faces, n: int) -> None:
    """Where faces end the rows, each has cache lines of its own."""
    later = min(n + FACES_AHEAD, len(faces.cell) - 1)
    for v in range(FLOW_ROWS):
        prefetch(w, v, faces.cell[later])
        prefetch(w, v, faces.cell[later] + faces.outward[later])


@inline
def extrapolate(w: Array, faces: Faces, n: int) -> None:
    """The first ghost cell, linearly: that gives a wall its pressure, and the first cells one-sided dissipation."""
    prefetch_face(w, faces, n)
    cell, second = faces.cell[n], faces.second[n]
    ghost = cell + faces.outward[n]
    for v in range(FLOW_ROWS):
        w[v, ghost] = 2 * w[v, cell] - w[v, second]
    for v in (DENSITY, PRESSURE):
        w[v, ghost] = max(w[v, ghost], LEAST_GHOST * w[v, cell])


@helper
def interior_state(w: Array, faces: Faces, n: int) -> Primitives:
    """The flow inside, extrapolated to the face; less of the way where it changes sharply."""
    rho, velocity, p = primitives(w, faces.cell[n])
    rho2, velocity2, p2 = primitives(w, faces.second[n])
    change = sub(velocity, velocity2)
    reach = 0.5 / (1 + 100 * ((1 - rho2 / rho) ** 2 + (1 - p2 / p) ** 2 + dot(change, change)))
    return rho + reach * (rho - rho2), along(velocity, reach, change), p + reach * (p - p2)


@helper
def set_face(w: Array, faces: Faces, n: int, state: Primitives, gamma: float) -> None:
    """Fill both ghost cells of an opening's face, which has this state."""
    extrapolate(w, faces, n)
    rho, velocity, p = state
    at = faces.cell[n] + 2 * faces.outward[n]
    w[DENSITY, at] = rho
    set_momentum(w, at, (rho * velocity[0], rho * velocity[1], rho * velocity[2]))
    w[ENERGY, at] = p / (gamma - 1) + 0.5 * rho * dot(velocity, velocity)
    w[PRESSURE, at] = p


@inline
def isentropic_state(state: Primitives, c: float, un: float, normal: Vector, gamma: float) -> Primitives:
    """The same entropy and tangential velocity, at another speed of sound and normal velocity."""
    rho, velocity, p = state
    rho *= (c * c * rho / (gamma * p)) ** (1 / (gamma - 1))
    return rho, along(velocity, un - dot(velocity, normal), normal), rho * c * c / gamma


@inline
def wave_factor(un: float, c: float, beta: float) -> float:
    """k in the outgoing invariant un + 2 k c / (gamma - 1): 1 for sound, and about 1 / beta with preconditioning."""
    lag = 0.5 * (1 - beta * beta) * un
    return c / (lag + math.sqrt(lag * lag + beta * beta * c * c))


@inline
def on_outgoing_wave(inside: Primitives, c: float, normal: Vector, waves: Waves) -> Primitives:
    """The state with speed of sound c that keeps the outgoing Riemann invariant un + 2 k c / (gamma - 1).

    The face chokes, and does not pass it faster than sound.
    """
    gamma = waves.gamma
    un, c_inside = normal_velocity(inside, normal), speed_of_sound(inside, gamma)
    slope = 2 * wave_factor(un, c_inside, waves.beta) / (gamma - 1)
    invariant = un + slope * c_inside
    c = max(c, invariant / (1 + slope))
    return isentropic_state(inside, c, invariant - slope * c, normal, gamma)


@helper
def from_reservoir(
    inside: Primitives, p0: float, c0_squared: float, direction: Vector, normal: Vector, waves: Waves
) -> Primitives:
    """The speed q at which the outgoing Riemann invariant meets c^2 + (gamma - 1) q^2 / 2 = c0^2; at most sonic."""
    gamma = waves.gamma
    half = 0.5 * (gamma - 1)
    un, c_inside, c0 = normal_velocity(inside, normal), speed_of_sound(inside, gamma), math.sqrt(c0_squared)
    # The outgoing invariant, written for the entropy of the gas that enters, is c = a + b q.
    ratio = c_inside / c0 * (p0 / inside[2]) ** (half / gamma)
    slope = half / wave_factor(un, c_inside, waves.beta)
    a = (slope * un + c_inside) / ratio
    b = slope * -dot(direction, normal) / ratio
    speed = (math.sqrt(max(c0_squared * (b * b + half) - half * a * a, 0.0)) - a * b) / (b * b + half)
    speed = min(speed, c0 / math.sqrt(1 + half))
    if speed < 0:  # the flow backs out against the total pressure
        return on_outgoing_wave(inside, c0 * ratio, normal, waves)
    c_squared = c0_squared - half * speed * speed
    p = p0 * (c_squared / c0_squared) ** (gamma / (gamma - 1))
    return gamma * p / c_squared, along(ZERO, speed, direction), p


@kernel
def add_opening_fluxes(w: Array, faces: Faces, speeds: Array, out: Array) -> None:
    """The interior scheme has put the mean pressure on these faces. Replace it with the face state's Euler flux.

    The faces move outward at these `speeds`.
    """
    for n in range(len(faces.cell)):
        cell = faces.cell[n]
        ghost, face = cell + faces.outward[n], cell + 2 * faces.outward[n]
        area = along(ZERO, faces.area[n], row(faces.normal, n))
        swept = speeds[n] * faces.area[n]
        volume_flow = normal_velocity(primitives(w, face), area) - swept
        excess = w[PRESSURE, face] - 0.5 * (w[PRESSURE, cell] + w[PRESSURE, ghost])
        out[DENSITY, cell] += volume_flow * w[DENSITY, face]
        for m in range(3):
            out[X_MOMENTUM + m, cell] += volume_flow * w[X_MOMENTUM + m, face] + excess * area[m]
        out[ENERGY, cell] += volume_flow * (w[ENERGY, face] + w[PRESSURE, face]) + excess * swept
