"""A flow problem in the Euler equations."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...flow import gas
from ...flow.gas import FreeStream
from ...flow.implicit import Implicit
from ...flow.level import Level
from ...flow.multigrid import Multigrid, Smoother
from ...flow.runge_kutta import Controls, RungeKutta
from ...flow.steady import Steady
from ...mesh.geometry import midpoints
from ...mesh.planar import span_axis
from ...parallel.comm import Comm
from ...parallel.sums import total
from ...post.loads import dynamic_pressure
from ..connectivity import CellConnectivity
from ..grid import GridSystem
from .base import FlowSolver

LEVELS, OVERSET_LEVELS = 8, 6  # deeper cycles can be unstable on overset grids
SETTLE_WINDOW = {"implicit": 20, "explicit": 200}


class EulerSolver(FlowSolver):
    steady: Steady

    def __init__(
        self,
        comm: Comm,
        system: GridSystem,
        connectivity: CellConnectivity,
        free: FreeStream,
        start: Sequence[Array] | None,
    ):
        super().__init__(comm, system, connectivity, free, start)
        grid, solver = system.grid, system.case.solver
        self._start, self.smoother = start, self._smoother_for(self.level)
        self.unknowns, self.residual = self.level.w, self.smoother.residual
        self.cure = "lower solver.cfl or solver.time_step" if solver.time else "raise solver.k2"
        levels = solver.levels or (OVERSET_LEVELS if grid.patches_of("overset") else LEVELS)
        multigrid = Multigrid(self.domain, self.smoother, levels)
        self.steady = Steady(multigrid, not solver.is_explicit, solver.raise_dissipation, self.set_start)
        self._span = span_axis(grid.blocks[0]) if system.case.flow.vortex else None

    def _smoother_for(self, level: Level) -> Smoother:
        solver = self.case.solver
        if not solver.is_explicit:
            return Implicit(level, solver.cfl or math.inf)
        controls = Controls(solver.stages or 5, solver.cfl, 0.0 if solver.time else solver.smoothing,
                            solver.enthalpy_damping or 0.0, bool(solver.transonic_damping))  # fmt: skip
        return RungeKutta(level, controls)

    @property
    def window(self) -> int:
        return SETTLE_WINDOW[self.case.solver.method or "implicit"]

    def set_free_stream(self, free: FreeStream) -> None:
        self.free = free
        self.boundary_control.set_free_stream(free)
        self.steady.multigrid.settings_changed()

    def set_start(self) -> None:
        """The free stream, or the case's starting flow."""
        self.set_uniform()
        for piece, slot in self.domain.pieces if self._start is not None else ():
            assert self._start is not None
            own, w = piece.own, slot.view(self.level.w)
            w[:5] = np.moveaxis(midpoints(self._start[own.block][own.box(1)], (0, 1, 2)), 3, 0)
            w[gas.PRESSURE] = gas.pressure(w, self.free.gamma)

    def set_uniform(self) -> None:
        self.level.w[:] = self.free.state[:, None]

    def carry_over(self, before: FreeStream) -> None:
        """Add the change of velocity everywhere: in the far field's huge cells alone, it would leave no residual."""
        w, change = self.level.w, self.free.state[1:4] - before.state[1:4]
        if change.any() and not self.case.solver.time:
            for row, more in enumerate(change, 1):
                w[4] += more * (w[row] + 0.5 * more * w[0])
                w[row] += more * w[0]

    def evaluate(self) -> None:
        if self.boundary_control.steers or self.case.flow.vortex:
            self._steer()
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

    def _steer(self) -> None:
        level, free, reference = self.level, self.free, self.case.reference
        level.refresh()
        if self.boundary_control.steers:
            self.boundary_control.set_mass_flows(
                free, total(self.comm, self.boundary_control.capacities(level.w, free.gamma))
            )
        if self._span:
            cl = self.loads.coefficients(total(self.comm, self.loads.by_part(level.w, free)).sum(axis=0), free)["cl"]
            lift = cl * dynamic_pressure(free, reference) * reference.area / float(np.linalg.norm(self._span[1]))
            self.boundary_control.set_vortex(free, reference.point, lift / free.mach)
        self.steady.multigrid.settings_changed()
