"""A case's flow problem on this rank: its cells and boundaries, and what measures it, whichever the equations."""

import abc
import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from ...core.arrays import Array
from ...flow.boundary_control import BoundaryControl
from ...flow.discretise import discretise
from ...flow.fluxes import Scheme
from ...flow.gas import FreeStream
from ...flow.level import Level, turn_vectors
from ...flow.norms import LARGEST, SQUARES, SUPERSONIC, WHERE, BlockNorms, residual_norms, round_off_squares
from ...fv.layout import COLUMNS
from ...mesh.block import index3
from ...parallel.comm import Comm
from ...parallel.exchange import Exchange
from ...parallel.sums import total
from ...parallel.team import once
from ...post.loads import Loads, WallFaces
from ..connectivity import CellConnectivity
from ..grid import GridSystem
from ..partition import decompose

ROUND_OFF = 10.0  # a residual within this many roundings of zero can fall no further
OUTPUT_SWEEPS = 3  # a receiver's donors may be receivers too

Memento = tuple[Array, dict[str, float]]


class Driver(Protocol):
    """What leads a flow to its steady state."""

    def begin(self, cold: bool) -> None: ...

    def is_stable(self, residual: float) -> bool: ...

    def back_off(self) -> bool: ...

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]: ...

    def resume(self, values: dict[str, Any]) -> dict[str, Array]: ...


class FlowSolver(abc.ABC):
    """Sums are taken part by part and then added exactly, so the number of ranks cannot change a digit."""

    steady: Driver
    unknowns: Array  # six rows, which the level's exchange serves
    steepest = 90.0  # degrees of alpha, in the search for a lift
    cure: str  # for a flow that diverges
    residual: Array  # its first row is each cell's net outflow of mass

    def __init__(
        self,
        comm: Comm,
        system: GridSystem,
        connectivity: CellConnectivity,
        free: FreeStream,
        start: Sequence[Array] | None,
    ):
        self.comm, self.case, self.free, self.iblanks = comm, system.case, free, connectivity.iblanks
        grid, solver = system.grid, system.case.solver
        decomposition = once(comm, lambda: decompose(grid, connectivity, comm.size, solver.split or 0))
        is_euler = solver.equations == "euler"
        self.domain = domain = discretise(
            comm, grid, decomposition, connectivity.iblanks, connectivity.interpolation, free, is_euler
        )
        self.level = Level(comm, domain.geometry, Scheme(free.gamma, solver.k2, solver.k4), free.state)
        self.boundary_control = BoundaryControl(comm, domain, connectivity.wall_weights, start)
        self.loads = Loads(domain, WallFaces.of(domain, connectivity.wall_weights), system.case.reference)
        self.cells = int(comm.sum(np.array([np.count_nonzero(domain.geometry.inverse_volume)]))[0])
        noise = round_off_squares(self.level.boxes, domain.geometry.metrics, domain.geometry.inverse_volume)
        self._noise = math.sqrt(total(comm, noise.ravel()) / max(self.cells, 1))
        self.surface_loads = np.zeros((len(self.loads.surfaces), 6))

    @property
    @abc.abstractmethod
    def window(self) -> int:
        """The iterations over which forces are judged to have settled."""

    @abc.abstractmethod
    def set_free_stream(self, free: FreeStream) -> None: ...

    @abc.abstractmethod
    def set_uniform(self) -> None: ...

    def set_start(self) -> None:
        self.set_uniform()

    @abc.abstractmethod
    def evaluate(self) -> None:
        """Fill `residual`, and the level's flow with its ghost cells."""

    @abc.abstractmethod
    def step(self, residual: float, orders: float) -> None:
        """Toward the steady flow, from the residual just evaluated."""

    def advance_in_time(self, time_left: float) -> float:
        """Take one step in time from the residual just evaluated, and return its length: `time_left` on the last."""
        raise NotImplementedError(f"{type(self).__name__} solves only steady flows")

    @abc.abstractmethod
    def release(self) -> None:
        """Give back the memory that only steps need."""

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """What the flow has besides its conserved variables: plain values, and arrays over the cells."""
        return {}, {}

    def take_up(self, state: Mapping[str, Any], load: Callable[[str, Array], None]) -> None:  # noqa: B027
        """The reverse of `saved`."""

    def carry_over(self, before: FreeStream) -> None:  # noqa: B027
        """Make the flow in hand, which was of another free stream, a start for this one."""

    def doubts(self) -> list[str]:
        """Called on all ranks: warnings about the flow."""
        return []

    @property
    def floor(self) -> float:
        """The residual that round-off alone would leave."""
        return ROUND_OFF * (1 + self.free.mach) * self._noise

    def uniform_residual(self) -> float:
        """What `orders` is measured from. The flow in hand is kept."""
        kept = self.unknowns.copy()
        self.set_uniform()
        residual = self.measure()["residual"]
        np.copyto(self.unknowns, kept)
        return residual

    def measure(self) -> dict[str, Any]:
        """Evaluate the residual, and return a row of the history."""
        level = self.level
        with np.errstate(all="ignore"):
            self.evaluate()
            loads = self.loads.by_part(level.w, self.free).reshape(len(level.boxes), self.surface_loads.size)
            totals = total(self.comm, np.hstack([self._norms(level.boxes)[:, [SQUARES, SUPERSONIC]], loads]))
            self.surface_loads = totals[2:].reshape(-1, 6)
            coefficients = self.loads.coefficients(self.surface_loads.sum(axis=0), self.free)
        return {"residual": math.sqrt(totals[0] / max(self.cells, 1)), **coefficients, "supersonic": int(totals[1])}

    def _norms(self, boxes: Array) -> Array:
        level = self.level
        return residual_norms(boxes, self.residual, level.w, level.geometry.inverse_volume, self.free.gamma)

    @contextlib.contextmanager
    def as_it_was(self, before: Memento) -> Iterator[None]:
        """Undo what a measurement changed, so that a restart from a checkpoint written here measures the same."""
        after = self.memento()
        self.restore(before)
        yield
        self.restore(after)

    def memento(self) -> Memento:
        """All that a measurement changes and the next one reads: lagging receivers, and the fans' settings."""
        return self.unknowns[:, self.level.exchange.lagging], dict(self.boundary_control.machs)

    def restore(self, memento: Memento) -> None:
        self.unknowns[:, self.level.exchange.lagging] = memento[0]
        self.boundary_control.resume(memento[1])
        self.level.settings_changed()

    def fill_idle_receivers(self) -> None:
        """Those that only the output needs."""
        self.level.w[:, self.domain.output_terms.target] = self.free.state[:, None]
        for _ in range(OUTPUT_SWEEPS):
            self._idle_receivers(self.level.w)
            if len(self.domain.output_turned[0]):
                turn_vectors(self.level.w, *self.domain.output_turned)

    @functools.cached_property
    def _idle_receivers(self) -> Exchange:
        return Exchange(self.comm, self.domain.output_terms, len(self.level.w))

    def block_norms(self) -> list[BlockNorms]:
        """On all ranks: for each of the user's blocks, at the last measurement."""
        layout, pieces, own = self.level.layout, self.domain.pieces, []
        norms = self._norms(np.array([slot.box for _, slot in pieces], np.int64).reshape(-1, COLUMNS))
        for (piece, slot), norm in zip(pieces, norms, strict=True):
            place = layout.indices(np.array([piece.part]), norm[[WHERE]].astype(int))[0]
            place += self.domain.decomposition.parts[piece.part].lo
            index = piece.member.own_box(index3(place), index3(place + 1))[0]
            cells = int(np.count_nonzero(slot.view(self.level.geometry.inverse_volume)))
            own.append((piece.own, BlockNorms(norm[SQUARES], cells, int(norm[SUPERSONIC]), norm[LARGEST], index)))
        blocks = [BlockNorms(0.0, 0, 0, -1.0, (0, 0, 0))] * len(self.domain.grid.blocks)
        for cut, more in sorted(item for items in self.comm.allgather(own) for item in items):
            blocks[cut.block] = blocks[cut.block].plus(more)
        return blocks
