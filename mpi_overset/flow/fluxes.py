"""The residual: central fluxes with JST dissipation, summed round each cell."""

from collections.abc import Callable
from typing import NamedTuple

from ..core.arrays import Array
from ..core.jit import helper, inline, kernel
from ..core.simd import (
    WIDTH,
    Lanes,
    State,
    lane_before,
    larger,
    load,
    load_like,
    load_state,
    pair,
    prefetch,
    smaller,
    split,
    sqrt,
    state,
    store,
    unpair,
    where_positive,
)
from ..fv.layout import AHEAD, LENGTH, PLANES, ROWS, START, TILE, aligned_zeros
from ..fv.metrics import Frame, Metrics, area_vector, fetch_ahead, frame_of, least_second, on_nodes, stride_of
from .gas import PRESSURE

HELD = 10  # rows for each pack of faces in hand
MAX_SECOND = 0.5  # the second difference at which the scheme is first-order upwind
Line = tuple[Lanes, Lanes, Lanes, Lanes]  # a quantity in the two cells on each side of a face


class Scheme(NamedTuple):
    gamma: float
    k2: float
    k4: float
    k0: float = 0.0  # a constant second difference; coarse grids take it in place of k2 and k4


class Shares(NamedTuple):
    """How much to take of the Euler flux, of the dissipation, and of an earlier sum."""

    central: float = 1.0
    dissipation: float = 1.0
    kept: float = 0.0


@inline
def _enthalpy_state(w: Array, at: int) -> tuple[State, Lanes]:
    """Density, momenta and total enthalpy, whose differences vanish where the enthalpy is uniform; and pressure."""
    rho, x, y, z, energy = split(load_state(w, 0, at))
    p = load(w, PRESSURE, at)
    return state(rho, x, y, z, energy + p), p


@inline
def _sharpness(line: Line) -> tuple[Lanes, Lanes]:
    """The larger normalised second difference of the two cells at a face, as a fraction."""
    far_left, left, right, far_right = line
    sum_left, sum_right = far_left + 2.0 * left + right, left + 2.0 * right + far_right
    return larger(abs(sum_left - 4.0 * left) * sum_right, abs(sum_right - 4.0 * right) * sum_left), sum_left * sum_right


@inline
def second_difference(pressure: Line, density: Line, k2: float) -> Lanes:
    """Its coefficient at a face. Pressure finds shocks; density finds the edges of jets, where pressure is smooth."""
    (a, b), (c, d) = _sharpness(pressure), _sharpness(density)
    return smaller(k2 * larger(a * d, c * b) / (b * d), MAX_SECOND)


@inline
def _face_flux(
    w: Array, metrics: Metrics, frame: Frame, direction: int, at: int, scheme: Scheme, shares: Shares
) -> State:
    """The flux into the cells at `at` from those before them."""
    (sx, sy, sz), stride = area_vector(metrics, frame, direction, at), stride_of(frame, direction)
    damping = load(metrics.damping, direction, at)
    (left, p_left), (right, p_right) = _enthalpy_state(w, at - stride), _enthalpy_state(w, at)
    (rho_left, xl, yl, zl, _), (rho_right, xr, yr, zr, _) = split(left), split(right)
    both = 0.5 / (rho_left * rho_right)
    half_left, half_right = rho_right * both, rho_left * both  # over the density
    un_left, un_right = (xl * sx + yl * sy + zl * sz) * half_left, (xr * sx + yr * sy + zr * sz) * half_right
    if shares.dissipation == 0:
        flux = un_left * left + un_right * right
    else:
        sound_squared = scheme.gamma * (p_left * half_left + p_right * half_right)
        radius = shares.dissipation * (abs(un_left + un_right) + sqrt(sound_squared * (sx * sx + sy * sy + sz * sz)))
        if scheme.k0 != 0:
            flux = (un_left + scheme.k0 * radius) * left + (un_right - scheme.k0 * radius) * right
        else:
            (far_left, p_before), (far_right, p_after) = (
                _enthalpy_state(w, at - 2 * stride),
                _enthalpy_state(w, at + stride),
            )
            densities = split(far_left)[0], rho_left, rho_right, split(far_right)[0]
            second = second_difference((p_before, p_left, p_right, p_after), densities, scheme.k2)
            second = larger(second, least_second(damping))
            fourth = larger(scheme.k4 - second, 0.0)
            near = radius * (second + 3.0 * fourth)
            flux = (shares.central * un_left + near) * left + (shares.central * un_right - near) * right
            flux += (radius * fourth) * (far_right - far_left)
    p = 0.5 * shares.central * (p_left + p_right)
    mass, x, y, z, energy = split(where_positive(damping, flux, 0.0))
    return state(mass, x + p * sx, y + p * sy, z + p * sz, energy)


@inline
def _two_fluxes(
    w: Array, metrics: Metrics, frame: Frame, direction: int, at: int, scheme: Scheme, shares: Shares
) -> State:
    """The Euler flux and the dissipation, as a pair."""
    central = _face_flux(w, metrics, frame, direction, at, scheme, Shares(1.0, 0.0, 0.0))
    return pair(central, _face_flux(w, metrics, frame, direction, at, scheme, Shares(0.0, shares.dissipation, 0.0)))


@inline
def _put_sum(net: State, kept: float, before: Array, out: Array, at: int) -> None:
    store(out, 0, at, net + kept * load_state(before, 0, at) if kept != 0 else net)


@inline
def _put_two(net: State, kept: float, before: Array, out: Array, at: int) -> None:
    central, dissipation = unpair(net)
    _put_sum(dissipation, kept, before, before, at)
    _put_sum(central, 1.0, before, out, at)


def flux_room(longest: int) -> Array:
    """Room for the fluxes that a tile keeps in hand, for rows of up to `longest` cells."""
    return aligned_zeros((HELD * (TILE + 1) * (longest // WIDTH + 1), WIDTH))


@kernel
def add_fluxes(
    tiles: Array, w: Array, metrics: Metrics, scheme: Scheme, shares: Shares, before: Array, out: Array, held: Array
) -> None:
    """The net outflow of each cell, with a share of `before`."""
    arrays = w, metrics, before, out, held
    for n in range(len(tiles)):
        tile, frame = tiles[n], frame_of(metrics, tiles[n])
        # The two loops that take nearly all the time are each compiled apart, with their choices made.
        if frame.from_nodes and shares.dissipation == 0:
            _add_tile(_face_flux, _put_sum, tile, on_nodes(frame), scheme, Shares(1.0, 0.0, shares.kept), arrays)
        elif frame.from_nodes:
            _add_tile(_face_flux, _put_sum, tile, on_nodes(frame), _fine(scheme), shares, arrays)
        else:
            _add_tile(_face_flux, _put_sum, tile, frame, scheme, shares, arrays)


@kernel
def renew_dissipation(
    tiles: Array, w: Array, metrics: Metrics, scheme: Scheme, shares: Shares, before: Array, out: Array, held: Array
) -> None:
    """As `add_fluxes`, where `before` is the dissipation alone. It is brought up to date too."""
    arrays = w, metrics, before, out, held
    for n in range(len(tiles)):
        tile, frame = tiles[n], frame_of(metrics, tiles[n])
        if frame.from_nodes:
            _add_tile(_two_fluxes, _put_two, tile, on_nodes(frame), _fine(scheme), shares, arrays)
        else:
            _add_tile(_two_fluxes, _put_two, tile, frame, _fine(scheme), shares, arrays)


@inline
def _fine(scheme: Scheme) -> Scheme:
    return Scheme(scheme.gamma, scheme.k2, scheme.k4, 0.0)


@inline
def _add_tile(
    flux: Callable[..., State], put: Callable[..., None], tile: Array, frame: Frame, scheme: Scheme, shares: Shares,
    arrays: tuple[Array, Metrics, Array, Array, Array],
) -> None:  # fmt: skip
    """Each face is found once, as a cell's high face, and is held for the cell beyond it. Nothing is scattered."""
    w, metrics, before, out, held = arrays
    packs, rows, south = -(-tile[LENGTH] // WIDTH), tile[ROWS], 0
    for k in range(tile[PLANES]):
        _low_faces(flux, w, metrics, frame, 1, tile[START] + k * frame.plane, packs, scheme, shares, held, south)
        for j in range(rows):
            start, below = tile[START] + j * frame.row + k * frame.plane, (1 + j) * packs
            if k == 0 and frame.is_solid:
                _low_faces(flux, w, metrics, frame, 2, start, packs, scheme, shares, held, below)
            west = flux(w, metrics, frame, 0, start + 1 - WIDTH, scheme, shares)
            for pack in range(packs):
                at = start + WIDTH * pack
                fetch_ahead(metrics, w, at + AHEAD, frame.plane)
                for v in range(5):
                    prefetch(out, v, at + AHEAD)
                east = flux(w, metrics, frame, 0, at + 1, scheme, shares)
                net, west = east - lane_before(west, east), east
                net += _passed_on(held, south + pack, flux(w, metrics, frame, 1, at + frame.row, scheme, shares))
                if frame.is_solid:
                    net += _passed_on(held, below + pack, flux(w, metrics, frame, 2, at + frame.plane, scheme, shares))
                for v in range(5):
                    prefetch(before, v, at + AHEAD)
                put(net, shares.kept, before, out, at)


@helper
def _low_faces(
    flux: Callable[..., State], w: Array, metrics: Metrics, frame: Frame, direction: int, start: int, packs: int,
    scheme: Scheme, shares: Shares, held: Array, to: int,
) -> None:  # fmt: skip
    """The fluxes with which a tile begins."""
    for pack in range(packs):
        store(held, HELD * (to + pack), 0, flux(w, metrics, frame, direction, start + WIDTH * pack, scheme, shares))


@inline
def _passed_on(held: Array, place: int, high: State) -> State:
    """The high face's flux less the low face's, which it replaces."""
    low = load_like(held, HELD * place, 0, high)
    store(held, HELD * place, 0, high)
    return high - low
