"""One rank's flow on one grid level, and its residual."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..fv.geometry import Boundary, Faces, Geometry
from ..fv.layout import LENGTH
from ..fv.phases import Phase, PhaseFaces, early_and_late
from ..parallel.comm import Comm
from ..parallel.exchange import Exchange
from .boundaries import CONDITIONS
from .boundaries.ghosts import add_opening_fluxes
from .boundaries.moving import MovingFaces
from .fluxes.interface import Scheme, Waves, Weights
from .residual import Inputs, Outputs, sum_fluxes, work_array
from .scratch import Scratch
from .sources import CostlySource, Source
from .state import DENSITY, FLOW_ROWS, PRESSURE, X_MOMENTUM, Y_MOMENTUM, Z_MOMENTUM
from .update import update


class OpenFaces(NamedTuple):
    """The faces of a boundary that passes mass."""

    boundary: Boundary
    speeds: Array  # at which they move outward


class Level:
    def __init__(self, comm: Comm, geometry: Geometry, scheme: Scheme, w: Array):
        """`w` is a flow array of the geometry's layout. It is used in place."""
        self.comm, self.scheme, self.w = comm, scheme, w
        self.layout = geometry.layout
        self.boxes = self.layout.boxes()
        self.sources: list[Source] = []
        self.inertia = 0.0  # the rate at which the sources grow with the flow, for the smoother
        self.spin = 0.0, 0.0, 0.0  # and that at which they turn its momentum, in a rotating frame
        self.conductances = self.layout.array(0, np.float32)  # viscous terms give it a row for each direction's faces
        self.viscous: CostlySource | None = None  # it is among the sources too
        self.spins: Array | None = None  # [3, n]: of a grid that moves, if viscous terms ask for them
        self.scratch = Scratch()
        openings = [boundary for boundary in geometry.boundaries if CONDITIONS[boundary.condition].is_opening]
        self.openings = [OpenFaces(boundary, geometry.normal_speeds(boundary)) for boundary in openings]
        self._held = work_array(int(self.boxes[:, LENGTH].max(initial=0)))
        self._ghost_fills: dict[PhaseFaces, Callable[[Array, Waves], None]] = {}
        self.reconnect(geometry)

    def reconnect(self, geometry: Geometry) -> None:
        """Called on all ranks, with a geometry that differs at most in its holes and its exchange."""
        self.geometry = geometry
        self.exchange = Exchange(self.comm, geometry.terms, FLOW_ROWS, geometry.corrections, (DENSITY, PRESSURE))
        fills = self._ghost_fills
        self._phases = early_and_late(geometry, self.exchange.late, list(fills))
        self._ghost_fills = {
            own: fills.get(own) or self._ghost_fill(own) for phase in self._phases for own in phase.boundaries
        }
        self.tiles = np.concatenate([phase.tiles for phase in self._phases])

    def _ghost_fill(self, own: PhaseFaces) -> Callable[[Array, Waves], None]:
        condition = CONDITIONS[own.boundary.condition]
        if self.geometry.motion and own.boundary.is_closed:  # the others are the same to any observer
            return MovingFaces(self.geometry, own.boundary.pick(own.chosen), own.faces, condition).fill
        return functools.partial(_fill_at_rest, condition.fill, own.faces)

    def settings_changed(self) -> None:
        """Take up new values in the settings and the normals of the geometry's boundaries."""
        for phase in self._phases:
            phase.settings_changed()

    def velocities_changed(self) -> None:
        """Take up new velocities of the geometry's faces."""
        for boundary, speeds in self.openings:
            speeds[...] = self.geometry.normal_speeds(boundary)
        if self.spins is not None and self.geometry.motion:
            self.geometry.motion.spins_by_place(self.spins)

    def find_pressure(self) -> None:
        """From the conserved variables, in the computed cells and the held ones."""
        update(self.boxes, self.w, self.w, 0.0, self.w, self.geometry.inverse_volume_with_held, self.scheme.gamma)

    def refresh(self) -> None:
        """Bring halos, receivers and ghost cells up to date."""
        for phase in self._phases:
            self._fill(phase)

    def residual(self, out: Array, kept: float = 0.0) -> None:
        """out = the net outflow of each cell + kept * out"""
        self._residual(Weights(), Outputs(out, out, kept, self._held), renews_dissipation=False)

    def adding_to(self, residual: Array, kept: float = 1.0) -> Outputs:
        """For a source that sums fluxes of its own over the `tiles`: residual = their sum + kept * residual."""
        return Outputs(residual, residual, kept, self._held)

    def blended_residual(self, out: Array, dissipation: Array, fresh: float, renew: bool) -> None:
        """The residual, with only the fraction `fresh` of its dissipation evaluated, and the rest from `dissipation`.

        With `renew`, that array takes the blend.
        """
        self._residual(Weights(1.0, fresh), Outputs(out, dissipation, 1 - fresh, self._held), renew)

    def _residual(self, weights: Weights, outputs: Outputs, renews_dissipation: bool) -> None:
        """The interior fluxes, the sources, and the fluxes through openings."""
        inputs = Inputs(self.w, self.geometry.metrics, self.scheme, weights)
        for phase in self._phases:
            self._fill(phase)
            if len(phase.tiles):
                sum_fluxes(phase.tiles, inputs, outputs, renews_dissipation)
        for source in self.sources:
            source.add_to(outputs.out, self.w)
        for boundary, speeds in self.openings:
            add_opening_fluxes(self.w, boundary.faces, speeds, outputs.out)

    def _fill(self, phase: Phase) -> None:
        """A phase's halos, receivers and ghost cells. The early one sends the messages that the late one awaits."""
        is_early = phase is self._phases[0]
        if is_early:
            self.exchange.post(self.w)
        else:
            self.exchange.finish(self.w)
        if len(phase.turned):
            turn_momentum(self.w, phase.turned, phase.turns)
        for own in phase.boundaries:
            self._ghost_fills[own](self.w, self.scheme.waves)


def _fill_at_rest(fill: Callable[[Array, Faces, Waves], None], faces: Faces, w: Array, waves: Waves) -> None:
    fill(w, faces, waves)


@kernel
def turn_momentum(w: Array, places: Array, turns: Array) -> None:
    """Rotate it at each place by that place's matrix, as across a rotational period."""
    for n, at in enumerate(places):
        x, y, z = w[X_MOMENTUM, at], w[Y_MOMENTUM, at], w[Z_MOMENTUM, at]
        for m in range(3):
            w[X_MOMENTUM + m, at] = turns[n, m, 0] * x + turns[n, m, 1] * y + turns[n, m, 2] * z
