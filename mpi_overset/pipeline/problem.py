"""A case's flow problem on this rank: the solver, what steers its boundaries, and what measures it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..euler import gas
from ..euler.discretise import discretise
from ..euler.fluxes import Scheme
from ..euler.gas import FreeStream
from ..euler.implicit import Implicit
from ..euler.level import Level
from ..euler.multigrid import Multigrid, Smoother
from ..euler.norms import LARGEST, SQUARES, SUPERSONIC, WHERE, residual_norms, round_off_squares
from ..euler.runge_kutta import Controls, RungeKutta
from ..euler.steady import Steady
from ..euler.steering import Steering
from ..mesh.block import Array
from ..mesh.geometry import midpoints
from ..mesh.planar import span_axis
from ..overset import export
from ..overset.engine import Connectivity
from ..overset.shares import boundary_shares
from ..overset.workshop import Workshop
from ..parallel.comm import Comm
from ..parallel.partition import Part, cell_count, partition
from ..post.loads import Loads, WallFaces, dynamic_pressure
from .assemble import System

LEVELS, OVERSET_LEVELS = 8, 6  # deeper cycles can be unstable on overset grids
IDLE_WEIGHT = 0.8  # the cost of a cell that is not computed: rows are swept whole
ROUND_OFF = 10.0  # a residual within this many roundings of zero can fall no further


@dataclass(frozen=True)
class Joined:
    """What every rank needs of the connectivity."""

    iblanks: list[Array]
    interpolation: export.Interpolation
    shares: list[Array]

    @classmethod
    def of(cls, shop: Workshop, connectivity: Connectivity) -> "Joined":
        shares = boundary_shares(shop.walls, connectivity)
        return cls(export.plot_iblanks(connectivity), export.cell_interpolation(connectivity), shares)


class Problem:
    """Sums are taken part by part in the parts' own order, so the number of ranks cannot change a digit."""

    def __init__(self, comm: Comm, system: System, joined: Joined, free: FreeStream, start: Sequence[Array] | None):
        self.comm, self.case, self.free, self._start = comm, system.case, free, start
        grid, solver = system.grid, system.case.solver
        computed = [iblank == 1 for iblank in joined.iblanks]

        def weigh(part: Part) -> float:
            live = int(np.count_nonzero(computed[part.block][part.box()]))
            return IDLE_WEIGHT * cell_count(part) + (1 - IDLE_WEIGHT) * live

        parts = partition([block.cells for block in grid.blocks], comm.size, solver.split or 0, weigh)
        self.domain = domain = discretise(comm, grid, parts, computed, joined.interpolation, free)
        self.level = Level(comm, domain.geometry, Scheme(free.gamma, solver.k2, solver.k4), free.state)
        self.smoother = self._smoother_for(self.level)
        self.steady = Steady(
            Multigrid(
                domain, self.smoother, solver.levels or (OVERSET_LEVELS if grid.patches_of("overset") else LEVELS)
            ),
            not solver.is_explicit,
            solver.raise_dissipation,
            self.set_start,
        )
        self.steering = Steering(domain, joined.shares, start)
        self.loads = Loads(domain, WallFaces.of(domain, joined.shares), system.case.reference)
        self.part_cells = np.array([np.count_nonzero(computed[part.block][part.box()]) for part in parts])
        self.cells = int(self.part_cells.sum())
        noise = round_off_squares(self.level.boxes, domain.geometry.faces, domain.geometry.inverse_volume)
        self._noise = math.sqrt(self._over_parts(noise).sum() / max(self.cells, 1))
        self.norms, self.surface_loads = np.zeros((len(parts), 4)), np.zeros((len(self.loads.surfaces), 6))

    def _smoother_for(self, level: Level) -> Smoother:
        solver = self.case.solver
        if not solver.is_explicit:
            return Implicit(level, solver.cfl or math.inf)
        controls = Controls(solver.stages or 5, solver.cfl, 0.0 if solver.time else solver.smoothing,
                            solver.enthalpy_damping or 0.0, bool(solver.transonic_damping))  # fmt: skip
        return RungeKutta(level, controls)

    def _over_parts(self, own: Array) -> Array:
        """From values for this rank's parts to those of all."""
        table = np.zeros((len(self.domain.parts), *own.shape[1:]))
        table[self.level.layout.mine] = own
        return self.comm.sum(table)

    @property
    def floor(self) -> float:
        """The residual that round-off alone would leave."""
        return ROUND_OFF * (1 + self.free.mach) * self._noise

    def set_free_stream(self, free: FreeStream) -> None:
        self.free = free
        self.steering.set_free_stream(free)
        self.steady.multigrid.settings_changed()

    def set_start(self) -> None:
        """The free stream, or the case's starting flow."""
        self.level.w[:] = self.free.state[:, None]
        for n in self.level.layout.mine if self._start is not None else ():
            assert self._start is not None
            part, w = self.domain.parts[n], self.level.layout.slots[n].view(self.level.w)
            w[:5] = np.moveaxis(midpoints(self._start[part.block][part.box(1)], (0, 1, 2)), 3, 0)
            w[gas.PRESSURE] = gas.pressure(w, self.free.gamma)

    def uniform_residual(self) -> float:
        """What `orders` is measured from. The flow in hand is kept."""
        kept = self.level.w.copy()
        self.level.w[:] = self.free.state[:, None]
        residual = self.measure()["residual"]
        np.copyto(self.level.w, kept)
        return residual

    def measure(self) -> dict[str, Any]:
        """Evaluate the residual, and return a row of the history."""
        level = self.level
        with np.errstate(all="ignore"):
            if self.steering.steers or self.case.flow.vortex:
                self._steer()
            self.smoother.evaluate()
            loads = self.loads.by_part(level.w, self.free)
            table = np.hstack([np.zeros((len(loads), 4)), loads.reshape(len(loads), -1)])
            inverse_volume = level.geometry.inverse_volume
            table[level.layout.mine, :4] = residual_norms(
                level.boxes, self.smoother.residual, level.w, inverse_volume, self.free.gamma
            )
            table = self.comm.sum(table)
            self.norms, totals = table[:, :4], table.sum(axis=0)
            self.surface_loads = totals[4:].reshape(-1, 6)
            coefficients = self.loads.coefficients(self.surface_loads.sum(axis=0), self.free)
        residual = math.sqrt(totals[SQUARES] / max(self.cells, 1))
        return {"residual": residual, **coefficients, "supersonic": int(totals[SUPERSONIC])}

    def _steer(self) -> None:
        """These settings follow from the flow in hand alone, so a checkpoint needs nothing of them."""
        level, free, reference = self.level, self.free, self.case.reference
        level.refresh()
        if self.steering.steers:
            self.steering.set_mass_flows(free, self.comm.sum(self.steering.capacities(level.w, free.gamma)).sum(axis=0))
        if self.case.flow.vortex and (span := span_axis(self.domain.grid.blocks[0])):
            cl = self.loads.coefficients(self.comm.sum(self.loads.by_part(level.w, free)).sum(axis=(0, 1)), free)["cl"]
            lift = cl * dynamic_pressure(free, reference) * reference.area / float(np.linalg.norm(span[1]))
            self.steering.set_vortex(free, reference.point, lift / free.mach)
        self.steady.multigrid.settings_changed()

    def worst_cell(self, among: Array | None = None) -> tuple[int, Array]:
        """The block and the index of the largest residual at the last measurement, in all parts or in some."""
        among = np.arange(len(self.norms)) if among is None else among
        n = among[[self.norms[among, LARGEST].argmax()]]
        part = self.domain.parts[n[0]]
        return part.block, self.level.layout.indices(n, self.norms[n, WHERE].astype(int))[0] + part.lo
