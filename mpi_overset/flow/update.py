"""Apply a change to the flow, keeping density and pressure positive."""

from ..core.arrays import Array
from ..core.jit import inline, kernel
from ..core.simd import WIDTH, SimdFloat, SimdState, load, load_state, maximum, split, state, store, where_positive
from ..fv.layout import LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START
from .state import PRESSURE

MAX_CHANGE = 0.4  # of density or pressure in one step
# Of the total energy, which is so at Mach 60. A start at high Mach number empties the lee of a body, and a cell whose
# pressure went to zero there could never take a step again.
LEAST_INTERNAL = 1e-3


@inline
def _pressure(w: SimdState, gamma: float) -> SimdFloat:
    rho, x, y, z, energy = split(w)
    return (gamma - 1.0) * (energy - 0.5 * (x * x + y * y + z * z) / rho)


@inline
def apply_change(w: Array, at: int, old: SimdState, step: SimdState, computed: Array, gamma: float) -> None:
    """w = old + step in the computed cells, shortened in any where density or pressure would leap.

    Pressure is concave in the conserved variables, so a shortened step lowers it by no more than in proportion.
    """
    rho, p = split(old)[0], _pressure(old, gamma)
    step *= MAX_CHANGE * rho / maximum(abs(split(step)[0]), MAX_CHANGE * rho)
    step *= MAX_CHANGE * p / maximum(abs(p - _pressure(old + step, gamma)), MAX_CHANGE * p)
    new = old + step
    energy = split(new)[4]
    shortfall = maximum(LEAST_INTERNAL * energy - _pressure(new, gamma) * (1.0 / (gamma - 1.0)), 0.0)
    _set(w, at, new + state(0.0, 0.0, 0.0, 0.0, shortfall), computed, gamma)


@inline
def _set(w: Array, at: int, new: SimdState, computed: Array, gamma: float) -> None:
    mask = load(computed, 0, at)
    store(w, 0, at, where_positive(mask, new, load_state(w, 0, at)))
    store(w, PRESSURE, at, where_positive(mask, _pressure(new, gamma), load(w, PRESSURE, at)))


@kernel
def update(boxes: Array, w: Array, base: Array, weight: float, change: Array, computed: Array, gamma: float) -> None:
    """w = base + weight * change. Nothing limits it: in a step in time that would break conservation."""
    for box in boxes:
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
                for at in range(start, start + box[LENGTH], WIDTH):
                    _set(w, at, load_state(base, 0, at) + weight * load_state(change, 0, at), computed, gamma)


@kernel
def damp_enthalpy(
    boxes: Array, w: Array, rate: float, free_enthalpy: float, transonic: bool, computed: Array, gamma: float
) -> None:
    """Enthalpy damping (Jameson, Schmidt and Turkel 1981): w -= rate (H - the free stream's H) (rho, rho u, rho H).

    The term vanishes at convergence. It destabilises supersonic flow, so `transonic` confines it to subsonic
    cells.
    """
    for box in boxes:
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
                for at in range(start, start + box[LENGTH], WIDTH):
                    old, p = load_state(w, 0, at), load(w, PRESSURE, at)
                    rho, x, y, z, energy = split(old)
                    excess = rate * ((energy + p) / rho - free_enthalpy)
                    if transonic:
                        excess = where_positive(gamma * p * rho - (x * x + y * y + z * z), excess, 0.0)
                    apply_change(w, at, old, -excess * state(rho, x, y, z, energy + p), computed, gamma)
