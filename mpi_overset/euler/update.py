"""Apply a change to the flow, keeping density and pressure positive."""

from ..mesh.block import Array
from ..mesh.jit import inline, kernel
from .gas import PRESSURE
from .lanes import WIDTH, Lanes, State, larger, load, load_state, split, store, where_positive
from .layout import LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START

MAX_FALL = 0.4  # of density or pressure in one step


@inline
def _pressure(w: State, gamma: float) -> Lanes:
    rho, x, y, z, energy = split(w)
    return (gamma - 1.0) * (energy - 0.5 * (x * x + y * y + z * z) / rho)


@kernel
def update(boxes: Array, w: Array, base: Array, weight: float, change: Array, computed: Array, gamma: float) -> None:
    """w = base + weight * change in the computed cells, shortened in any where density or pressure would plunge.

    Pressure is concave in the conserved variables, so a shortened change lowers it by no more than its share.
    """
    for box in boxes:
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
                for at in range(start, start + box[LENGTH], WIDTH):
                    old, step = load_state(base, 0, at), weight * load_state(change, 0, at)
                    rho, p = split(old)[0], _pressure(old, gamma)
                    step *= MAX_FALL * rho / larger(-split(step)[0], MAX_FALL * rho)
                    step *= MAX_FALL * p / larger(p - _pressure(old + step, gamma), MAX_FALL * p)
                    new, mask = old + step, load(computed, 0, at)
                    store(w, 0, at, where_positive(mask, new, load_state(w, 0, at)))
                    store(w, PRESSURE, at, where_positive(mask, _pressure(new, gamma), load(w, PRESSURE, at)))
