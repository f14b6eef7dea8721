"""The turbulence equation on one rank. It lives on the finest level alone; the coarse ones see its eddy viscosity."""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Array
from ...mesh.boundary_types import BOUNDARY_TYPES
from ..boundaries.no_slip import NO_SLIP_WALL
from ..viscous.terms import ViscousTerms
from . import smoother
from .residual import Model, System, add_inflow, assemble, find_eddy_viscosity
from .seams import Seams
from .spalart_allmaras import C_ROTATION

STEPS = 3  # after each cycle. One step has no coarse levels to help it, and would lag behind the flow
STRENGTH = 0.85  # of a step. Whole ones can flip to and fro at the edge of a layer
# In a norm, a change of nu tilde by its own size counts as one of the flow by this part. Small values count for less.
TURBULENCE_WEIGHT, SMALL_NU_TILDE = 0.05, 10.0


class TurbulenceEquation:
    def __init__(self, viscous: ViscousTerms, distance: Array, is_turbulent: Array, entering: float, rotation: bool):
        """Called on all ranks. `entering` is nu tilde in the free stream and at inflows."""
        self._viscous, self.entering = viscous, entering
        self.level = level = viscous.level
        self.nu_tilde = viscous.fields.nu_tilde
        self.nu_tilde[:] = entering
        self.is_turbulent = viscous.fields.is_turbulent
        self.is_turbulent[:] = is_turbulent
        layout, geometry = level.layout, level.geometry
        self._rotation = C_ROTATION if rotation else 0.0
        self.time_term: Callable[[System], None] | None = None  # within a step in time, it adds to the system
        self._seams = Seams(level.comm, viscous.domain)
        self.reconnect(distance)
        self._claims = [viscous.gradients]
        for rows, kind in ((1, np.float64), (6, np.float32), (1, np.float32), (1, np.float64)):  # those of a `System`
            self._claims.append(level.scratch.claim((rows, layout.size), kind, after=self._claims[-1]))
        self._inflows = [each for each in level.openings if not BOUNDARY_TYPES[each.boundary.kind].is_outlet]
        self._ghosts = [
            (b.faces.cell, b.faces.cell + b.faces.outward, -1.0 if b.condition == NO_SLIP_WALL.name else 1.0)
            for b in geometry.boundaries
            if b.kind != "periodic"
        ]

    def reconnect(self, distance: Array) -> None:
        """Called on all ranks, once the level has a new geometry. `distance` is to the walls where they now lie."""
        geometry = self.level.geometry
        self.exchange = self.level.exchange.without_corrections(1)
        self._seams.keep_computed(geometry.inverse_volume)
        nearness = np.divide(1, distance**2, out=np.zeros_like(distance), where=distance > 0)
        self.model = Model(geometry.inverse_volume, nearness.astype(np.float32), self._rotation)

    @property
    def _system(self) -> System:
        return System(*map(self.level.scratch.array, self._claims[1:]))

    @property
    def residual(self) -> Array:
        """It lasts only until the flow's smoother next prepares a step."""
        return self._system.residual

    def refresh(self) -> None:
        """Bring nu tilde's halos, receivers and ghost cells up to date.

        The ghosts make it zero on a no-slip wall, and make its gradient zero on any other boundary.
        """
        self.exchange(self.nu_tilde)
        values = self.nu_tilde[0]
        for cell, ghost, sign in self._ghosts:
            values[ghost] = sign * values[cell]

    def eddy_viscosity(self) -> Array:
        """[1, n]: in the cells. The flux works out its own, on the faces."""
        values = self.level.layout.array(1)
        find_eddy_viscosity(self._viscous.fields, values)
        return values

    def evaluate(self) -> None:
        """Fill `residual`, from the gradients that the flow's residual has just left."""
        fields, system = self._viscous.fields, self._system
        for values in system:
            values.fill(0)  # for the halos
        assemble(self.level.boxes, fields, self.model, system)
        for boundary, speeds in self._inflows:
            add_inflow(fields, boundary.faces, speeds, self.entering, self.model.inverse_volume, system)
        if self.time_term:
            self.time_term(system)

    def follow_flow(self, relaxation: float, forcing: Array | None = None, inertia: Array | None = None) -> None:
        """Step toward the nu tilde of the flow in hand. `relaxation` is 1 as a rule, and less for gentler steps.

        A Newton step adds a `forcing` to the residual, and gives each cell's volume over its time step as `inertia`.
        """
        self.level.refresh()
        self._viscous.find_gradients()
        for step in range(STEPS):
            if step:
                self.refresh()
            self.evaluate()
            if forcing is not None and inertia is not None:
                self._system.residual[0] += forcing
                self._system.excess[0] += inertia
            smoother.solve(self.level.boxes, self._system)
            self._seams.carry_across(self._system)
            smoother.apply_change(self.nu_tilde, STRENGTH * relaxation, self.residual)
