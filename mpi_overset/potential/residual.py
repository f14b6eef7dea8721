"""The equations: each computed cell's mass balance, and the Kutta condition on each strip of wake.

The unknowns are the cells' potentials and then the strips' circulations, which every rank holds.
"""

import numpy as np

from ..core.arrays import Array
from ..fv.layout import FIRST, STRIDES
from ..mesh.geometry import unit
from ..parallel.exchange import look_up
from . import fluxes
from .cells import CONDUCTANCE, FACE_ROWS, Cells, Weights
from .fluxes import C_SQUARED, FLOW_ROWS, GRADIENT, POTENTIAL, Gas
from .jumps import Jumps, crossings, far_potentials, superpose
from .wake import Wake

LAGGING_SWEEPS = 3  # of the exchange, where donors are receivers too
GAUGE = 0.5  # how firmly a jet's potential is tied down


class Equations:
    """`jets` marks the sheets that enclose an exhaust: +1 on a strip that faces out, -1 on one that faces in."""

    gas: Gas

    def __init__(self, cells: Cells, wake: Wake, jets: Array):
        self.cells, self.wake = cells, wake
        self.weights = Weights.of(cells)
        size = cells.domain.geometry.layout.size
        self.flow = np.zeros((FLOW_ROWS, size))
        self.density = np.zeros((1, size))
        self.fluxes = np.zeros((3, size))
        self.outflow = np.zeros((1, size))
        self.set_uniform()
        self.places = np.flatnonzero(cells.computed)

        has_lagging = cells.comm.sum(np.array([len(cells.exchange.lagging)]))[0] > 0
        self._sweeps = 1 + LAGGING_SWEEPS if has_lagging else 1
        self._boundary_cells = np.append(cells.far.cell, cells.closed.cell)
        self._boundary_ghosts = np.append(cells.far.ghost, cells.closed.ghost)
        self.face_jumps, self.stencil_jumps = self._on_faces(), self._in_stencils()

        # The two cells at each segment of trailing edge, [strips, 2]: which this rank holds, and where.
        ranks, places = cells.domain.find(wake.edges.cells.ravel())
        self.holds_edge = ranks.reshape(-1, 2) == cells.comm.rank
        self.edge_places = places.reshape(-1, 2)
        centres = self._at_edges(cells.centres)
        self.strips = _kutta_matrix(wake, centres, jets)
        # The two cells are seldom at one distance from the edge. Their mean velocity carries them to one.
        apart = (centres[:, :, 0] - centres[:, :, 1]).T
        across = unit(np.cross(wake.edges.aft, np.diff(wake.edges.ends, axis=1)[:, 0]))
        self._across = across * (apart * across).sum(axis=1, keepdims=True)
        self._along = apart - self._across

    def _on_faces(self) -> Jumps:
        """The faces that a sheet passes through, as places in the flattened `fluxes`."""
        cells, size = self.cells, self.flow.shape[1]
        found = []
        for direction in range(3):
            ends = np.flatnonzero(self.weights.faces[FACE_ROWS * direction + CONDUCTANCE])
            counts = np.diff([*np.searchsorted(ends, cells.spans[:, FIRST]), len(ends)])
            starts = ends - np.repeat(cells.spans[:, STRIDES + direction], counts)
            own = crossings(self.wake, cells.centres, starts, ends)
            found.append(own._replace(place=direction * size + ends[own.place]))
        return Jumps.join(*found)

    def _in_stencils(self) -> Jumps:
        """A donor beyond a sheet gives its potential as the receiver's side would have it."""
        cells, terms = self.cells, self.cells.domain.geometry.terms
        points = np.hstack(
            [cells.centres[:, terms.target], look_up(cells.comm, terms.rank, terms.source, cells.centres)]
        )
        found = crossings(self.wake, points, *np.arange(points.shape[1]).reshape(2, -1))
        return Jumps(terms.target[found.place], found.strip, found.weight * terms.weight[found.place])

    def _at_edges(self, values: Array) -> Array:
        """On all ranks: [rows, strips, 2] in the cells at the trailing edges."""
        own = np.zeros((len(values), *self.holds_edge.shape))
        own[:, self.holds_edge] = values[:, self.edge_places[self.holds_edge]]
        return self.cells.comm.sum(own)

    def set_uniform(self) -> None:
        self.flow[:] = 0
        self.flow[C_SQUARED] = 1
        self.circulation = np.zeros(len(self.wake.sheet))

    def set_conditions(self, gas: Gas, mass_flux: Array, speed: Array) -> None:
        """The free stream; and on each closed face, what leaves through it and how fast."""
        closed, mach = self.cells.closed, float(np.linalg.norm(gas.stream))
        if not hasattr(self, "gas") or abs(mach - np.linalg.norm(self.gas.stream)) > 1e-12:
            self.far_potentials = far_potentials(self.wake, self.cells.far.centre, round(mach, 12))
        self.gas, self.mass_flux = gas, mass_flux
        free, sign = (closed.normal * gas.stream).sum(axis=1), np.sign(closed.outward)
        self._closed_steps = sign * (speed - free) * self.weights.mirrored
        self._closed_fluxes = sign * (mass_flux - free) * closed.area

    def unknowns(self) -> Array:
        return np.append(self.flow[POTENTIAL, self.places], self.circulation)

    def set_unknowns(self, unknowns: Array) -> None:
        self.flow[POTENTIAL][self.places] = unknowns[: len(self.places)]
        self.circulation = unknowns[len(self.places) :].copy()

    def evaluate(self) -> Array:
        """Each cell's net outflow, and each strip's excess of potential round the edge."""
        cells, flow, steps, closed = self.cells, self.flow, self.fluxes, self.cells.closed
        for _ in range(self._sweeps):
            cells.exchange(flow[:GRADIENT])
            self.stencil_jumps.add_to(flow[POTENTIAL], self.circulation)
        flow[POTENTIAL, cells.far.ghost] = superpose(self.far_potentials, self.circulation)
        fluxes.differences(cells.spans, flow, steps)
        self.face_jumps.add_to(steps.reshape(-1), self.circulation)
        steps[closed.direction, closed.face] = self._closed_steps
        fluxes.velocities(cells.spans, cells.computed, self.weights.gradient, steps, self.gas, flow)
        cells.exchange(flow[GRADIENT:])
        fluxes.copy_to_ghosts(flow, self._boundary_cells, self._boundary_ghosts)
        fluxes.densities(flow, self.gas.gamma, self.density)
        fluxes.mass_fluxes(cells.spans, self.weights.faces, flow, self.density, self.gas, steps)
        steps[closed.direction, closed.face] = self._closed_fluxes
        fluxes.net_outflow(cells.spans, steps, self.outflow)
        residual = np.empty(len(self.places) + len(self.circulation))
        np.take(self.outflow[0], self.places, out=residual[: len(self.places)], mode="clip")
        residual[len(self.places) :] = self._kutta()
        return residual

    def _kutta(self) -> Array:
        """The flow leaves an edge smoothly if the potential, less its jump, is the same on both sides."""
        values = self._at_edges(self.flow[:C_SQUARED])
        carried = self._across * self.gas.stream - self._along * values[GRADIENT:].mean(axis=2).T
        return values[POTENTIAL, :, 0] - values[POTENTIAL, :, 1] + carried.sum(axis=1) - self.strips @ self.circulation

    def lowest_speed_of_sound(self) -> tuple[float, list[float]]:
        """Its square, and where it is. A cell counts only as low as all its neighbours: a lone peak is no shock."""
        c_squared = self.flow[C_SQUARED]
        places = self.places[c_squared[self.places] < 1]
        if not len(places):
            return 1.0, []
        around = [c_squared[places + way * stride] for stride in self.cells.strides(places).T for way in (-1, 0, 1)]
        highest = np.max(around, axis=0)
        return float(highest.min()), self.cells.centres[:, places[highest.argmin()]].tolist()

    def far_fluxes(self) -> Array:
        """The mass that leaves through each far-field face, for its area."""
        far = self.cells.far
        excess = np.sign(far.outward) * self.fluxes[far.direction, far.face] / np.maximum(far.area, 1e-300)
        return (far.normal * self.gas.stream).sum(axis=1) + excess


def _kutta_matrix(wake: Wake, centres: Array, jets: Array) -> Array:
    """[strips, strips]: what the circulations add to the difference of potential between each edge's two cells.

    That is the strip's own jump, and that of any other sheet which passes between their `centres` [3, strips, 2].
    """
    first = np.arange(0, centres[0].size, 2)
    others = crossings(wake, centres.reshape(3, -1), first + 1, first)
    is_same = wake.sheet[:, None] == wake.sheet
    passing = np.zeros(is_same.shape)
    np.add.at(passing, (others.place, others.strip), others.weight)
    # An exhaust sets its jet's mass flow, so the mean round its lip can only fix the potential's constant there.
    gauge = GAUGE * np.outer(jets, jets) / np.maximum(is_same.sum(axis=1), 1)
    return np.eye(len(jets)) + np.where(is_same, gauge, -passing)
