"""Source terms: what a level's residual has besides the fluxes. `Level.sources` lists those in force."""

from contextlib import AbstractContextManager
from typing import Protocol

from ..core.arrays import Array
from ..core.jit import kernel
from ..core.simd import WIDTH, load, load_state, split, state, store, where_positive
from ..core.vector import Vector, cross
from ..fv.geometry import Geometry
from ..fv.layout import LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START
from .state import CONSERVED_ROWS


class Source(Protocol):
    def add_to(self, residual: Array, w: Array) -> None:
        """Add the term for the flow `w`, whose halos and ghost cells are up to date, in the computed cells.

        A residual is a cell's net outflow: V dw/dt = -residual. So a source Q for unit volume adds -V Q.
        """


class CostlySource(Source, Protocol):
    def held(self) -> AbstractContextManager[None]:
        """Within this, the term is that of the last residual, plus a cheap estimate of its change since.

        The flow and its halos must still be those of that residual on entry.
        """


class Forcing:
    """A term that does not depend on the flow. Multigrid drives each coarse level with one."""

    def __init__(self, geometry: Geometry):
        self.values = geometry.layout.array(CONSERVED_ROWS)
        self._boxes = geometry.layout.boxes()
        self._computed = geometry.inverse_volume

    def add_to(self, residual: Array, w: Array) -> None:
        _add_where_computed(self._boxes, self._computed, self.values, residual)


@kernel
def _add_where_computed(boxes: Array, computed: Array, values: Array, residual: Array) -> None:
    for box in boxes:
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
                for at in range(start, start + box[LENGTH], WIDTH):
                    term = where_positive(load(computed, 0, at), load_state(values, 0, at), 0.0)
                    store(residual, 0, at, load_state(residual, 0, at) + term)


class RotatingAxes:
    """The term V spin x (rho u) of a flow that is steady in a spinning frame.

    The velocity is that over the ground, but its components are along axes that turn with the grid.
    """

    def __init__(self, geometry: Geometry, spin: Array):
        self._spin = float(spin[0]), float(spin[1]), float(spin[2])
        self._boxes = geometry.layout.boxes()
        self._inverse_volume = geometry.inverse_volume

    def add_to(self, residual: Array, w: Array) -> None:
        _add_turning(self._boxes, self._inverse_volume, self._spin, w, residual)


@kernel
def _add_turning(boxes: Array, inverse_volume: Array, spin: Vector, w: Array, residual: Array) -> None:
    for box in boxes:
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
                for at in range(start, start + box[LENGTH], WIDTH):
                    inverse = load(inverse_volume, 0, at)
                    x, y, z = cross(spin, split(load_state(w, 0, at))[1:4])
                    term = where_positive(inverse, (1.0 / inverse) * state(0.0, x, y, z, 0.0), 0.0)
                    store(residual, 0, at, load_state(residual, 0, at) + term)
