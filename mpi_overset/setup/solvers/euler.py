"""A flow problem in the Euler equations."""

import math

import numpy as np

from ...core.arrays import Array
from ...flow import gas
from ...flow.boundaries import variant_for
from ...flow.driven import driven_flow, starting_state
from ...flow.fluxes import FLUXES
from ...flow.fluxes.interface import Scheme
from ...flow.gas import FreeStream
from ...flow.implicit import Implicit
from ...flow.level import Level
from ...flow.multigrid import Multigrid, Smoother
from ...flow.runge_kutta import Controls, RungeKutta
from ...flow.state import CONSERVED, DENSITY, ENERGY, MOMENTUM, PRESSURE, X_MOMENTUM
from ...flow.steady import Steady
from ...flow.stretching import mark_thin_cells
from ...flow.turbulence.equation import TurbulenceEquation
from ...mesh.geometry import midpoints
from ...mesh.planar import span_axis
from ...parallel.sums import total
from ...post.loads import dynamic_pressure
from .base import FlowSolver

LEVELS = 8
WARM_MACH_RATIO = 1.5
SETTLE_WINDOW = {"implicit": 20, "explicit": 200}


class EulerSolver(FlowSolver):
    steady: Steady
    turbulence: TurbulenceEquation | None = None

    def _build_iteration(self) -> None:
        grid, solver = self.domain.grid, self.case.solver
        self._build_terms()
        self.smoother = self._smoother_for(self.level)
        self.unknowns, self.residual = self.level.w, self.smoother.residual
        self.cure = "lower solver.cfl or solver.time_step" if solver.time else "raise solver.k2"
        multigrid = Multigrid(self.domain, self.smoother, solver.levels or LEVELS)
        self.steady = Steady(
            multigrid, not solver.is_explicit, solver.raise_dissipation, self.set_start, self.turbulence
        )
        self._span = span_axis(grid.blocks[0]) if self.case.flow.vortex else None

    def _build_terms(self) -> None:
        """What the residual has besides the convective flux."""
        mark_thin_cells(self.comm, self.domain)

    def _scheme_for(self, free: FreeStream, mach: float) -> Scheme:
        solver = self.case.solver
        return FLUXES[solver.flux].for_flow(free.gamma, solver.k2, solver.k4, mach)

    def _smoother_for(self, level: Level) -> Smoother:
        solver = self.case.solver
        if not solver.is_explicit:
            return Implicit(level, solver.cfl or math.inf)
        controls = Controls(
            stages=solver.stages or 5,
            cfl=solver.cfl,
            smoothing=0.0 if solver.time else solver.smoothing,
            enthalpy_damping=solver.enthalpy_damping or 0.0,
            transonic_damping=bool(solver.transonic_damping),
        )
        return RungeKutta(level, controls)

    @property
    def window(self) -> int:
        return SETTLE_WINDOW[self.case.solver.method or "implicit"]

    def set_free_stream(self, free: FreeStream) -> None:
        before, self.free = self.free, free
        if any(variant_for(patch, before) is not variant_for(patch, free) for patch in self.domain.grid.patches):
            self.set_connectivity(self.connectivity)  # an inflow has passed Mach 1, so the boundaries are made anew
        self.boundary_control.set_free_stream(free)
        self.steady.multigrid.settings_changed()

        solver = self.case.solver
        self._driven = driven_flow(self.domain, self.boundary_control.openings, free)
        mach = 1.0 if solver.is_explicit else self._driven.mach  # explicit steps could not follow slowed waves
        scheme = self._scheme_for(free, mach)
        entering_mach = (self._driven.reservoir.mach or 0.0) if self._driven.is_internal else free.mach
        self.steady.set_scheme(scheme, entering_mach, levels_are_given=bool(solver.levels))

    def set_start(self) -> None:
        """The case's starting flow; or for a steady flow in a duct, one that suits its ends; or the free stream."""
        self.set_uniform()
        self._set_given_start()
        is_steady_duct = self._driven.is_internal and not self.case.solver.time
        if self._start is None and is_steady_duct and self.level.scheme.is_upwind:
            self.level.w[:] = starting_state(self.comm, self.domain, self._driven, self.free)[:, None]

    def _set_given_start(self) -> None:
        """The flow of `solver.start`, if the case has one."""
        if self._start is None:
            return
        for piece, slot in self.domain.pieces:
            own, w = piece.own, slot.view(self.level.w)
            w[CONSERVED] = np.moveaxis(midpoints(self._start[own.block][own.box(1)], (0, 1, 2)), 3, 0)
            w[PRESSURE] = gas.pressure(w, self.free.gamma)

    def set_uniform(self) -> None:
        self.level.w[:] = self.free.state[:, None]

    def carry_over(self, before: FreeStream) -> None:
        """Add the change of velocity everywhere: in the far field's huge cells alone, it would leave no residual.

        A steady flow at a very different Mach number is a worse start than none.
        """
        if self.level.scheme.is_upwind and not self.case.solver.time:
            ratio = max(before.speed, self.free.speed) / min(before.speed, self.free.speed)
            if ratio > (1 if self._driven.is_internal else WARM_MACH_RATIO):
                self.set_start()
                self.steady.begin(cold=self._start is None)
                return
            if self._driven.is_internal:  # the free stream's direction hardly bears on it
                return
        w, change = self.level.w, self.free.state[MOMENTUM] - before.state[MOMENTUM]
        if change.any() and not self.case.solver.time:
            for row, more in enumerate(np.multiply.outer(change, self._share_of_stream(before)), X_MOMENTUM):
                w[ENERGY] += more * (w[row] + 0.5 * more * w[DENSITY])
                w[row] += more * w[DENSITY]

    def _share_of_stream(self, before: FreeStream) -> Array | float:
        """How much of a change of the free stream each cell takes."""
        return 1.0

    def evaluate(self) -> None:
        if self.boundary_control.has_mass_flows or self.case.flow.vortex:
            self._update_boundaries()
        self.smoother.evaluate()

    def step(self, residual: float, orders: float) -> None:
        self.steady.step(residual)
        if isinstance(self.smoother, RungeKutta) and self.case.solver.enthalpy_damping:
            self.smoother.damp_enthalpy(self.free, 10**-orders)

    def advance_in_time(self, time_left: float) -> float:
        assert isinstance(self.smoother, RungeKutta)  # the case makes every unsteady run explicit
        step = self.case.solver.time_step or self.smoother.stable_time_step()
        if step * (1 + 1e-9) >= time_left:  # round-off must not leave a sliver of a step
            step = time_left
        self.smoother.advance(step)
        return step

    def release(self) -> None:
        self.smoother.release()

    def _update_boundaries(self) -> None:
        """Fit the fans' Mach numbers and the far vortex to the flow in hand."""
        level, free, reference = self.level, self.free, self.case.reference
        level.refresh()
        if self.boundary_control.has_mass_flows:
            capacities = total(self.comm, self.boundary_control.capacities(level.w, free.gamma))
            self.boundary_control.set_mass_flows(free, capacities)
        if self._span:
            cl = self.loads.coefficients(total(self.comm, self.loads.by_part(level.w, free)).sum(axis=0), free)["cl"]
            lift = cl * dynamic_pressure(free, reference) * reference.area / float(np.linalg.norm(self._span[1]))
            self.boundary_control.set_vortex(free, reference.point, lift / free.mach)
        self.steady.multigrid.settings_changed()
