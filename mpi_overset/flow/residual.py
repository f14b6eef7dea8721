"""The loops that sum a convective flux round each cell. They are the same whichever the flux is."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..core.arrays import Array
from ..core.jit import helper, inline, kernel
from ..core.simd import (
    WIDTH,
    SimdState,
    SimdVector,
    lane_before,
    load,
    load_like,
    load_state,
    pair,
    prefetch,
    state,
    store,
    unpair,
    where_positive,
)
from ..fv.layout import AHEAD, LENGTH, PLANES, ROWS, START, TILE, aligned_zeros
from ..fv.metrics import Frame, Metrics, area_vector, frame_of, on_nodes, stride_of
from .fluxes import Scheme  # through the table, so that the kernel cache sees a change to any flux
from .fluxes.central import mean_pressure
from .fluxes.interface import Cell, Face, Stencil, Weights, face_flux
from .frames import face_velocity, on_ground, seen_from
from .state import CONSERVED_ROWS, PRESSURE, prefetch_stencil
from .stretching import least_second

HELD = 2 * CONSERVED_ROWS  # rows for each pack of faces in hand: room for the two parts of a flux


class Inputs(NamedTuple):
    w: Array
    metrics: Metrics
    scheme: Scheme
    weights: Weights


class Outputs(NamedTuple):
    """out = the net outflow of each cell + kept * before"""

    out: Array
    before: Array
    kept: float
    held: Array  # from `work_array`


def work_array(longest: int) -> Array:
    """Room for the fluxes that a tile keeps in hand, for rows of up to `longest` cells."""
    return aligned_zeros((HELD * (TILE + 1) * (longest // WIDTH + 1), WIDTH))


def sum_fluxes(tiles: Array, inputs: Inputs, outputs: Outputs, renews_dissipation: bool) -> None:
    """If it `renews_dissipation`, then `outputs.before` is the dissipation alone, and is brought up to date too.

    These loops take most of a run's time. So each is a kernel of its own, compiled with its choices made.
    """
    if not inputs.metrics.from_nodes:
        loop = _renew_on_stored_faces if renews_dissipation else _sum_on_stored_faces
    elif renews_dissipation:
        loop = _renew_on_nodes
    elif inputs.weights.dissipation == 0:
        loop = _sum_central_on_nodes
    else:
        loop = _sum_on_nodes
    loop(tiles, inputs, outputs)


@kernel
def _sum_on_nodes(tiles: Array, inputs: Inputs, outputs: Outputs) -> None:
    for n in range(len(tiles)):
        sum_tile(_flux, put_sum, tiles[n], on_nodes(frame_of(inputs.metrics, tiles[n])), inputs, outputs)


@kernel
def _sum_central_on_nodes(tiles: Array, inputs: Inputs, outputs: Outputs) -> None:
    for n in range(len(tiles)):
        sum_tile(_central_flux, put_sum, tiles[n], on_nodes(frame_of(inputs.metrics, tiles[n])), inputs, outputs)


@kernel
def _renew_on_nodes(tiles: Array, inputs: Inputs, outputs: Outputs) -> None:
    for n in range(len(tiles)):
        sum_tile(_two_parts, _put_two, tiles[n], on_nodes(frame_of(inputs.metrics, tiles[n])), inputs, outputs)


@kernel
def _sum_on_stored_faces(tiles: Array, inputs: Inputs, outputs: Outputs) -> None:
    for n in range(len(tiles)):
        sum_tile(_flux, put_sum, tiles[n], frame_of(inputs.metrics, tiles[n]), inputs, outputs)


@kernel
def _renew_on_stored_faces(tiles: Array, inputs: Inputs, outputs: Outputs) -> None:
    for n in range(len(tiles)):
        sum_tile(_two_parts, _put_two, tiles[n], frame_of(inputs.metrics, tiles[n]), inputs, outputs)


@inline
def _cell(w: Array, at: int, velocity: SimdVector | None) -> Cell:
    return Cell(seen_from(velocity, load_state(w, 0, at)), load(w, PRESSURE, at))


@inline
def _weighted_flux(inputs: Inputs, frame: Frame, direction: int, at: int, weights: Weights) -> SimdState:
    """The flux into the cells at `at` from those before them. On a closed face only the mean pressure acts."""
    w, metrics, scheme, _ = inputs
    area = area_vector(metrics, frame, direction, at)
    stride = stride_of(frame, direction)
    code = load(metrics.face_codes, direction, at)
    velocity = face_velocity(metrics.velocities, direction, at)
    left, right = _cell(w, at - stride, velocity), _cell(w, at, velocity)
    cells = Stencil(_cell(w, at - 2 * stride, velocity), left, right, _cell(w, at + stride, velocity))
    flux = face_flux(cells, Face(area, least_second(code)), scheme, weights)
    p = mean_pressure(left, right, weights.central)
    return on_ground(velocity, where_positive(code, flux, state(0.0, p * area[0], p * area[1], p * area[2], 0.0)))


@inline
def _flux(inputs: Inputs, frame: Frame, direction: int, at: int) -> SimdState:
    return _weighted_flux(inputs, frame, direction, at, inputs.weights)


@inline
def _central_flux(inputs: Inputs, frame: Frame, direction: int, at: int) -> SimdState:
    return _weighted_flux(inputs, frame, direction, at, Weights(1.0, 0.0))


@inline
def _two_parts(inputs: Inputs, frame: Frame, direction: int, at: int) -> SimdState:
    """The central flux and the dissipation, as a pair."""
    central = _central_flux(inputs, frame, direction, at)
    return pair(central, _weighted_flux(inputs, frame, direction, at, Weights(0.0, inputs.weights.dissipation)))


@inline
def _store_sum(out: Array, at: int, net: SimdState, kept: float, before: Array) -> None:
    store(out, 0, at, net + kept * load_state(before, 0, at) if kept != 0 else net)


@inline
def put_sum(outputs: Outputs, at: int, net: SimdState) -> None:
    _store_sum(outputs.out, at, net, outputs.kept, outputs.before)


@inline
def _put_two(outputs: Outputs, at: int, net: SimdState) -> None:
    central, dissipation = unpair(net)
    _store_sum(outputs.before, at, dissipation, outputs.kept, outputs.before)
    _store_sum(outputs.out, at, central, 1.0, outputs.before)


@inline
def sum_tile(
    flux: Callable[..., SimdState],
    put: Callable[..., None],
    tile: Array,
    frame: Frame,
    inputs: Any,
    outputs: Outputs,
) -> None:
    """Each face is found once, as a cell's high face, and is held for the cell beyond it. Nothing is scattered.

    `held` has the fluxes from the row before, and then those from the plane before for each row.
    `inputs` are the flux's own, and have the fields `w` and `metrics`.
    """
    held = outputs.held
    packs = -(-tile[LENGTH] // WIDTH)
    for k in range(tile[PLANES]):
        _hold_low_faces(flux, inputs, frame, 1, tile[START] + k * frame.plane, packs, held, 0)
        for j in range(tile[ROWS]):
            start = tile[START] + j * frame.row + k * frame.plane
            below = (1 + j) * packs
            if k == 0 and frame.is_3d:
                _hold_low_faces(flux, inputs, frame, 2, start, packs, held, below)
            previous = flux(inputs, frame, 0, start + 1 - WIDTH)
            for pack in range(packs):
                at = start + WIDTH * pack
                prefetch_stencil(inputs.metrics, inputs.w, at + AHEAD, frame.plane)
                for v in range(CONSERVED_ROWS):
                    prefetch(outputs.out, v, at + AHEAD)
                high = flux(inputs, frame, 0, at + 1)
                net = high - lane_before(previous, high)
                previous = high
                net += _less_held(held, pack, flux(inputs, frame, 1, at + frame.row))
                if frame.is_3d:
                    net += _less_held(held, below + pack, flux(inputs, frame, 2, at + frame.plane))
                for v in range(CONSERVED_ROWS):
                    prefetch(outputs.before, v, at + AHEAD)
                put(outputs, at, net)


@helper
def _hold_low_faces(
    flux: Callable[..., SimdState],
    inputs: Any,
    frame: Frame,
    direction: int,
    start: int,
    packs: int,
    held: Array,
    to: int,
) -> None:
    """The fluxes with which a tile begins."""
    for pack in range(packs):
        store(held, HELD * (to + pack), 0, flux(inputs, frame, direction, start + WIDTH * pack))


@inline
def _less_held(held: Array, place: int, high: SimdState) -> SimdState:
    """The high face's flux less the low face's, which it replaces in `held`."""
    low = load_like(held, HELD * place, 0, high)
    store(held, HELD * place, 0, high)
    return high - low
