"""The residual: central fluxes with JST dissipation, summed round each cell."""

from typing import NamedTuple

import numpy as np

from ..mesh.block import Array
from ..mesh.jit import helper, inline, kernel
from .gas import PRESSURE
from .lanes import (
    WIDTH,
    Lanes,
    State,
    larger,
    load,
    load_state,
    prefetch,
    smaller,
    split,
    sqrt,
    state,
    store,
    where_positive,
)
from .layout import DIRECTIONS, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START, TILE

# `faces` has four rows for each direction: the area vector of a cell's low face, and then this.
DAMPING = 3  # the least second difference; zero where only pressure acts, or a boundary condition adds the flux itself
OPEN = 1e-30  # its value at an ordinary face
AHEAD = 272  # cells; a row reads more streams than the processor can follow by itself
MAX_SECOND = 0.5  # the second difference at which the scheme is first-order upwind


class Scheme(NamedTuple):
    gamma: float
    k2: float
    k4: float
    k0: float = 0.0  # a constant second difference; coarse grids take it in place of k2 and k4


@inline
def _enthalpy_state(w: Array, at: int) -> tuple[State, Lanes]:
    """Density, momenta and total enthalpy, whose differences vanish where the enthalpy is uniform; and pressure."""
    rho, x, y, z, energy = split(load_state(w, 0, at))
    p = load(w, PRESSURE, at)
    return state(rho, x, y, z, energy + p), p


@inline
def _sharpness(far_left: Lanes, left: Lanes, right: Lanes, far_right: Lanes) -> tuple[Lanes, Lanes]:
    """The larger normalised second difference of the two cells at a face, as a fraction."""
    sum_left, sum_right = far_left + 2.0 * left + right, left + 2.0 * right + far_right
    return larger(abs(sum_left - 4.0 * left) * sum_right, abs(sum_right - 4.0 * right) * sum_left), sum_left * sum_right


@inline
def second_difference(w: Array, at: int, stride: int, k2: float) -> Lanes:
    """Its coefficient at a face. Pressure finds shocks; density finds the edges of jets, where pressure is smooth."""
    far_left, left, far_right = at - 2 * stride, at - stride, at + stride
    a, b = _sharpness(
        load(w, PRESSURE, far_left), load(w, PRESSURE, left), load(w, PRESSURE, at), load(w, PRESSURE, far_right)
    )
    c, d = _sharpness(load(w, 0, far_left), load(w, 0, left), load(w, 0, at), load(w, 0, far_right))
    return smaller(k2 * larger(a * d, c * b) / (b * d), MAX_SECOND)


@inline
def _face_flux(
    w: Array, faces: Array, row: int, at: int, stride: int, scheme: Scheme, central: float, damping: float
) -> State:
    """The flux into the cells at `at` from those one stride before."""
    sx, sy, sz, least = (
        load(faces, row, at),
        load(faces, row + 1, at),
        load(faces, row + 2, at),
        load(faces, row + DAMPING, at),
    )
    left, p_left = _enthalpy_state(w, at - stride)
    right, p_right = _enthalpy_state(w, at)
    rho_left, xl, yl, zl, _ = split(left)
    rho_right, xr, yr, zr, _ = split(right)
    both = 1.0 / (rho_left * rho_right)
    un_left = (xl * sx + yl * sy + zl * sz) * (rho_right * both)
    un_right = (xr * sx + yr * sy + zr * sz) * (rho_left * both)
    flux = (0.5 * central * un_left) * left + (0.5 * central * un_right) * right
    if damping != 0:
        sound_squared = 0.5 * scheme.gamma * (p_left * rho_right + p_right * rho_left) * both
        radius = damping * (0.5 * abs(un_left + un_right) + sqrt(sound_squared * (sx * sx + sy * sy + sz * sz)))
        if scheme.k0 != 0:
            flux -= (radius * scheme.k0) * (right - left)
        else:
            far_left, far_right = _enthalpy_state(w, at - 2 * stride)[0], _enthalpy_state(w, at + stride)[0]
            second = larger(second_difference(w, at, stride, scheme.k2), least)
            fourth = larger(scheme.k4 - second, 0.0)
            flux += (radius * fourth) * (far_right - far_left) - (radius * (second + 3.0 * fourth)) * (right - left)
    p = 0.5 * central * (p_left + p_right)
    return where_positive(least, flux, 0.0) + state(0.0, p * sx, p * sy, p * sz, 0.0)


@helper
def _flux_row(
    w: Array, faces: Array, direction: int, start: int, count: int, stride: int, scheme: Scheme,
    central: float, damping: float, rows: Array, to: int,
) -> None:  # fmt: skip
    for i in range(0, count, WIDTH):
        for row in range(4):
            prefetch(faces, 4 * direction + row, start + i + AHEAD)
        if direction == 2:
            for row in range(6):
                prefetch(w, row, start + i + stride + AHEAD)
        store(rows, 0, to + i, _face_flux(w, faces, 4 * direction, start + i, stride, scheme, central, damping))


def flux_rows(longest: int) -> Array:
    """Room for the fluxes that `add_fluxes` keeps in hand, for rows of up to `longest` cells."""
    return np.zeros((5, (TILE + 5) * (longest // WIDTH + 2) * WIDTH))


@kernel
def add_fluxes(
    tiles: Array, w: Array, faces: Array, scheme: Scheme, central: float, damping: float,
    keep: float, before: Array, out: Array, rows: Array,
) -> None:  # fmt: skip
    """out = keep * before + the net outflow of (central * the Euler flux + damping * the dissipation).

    Each face is found once, a row at a time, and nothing is scattered.
    """
    for tile in tiles:
        length, row_stride, plane_stride = tile[LENGTH], tile[ROW_STRIDE], tile[PLANE_STRIDE]
        room = (length // WIDTH + 2) * WIDTH
        along, south, north, spare = 0, room, 2 * room, 3 * room
        for k in range(tile[PLANES]):
            plane = tile[START] + k * plane_stride
            _flux_row(w, faces, 1, plane, length, row_stride, scheme, central, damping, rows, south)
            for j in range(tile[ROWS]):
                at, below = plane + j * row_stride, (4 + j) * room
                _flux_row(w, faces, 0, at, length + 1, 1, scheme, central, damping, rows, along)
                _flux_row(w, faces, 1, at + row_stride, length, row_stride, scheme, central, damping, rows, north)
                if tile[DIRECTIONS] == 3:
                    if k == 0:
                        _flux_row(w, faces, 2, at, length, plane_stride, scheme, central, damping, rows, below)
                    _flux_row(
                        w, faces, 2, at + plane_stride, length, plane_stride, scheme, central, damping, rows, spare
                    )
                for i in range(0, length, WIDTH):
                    net = load_state(rows, 0, along + i + 1) - load_state(rows, 0, along + i)
                    net += load_state(rows, 0, north + i) - load_state(rows, 0, south + i)
                    if tile[DIRECTIONS] == 3:
                        above = load_state(rows, 0, spare + i)
                        net += above - load_state(rows, 0, below + i)
                        store(rows, 0, below + i, above)
                    if keep != 0:
                        net += keep * load_state(before, 0, at + i)
                    store(out, 0, at + i, net)
                south, north = north, south
