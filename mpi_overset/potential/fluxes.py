"""The kernels of the full-potential equation, div(rho u) = 0.

The velocity u is the free stream's plus the gradient of the potential, and the density follows from it isentropically.
In supersonic flow the density is biased upwind, which captures shocks.
"""

from typing import NamedTuple

import numpy as np

from ..core import vector
from ..core.arrays import Array
from ..core.jit import inline, kernel
from ..core.simd import WIDTH, SimdFloat, SimdVector, load, maximum, prefetch, store, where_positive
from ..core.vector import Vector, length, sub
from ..fv.domain import BoundaryFaces
from ..fv.layout import FIRST, LAST, STRIDES
from .cells import AREA, CONDUCTANCE, FACE_ROWS, SKEW, column

# The rows of a flow array. GRADIENT is the first of three, and UPWIND is the fraction of the density taken from upwind.
POTENTIAL, GRADIENT, C_SQUARED, UPWIND, FLOW_ROWS = 0, 1, 4, 5, 6
MOST_MACH = 2.2  # beyond this the density falls no further, so that a sharp corner makes no vacuum
AHEAD = 128  # places; a face reads more streams than the processor can follow by itself


class Gas(NamedTuple):
    stream: Vector
    gamma: float
    upwinding: float  # C in the fraction C (1 - onset / M^2) of the density that is taken from upwind
    onset: float


@inline
def _triple(rows: Array, first: int, at: int) -> SimdVector:
    return load(rows, first, at), load(rows, first + 1, at), load(rows, first + 2, at)


@inline
def _dot(a: SimdVector, b: SimdVector) -> SimdFloat:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def _prefetch_rows(rows: Array, at: int) -> None:
    for row in range(len(rows)):
        prefetch(rows, row, at + AHEAD)


@kernel
def differences(spans: Array, flow: Array, steps: Array) -> None:
    """Of the potential across each direction's low faces."""
    for span in spans:
        for at in range(span[FIRST], span[LAST], WIDTH):
            own = load(flow, POTENTIAL, at)
            for direction in range(3):
                store(steps, direction, at, own - load(flow, POTENTIAL, at - span[STRIDES + direction]))


@kernel
def velocities(spans: Array, computed: Array, gradient: Array, steps: Array, gas: Gas, flow: Array) -> None:
    """In each computed cell: the gradient, c^2 = 1 - (gamma - 1) (u^2 - M^2) / 2, and the upwinding."""
    half, mach_squared = 0.5 * (gas.gamma - 1), _dot(gas.stream, gas.stream)
    least = (1 + half * mach_squared) / (1 + half * MOST_MACH**2)
    for span in spans:
        for at in range(span[FIRST], span[LAST], WIDTH):
            _prefetch_rows(gradient, at)
            _prefetch_rows(flow, at)
            live = load(computed, 0, at)
            x = y = z = 0.0 * live
            for direction in range(3):
                across = load(steps, direction, at) + load(steps, direction, at + span[STRIDES + direction])
                normal = _triple(gradient, 3 * direction, at)
                x, y, z = x + across * normal[0], y + across * normal[1], z + across * normal[2]
            excess = _dot((x, y, z), (x, y, z)) + 2.0 * _dot((x, y, z), gas.stream)  # of the speed squared
            c_squared = maximum(1.0 - half * excess, least)
            upwind = gas.upwinding * (
                1.0 - gas.onset * c_squared / maximum(mach_squared + excess, gas.onset * c_squared)
            )
            for row, value in enumerate((x, y, z, c_squared, upwind)):
                store(flow, GRADIENT + row, at, where_positive(live, value, load(flow, GRADIENT + row, at)))


def densities(flow: Array, gamma: float, density: Array) -> None:
    """rho = (c^2)^(1 / (gamma - 1)). In air the power is 2.5, for which a root is several times quicker."""
    if gamma == 1.4:
        _air_densities(flow[C_SQUARED], density[0])
    else:
        np.power(flow[C_SQUARED], 1 / (gamma - 1), out=density[0])


@kernel
def _air_densities(c_squared: Array, density: Array) -> None:
    for at in range(len(c_squared)):
        density[at] = c_squared[at] ** 2 * np.sqrt(c_squared[at])


@kernel
def mass_fluxes(spans: Array, faces: Array, flow: Array, density: Array, gas: Gas, steps: Array) -> None:
    """rho u . S on each face, in place of the differences.

    The free stream's own flux is left out, as it sums to nothing round a cell.
    """
    for span in spans:
        for at in range(span[FIRST], span[LAST], WIDTH):
            _prefetch_rows(flow, at)
            _prefetch_rows(steps, at)
            _prefetch_rows(faces, at)
            own, here = _triple(flow, GRADIENT, at), load(density, 0, at)
            for direction in range(3 if span[STRIDES + 2] else 2):
                stride, row = span[STRIDES + direction], FACE_ROWS * direction
                skew = _triple(faces, row + SKEW, at)
                free = _dot(_triple(faces, row + AREA, at), gas.stream)
                volume = load(faces, row + CONDUCTANCE, at) * load(steps, direction, at)
                volume += 0.5 * (_dot(own, skew) + _dot(_triple(flow, GRADIENT, at - stride), skew))
                before = load(density, 0, at - stride)
                forward = load(flow, UPWIND, at - stride) * (load(density, 0, at - 2 * stride) - here)
                backward = load(flow, UPWIND, at) * (load(density, 0, at + stride) - before)
                rho = 0.5 * (before + here + where_positive(free + volume, forward, backward))
                store(steps, direction, at, (rho - 1.0) * free + rho * volume)


@kernel
def net_outflow(spans: Array, fluxes: Array, out: Array) -> None:
    """The sum of the mass fluxes out of each cell."""
    for span in spans:
        for at in range(span[FIRST], span[LAST], WIDTH):
            net = load(fluxes, 0, at + span[STRIDES]) - load(fluxes, 0, at)
            for direction in (1, 2):
                net += load(fluxes, direction, at + span[STRIDES + direction]) - load(fluxes, direction, at)
            store(out, 0, at, net)


@kernel
def conserved(flow: Array, density: Array, gas: Gas, w: Array) -> None:
    """The flow as the Euler solver stores it: density, momenta, total energy and pressure."""
    for at in range(0, w.shape[1] - WIDTH + 1, WIDTH):
        rho = load(density, 0, at)
        x, y, z = _triple(flow, GRADIENT, at)
        velocity = x + gas.stream[0], y + gas.stream[1], z + gas.stream[2]
        p = rho * load(flow, C_SQUARED, at) / gas.gamma
        energy = p / (gas.gamma - 1) + 0.5 * rho * _dot(velocity, velocity)
        for row, value in enumerate((rho, rho * velocity[0], rho * velocity[1], rho * velocity[2], energy, p)):
            store(w, row, at, value)


@kernel
def extrapolate_to_walls(pressure: Array, computed: Array, centres: Array, walls: BoundaryFaces) -> None:
    """By a parabola through three cells, into the ghosts. A line misses the suction on a nose, and shows drag."""
    for n, first in enumerate(walls.cell):
        second, third = first - walls.outward[n], first - 2 * walls.outward[n]
        if computed[first] > 0 and computed[second] > 0:
            near = length(sub(column(centres, 0, first), vector.row(walls.centre, n)))
            step = length(sub(column(centres, 0, second), column(centres, 0, first)))
            next_step = length(sub(column(centres, 0, third), column(centres, 0, second)))
            slope = (pressure[first] - pressure[second]) / step
            bend = (slope - (pressure[second] - pressure[third]) / next_step) * (near + step) / (step + next_step)
            rise = near * (slope + max(-abs(slope), min(bend, abs(slope))))
            pressure[first + walls.outward[n]] = pressure[first] + 2 * max(rise, -0.4 * pressure[first])


@kernel
def copy_to_ghosts(flow: Array, cells: Array, ghosts: Array) -> None:
    """All but the potential."""
    for row in range(GRADIENT, len(flow)):
        for n in range(len(cells)):
            flow[row, ghosts[n]] = flow[row, cells[n]]
