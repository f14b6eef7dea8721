"""A flow problem in the Euler equations."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...flow import gas
from ...flow.boundaries import patch_condition, variant_for
from ...flow.driven import driven_flow, starting_state
from ...flow.fluxes import FLUXES
from ...flow.fluxes.interface import Scheme
from ...flow.gas import FreeStream
from ...flow.implicit import Implicit
from ...flow.level import Level
from ...flow.moving import spin_frame
from ...flow.multigrid import Multigrid, Smoother
from ...flow.runge_kutta import Controls, RungeKutta
from ...flow.state import CONSERVED, DENSITY, ENERGY, MOMENTUM, PRESSURE, X_MOMENTUM
from ...flow.steady import Steady
from ...flow.stretching import mark_thin_cells
from ...flow.turbulence.equation import TurbulenceEquation
from ...fv.discretise import Discretisation
from ...mesh.geometry import midpoints
from ...mesh.planar import span_axis
from ...parallel.sums import total
from ...parallel.team import once
from ...post.loads import dynamic_pressure
from ..flow_input import for_steady_start
from ..flow_speeds import mach_of_start, speed_past_walls
from ..units import scales_of
from .base import FlowSolver
from .moving_grid import Move, MovingGrid, rigid_velocity
from .time_stepping import TimeStepping

LEVELS = 8
WARM_MACH_RATIO = 1.5
SETTLE_WINDOW = {"implicit": 20, "explicit": 200}


class EulerSolver(FlowSolver):
    steady: Steady
    turbulence: TurbulenceEquation | None = None
    stepping: TimeStepping | None = None  # once dual time stepping has begun

    def _build_iteration(self) -> None:
        grid, solver = self.domain.grid, self.case.solver
        self._build_terms()
        self.smoother = self._smoother_for(self.level)
        self.unknowns, self.residual = self.level.w, self.smoother.residual
        multigrid = Multigrid(self.domain, self.smoother, solver.levels or LEVELS)
        self.steady = Steady(
            multigrid, not solver.is_explicit, solver.raise_dissipation, self.set_start, self.turbulence
        )
        self._span = span_axis(grid.blocks[0]) if self.case.flow.vortex else None
        if self.bodies and self.flight and self.bodies.is_frame:
            spin_frame(multigrid, rigid_velocity(self.flight.states[self.bodies.of_block[0]]))

    @property
    def cure(self) -> str:
        solver = self.case.solver
        if solver.is_dual_time:
            return "lower solver.time_step"
        return "lower solver.cfl or solver.time_step" if solver.time else "raise solver.k2"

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
        mach = 1.0 if solver.is_explicit else self._greatest_mach()  # explicit steps could not follow slowed waves
        scheme = self._scheme_for(free, mach)
        entering_mach = (self._driven.reservoir.mach or 0.0) if self._driven.is_internal else free.mach
        is_open_in_3d = bool(self.domain.grid.patches_of("farfield")) and not self.system.spans
        self.steady.is_hovering = bool(self.bodies and self.bodies.is_frame) and is_open_in_3d and not free.mach
        self.steady.set_scheme(scheme, entering_mach, levels_are_given=bool(solver.levels))

    def _greatest_mach(self) -> float:
        mach, bodies, start = self._driven.mach, self.bodies, self._start
        if bodies:
            mach = max(mach, once(self.comm, lambda: speed_past_walls(self.system.grid, bodies, self.free)))
        if start is not None and self.system.case.solver.time:
            mach = max(mach, once(self.comm, lambda: mach_of_start(start, self.free.gamma)))
        return mach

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

    def advance_explicitly(self, time_left: float) -> float:
        """Take one step in time from the residual just evaluated, and return its length: `time_left` on the last."""
        assert isinstance(self.smoother, RungeKutta)
        unit = scales_of(self.case).time
        step = self.case.solver.time_step or self.smoother.stable_time_step() * unit
        if step * (1 + 1e-9) >= time_left:  # round-off must not leave a sliver of a step
            step = time_left
        self.smoother.advance(step / unit)
        return step

    @contextlib.contextmanager
    def held_still(self) -> Iterator[None]:
        """Within this, and before dual time stepping begins, the case is that of its steady start."""
        case, self.case = self.case, for_steady_start(self.case)
        try:
            yield
        finally:
            self.case = case

    def begin_in_time(self, saved: Mapping[str, Any] | None = None) -> None:
        """Called on all ranks: ready for dual time stepping, with the bodies at their start or as they were `saved`."""
        moving = None
        if self.bodies:
            values, arrays = self.saved()
            self.release()
            grid = self.system.grid
            cells = Discretisation(
                grid, self._decomposition, self._layout, lambda p: patch_condition(p, self.free), True
            )
            self.moved_system, self.flight = self.system, None
            self._build(self._given_connectivity, cells.unconnected())
            self.take_up(values, lambda name, into: np.copyto(into, arrays[name]))
            moving = MovingGrid(self, cells)
        self.stepping = TimeStepping(self, moving, saved)

    def follow_grid(self, move: Move) -> None:
        """Called on all ranks, once the levels have been moved there."""
        domain, weights, control = move.domain, move.connectivity.wall_weights, self.boundary_control
        self.domain = domain
        control.move_to(domain)
        if move.is_new:
            self._measure_on(domain, move.connectivity)
            control.weigh(weights)
            self._idle_receivers()  # every step needs them
        if move.turned_patches:
            control.follow_turn(self.free, move.turned_patches)
            self.steady.multigrid.settings_changed()
        self.loads = self.loads.moved(move.walls, self.own_bodies.reference_at(move.flight))

    def refresh(self) -> None:
        """Bring halos, receivers and ghost cells up to date."""
        self.level.refresh()

    def clear_holes(self) -> None:
        """What they hold would otherwise depend on the partition, and on whether the run was resumed."""
        self.level.w[:, np.flatnonzero(self.domain.is_hole)] = self.free.state[:, None]

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        if not self.stepping:
            return {}, {}
        values, arrays = self.stepping.saved()
        return {"dual_time": values}, arrays

    def release(self) -> None:
        self.smoother.release()
        if self.stepping:
            self.stepping.dual_time.release()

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
