"""A flow problem in the full-potential equation, on the cells, the exchange and the loads that Euler's uses."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...flow.boundaries import CONDITIONS
from ...flow.gas import FreeStream
from ...flow.state import MOMENTUM, PRESSURE
from ...mesh.boundary_types import WALL_TYPES
from ...parallel.team import once
from ...potential import fluxes
from ...potential.cells import Cells
from ...potential.fluxes import Gas
from ...potential.newton import Newton
from ...potential.residual import Equations
from . import potential_input
from .base import FlowSolver
from .potential_engines import Engines

UPWINDING, ONSET = 1.5, 0.9  # the factor on the upwinded density, and the Mach number squared at which it begins
STRONG_SHOCK = 1.3  # a Mach number: a normal shock there loses 2 % of the total pressure


class PotentialSolver(FlowSolver):
    steady: Newton
    steepest = potential_input.STEEPEST

    def _build_iteration(self) -> None:
        domain = self.domain
        wake, self._warnings = once(self.comm, lambda: potential_input.find_wake(self.system, self.iblanks))
        self._engines = Engines(domain, self.boundary_control.openings, wake)
        self._walls = domain.faces_of(domain.boundaries_of(*WALL_TYPES))
        self.equations = Equations(Cells.of(self.comm, domain, self.level.exchange), wake, self._engines.jets)
        self.steady = Newton(self.equations, self.set_start)
        self.unknowns, self.residual = self.equations.flow, self.equations.outflow

    @property
    def cure(self) -> str:
        return potential_input.EULER

    @property
    def window(self) -> int:
        """A whole step of Newton's method leaves an error far smaller than itself."""
        return 2 if self.steady.progress.is_whole else 10

    def set_free_stream(self, free: FreeStream) -> None:
        if free.mach != self.free.mach:
            self.steady.release()  # its multigrid holds the far field's vortices
        self.free = free
        with self.comm.together():
            mass_flux, speed = self._engines.by_patch(free)[:, self.equations.cells.closed.patch]
        u, v, w = (free.mach * free.wind_axes[0]).tolist()
        self.equations.set_conditions(Gas((u, v, w), free.gamma, UPWINDING, ONSET), mass_flux, speed)

    def set_uniform(self) -> None:
        self.equations.set_uniform()

    def uniform_residual(self) -> float:
        circulation = self.equations.circulation
        residual = super().uniform_residual()
        self.equations.circulation = circulation
        return residual

    def evaluate(self) -> None:
        equations, cells, w = self.equations, self.equations.cells, self.level.w
        self.steady.evaluate()
        fluxes.conserved(equations.flow, equations.density, equations.gas, w)
        for wall in self.domain.boundaries_of(*WALL_TYPES):
            CONDITIONS[wall.condition].fill(w, wall.faces, self.level.scheme.waves)
        fluxes.extrapolate_to_walls(w[PRESSURE], cells.computed[0], cells.centres, self._walls)
        for faces, flux in ((cells.far, equations.far_fluxes()), (cells.closed, equations.mass_flux)):
            w[MOMENTUM, faces.ghost + faces.outward] = flux * faces.normal.T  # where the mass flows are read

    def step(self, residual: float, orders: float) -> None:
        self.steady.step(residual * 10**orders)

    def release(self) -> None:
        self.steady.release()

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        return {"circulation": self.equations.circulation.tolist()}, {"potential": self.unknowns}

    def take_up(self, state: Mapping[str, Any], load: Callable[[str, Array], None]) -> None:
        """An Euler flow has no potential, and one with other wakes has the wrong jumps."""
        self.set_uniform()
        if "circulation" in state and len(state["circulation"]) == len(self.equations.circulation):
            load("potential", self.unknowns)
            self.equations.circulation = np.array(state["circulation"], float)

    def warnings(self) -> list[str]:
        free, half = self.free, 0.5 * (self.free.gamma - 1)
        c_squared, point = min(self.comm.allgather(self.equations.lowest_speed_of_sound()))
        mach = float(np.sqrt(max((1 + half * free.mach**2) / c_squared - 1, 0) / half))
        warnings = [*self._warnings, *self._engines.warnings(free)]
        if mach > STRONG_SHOCK:
            warnings.append(potential_input.strong_shock(free, mach, point))
        return warnings
