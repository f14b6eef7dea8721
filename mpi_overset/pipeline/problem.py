"""A case's flow problem on this rank: the solver, what steers its boundaries, and what measures it."""

import contextlib
import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..euler import gas
from ..euler.discretise import discretise
from ..euler.fluxes import Scheme
from ..euler.gas import FreeStream
from ..euler.implicit import Implicit
from ..euler.layout import COLUMNS
from ..euler.level import Level
from ..euler.multigrid import Multigrid, Smoother
from ..euler.norms import LARGEST, SQUARES, SUPERSONIC, WHERE, BlockNorms, residual_norms, round_off_squares
from ..euler.runge_kutta import Controls, RungeKutta
from ..euler.steady import Steady
from ..euler.steering import Steering
from ..mesh.block import Array, index3
from ..mesh.geometry import midpoints
from ..mesh.planar import span_axis
from ..parallel.comm import Comm
from ..parallel.exchange import Exchange
from ..parallel.sums import total
from ..parallel.team import once
from ..post.loads import Loads, WallFaces, dynamic_pressure
from .assemble import System
from .balance import decompose
from .joined import Joined

LEVELS, OVERSET_LEVELS = 8, 6  # deeper cycles can be unstable on overset grids
ROUND_OFF = 10.0  # a residual within this many roundings of zero can fall no further
OUTPUT_SWEEPS = 3  # a receiver's donors may be receivers too

Memento = tuple[Array, dict[str, float]]


class Problem:
    """Sums are taken part by part and then added exactly, so the number of ranks cannot change a digit."""

    def __init__(self, comm: Comm, system: System, joined: Joined, free: FreeStream, start: Sequence[Array] | None):
        self.comm, self.case, self.free, self._start, self.iblanks = comm, system.case, free, start, joined.iblanks
        grid, solver = system.grid, system.case.solver
        shares = once(comm, lambda: decompose(grid, joined, comm.size, solver.split or 0))
        self.domain = domain = discretise(comm, grid, shares, joined.iblanks, joined.interpolation, free)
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
        self.steering = Steering(comm, domain, joined.shares, start)
        self.loads = Loads(domain, WallFaces.of(domain, joined.shares), system.case.reference)
        self.cells = int(comm.sum(np.array([np.count_nonzero(domain.geometry.inverse_volume)]))[0])
        noise = round_off_squares(self.level.boxes, domain.geometry.metrics, domain.geometry.inverse_volume)
        self._noise = math.sqrt(total(comm, noise.ravel()) / max(self.cells, 1))
        self._span = span_axis(grid.blocks[0]) if system.case.flow.vortex else None
        self.surface_loads = np.zeros((len(self.loads.surfaces), 6))

    def _smoother_for(self, level: Level) -> Smoother:
        solver = self.case.solver
        if not solver.is_explicit:
            return Implicit(level, solver.cfl or math.inf)
        controls = Controls(solver.stages or 5, solver.cfl, 0.0 if solver.time else solver.smoothing,
                            solver.enthalpy_damping or 0.0, bool(solver.transonic_damping))  # fmt: skip
        return RungeKutta(level, controls)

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
        for piece, slot in self.domain.pieces if self._start is not None else ():
            assert self._start is not None
            own, w = piece.own, slot.view(self.level.w)
            w[:5] = np.moveaxis(midpoints(self._start[own.block][own.box(1)], (0, 1, 2)), 3, 0)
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
            loads = self.loads.by_part(level.w, self.free).reshape(len(level.boxes), self.surface_loads.size)
            totals = total(self.comm, np.hstack([self._norms(level.boxes)[:, [SQUARES, SUPERSONIC]], loads]))
            self.surface_loads = totals[2:].reshape(-1, 6)
            coefficients = self.loads.coefficients(self.surface_loads.sum(axis=0), self.free)
        return {"residual": math.sqrt(totals[0] / max(self.cells, 1)), **coefficients, "supersonic": int(totals[1])}

    def _norms(self, boxes: Array) -> Array:
        level = self.level
        return residual_norms(boxes, self.smoother.residual, level.w, level.geometry.inverse_volume, self.free.gamma)

    def _steer(self) -> None:
        level, free, reference = self.level, self.free, self.case.reference
        level.refresh()
        if self.steering.steers:
            self.steering.set_mass_flows(free, total(self.comm, self.steering.capacities(level.w, free.gamma)))
        if self._span:
            cl = self.loads.coefficients(total(self.comm, self.loads.by_part(level.w, free)).sum(axis=0), free)["cl"]
            lift = cl * dynamic_pressure(free, reference) * reference.area / float(np.linalg.norm(self._span[1]))
            self.steering.set_vortex(free, reference.point, lift / free.mach)
        self.steady.multigrid.settings_changed()

    @contextlib.contextmanager
    def as_it_was(self, before: Memento) -> Iterator[None]:
        """Undo what a measurement changed, so that a restart from a checkpoint written here measures the same."""
        after = self.memento()
        self.restore(before)
        yield
        self.restore(after)

    def memento(self) -> Memento:
        """All that a measurement changes and the next one reads: lagging receivers, and the fans' settings."""
        return self.level.w[:, self.level.exchange.lagging], dict(self.steering.machs)

    def restore(self, memento: Memento) -> None:
        self.level.w[:, self.level.exchange.lagging] = memento[0]
        self.steering.resume(memento[1])
        self.level.settings_changed()

    def fill_idle_receivers(self) -> None:
        """Those that only the output needs."""
        self.level.w[:, self.domain.output_terms.target] = self.free.state[:, None]
        for _ in range(OUTPUT_SWEEPS):
            self._idle_receivers(self.level.w)

    @functools.cached_property
    def _idle_receivers(self) -> Exchange:
        return Exchange(self.comm, self.domain.output_terms, len(self.level.w))

    def block_norms(self) -> list[BlockNorms]:
        """On all ranks: for each of the user's blocks, at the last measurement."""
        layout, pieces, own = self.level.layout, self.domain.pieces, []
        norms = self._norms(np.array([slot.box for _, slot in pieces], np.int64).reshape(-1, COLUMNS))
        for (piece, slot), norm in zip(pieces, norms, strict=True):
            place = layout.indices(np.array([piece.part]), norm[[WHERE]].astype(int))[0]
            place += self.domain.shares.parts[piece.part].lo
            index = piece.member.own_box(index3(place), index3(place + 1))[0]
            cells = int(np.count_nonzero(slot.view(self.level.geometry.inverse_volume)))
            own.append((piece.own, BlockNorms(norm[SQUARES], cells, int(norm[SUPERSONIC]), norm[LARGEST], index)))
        blocks = [BlockNorms(0.0, 0, 0, -1.0, (0, 0, 0))] * len(self.domain.grid.blocks)
        for cut, more in sorted(item for items in self.comm.allgather(own) for item in items):
            blocks[cut.block] = blocks[cut.block].plus(more)
        return blocks
