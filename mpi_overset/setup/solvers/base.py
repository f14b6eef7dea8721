"""A case's flow problem on this rank: its cells and boundaries, and what measures it, whichever the equations."""

import abc
import contextlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...core.arrays import Array
from ...flow.boundaries import patch_condition
from ...flow.boundary_control import BoundaryControl
from ...flow.fluxes import FLUXES
from ...flow.gas import FreeStream
from ...flow.idle import IdleReceivers
from ...flow.level import Level
from ...flow.norms import LARGEST, SQUARES, SUPERSONIC, WHERE, BlockNorms, residual_norms
from ...flow.state import FLOW_ROWS
from ...fv.discretise import discretise, lay_out
from ...fv.domain import Domain
from ...fv.geometry import Geometry
from ...fv.layout import COLUMNS
from ...fv.norms import count_computed, round_off_residual
from ...mesh.block import index3, show_index, show_point
from ...mesh.pose import UNMOVED
from ...motion.assembly import Flight
from ...parallel.comm import Comm
from ...parallel.sums import total
from ...parallel.team import once
from ...post.loads import Loads, WallFaces
from ..bodies import Bodies
from ..connectivity import CellConnectivity
from ..grid import GridSystem
from ..partition import decompose
from ..reconnect import moved_system
from .solver_bodies import SolverBodies

ROUND_OFF = 10.0  # a residual within this many roundings of zero can fall no further
LOADS = 6  # three forces and three moments


class LaggedState(NamedTuple):
    """All that a measurement changes and the next one reads."""

    receivers: Array  # the unknowns in those that are donors too
    fan_machs: dict[str, float]
    nu_tilde: Array | None = None  # in those receivers, if the flow is turbulent


class SteadyIteration(Protocol):
    """What leads a flow to its steady state."""

    def begin(self, cold: bool) -> None:
        """Forget the past. The flow in hand is a new start, which is `cold` if it is the uniform field."""

    def is_stable(self, residual: float) -> bool:
        """Whether the flow that has this residual is fit to go on from."""

    def back_off(self) -> bool:
        """Return to a good flow, to go on more gently. False if there is no gentler way left."""

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """What a checkpoint needs for an exact restart: plain values, and arrays over the cells."""

    def resume(self, values: dict[str, Any]) -> dict[str, Array]:
        """The reverse of `saved`; the caller fills the arrays that this returns."""


class FlowSolver(abc.ABC):
    """A subclass brings the equations and the iteration; the cells, the boundaries and the loads are common.

    Sums are taken part by part and then added exactly, so the number of ranks cannot change a digit.
    """

    steady: SteadyIteration
    unknowns: Array  # no more rows than the level's flow has, so that its exchange serves them
    steepest = 90.0  # degrees of alpha, in the search for a lift
    own_bodies: SolverBodies  # if the case has bodies
    residual: Array  # its first row is each cell's net outflow of mass

    def __init__(
        self,
        comm: Comm,
        system: GridSystem,
        connectivity: CellConnectivity,
        free: FreeStream,
        start: Sequence[Array] | None,
        bodies: Bodies | None = None,
    ):
        """`start` is the case's starting flow on each block's nodes, if it has one.

        `connectivity` is that of the grid as it is given. The bodies begin at rest, where they are at time 0.
        """
        self.comm, self.case, self.free = comm, system.case, free
        self.system, self._start = system, start
        split, is_cubic = self.case.solver.split or 0, self.case.solver.interpolates_cubically
        self._decomposition = once(
            comm, lambda: decompose(system.grid, connectivity, comm.size, split, is_cubic, self.case.solver.is_viscous)
        )
        self._layout = lay_out(system.grid, self._decomposition, comm.rank)
        self._w = self._layout.array(FLOW_ROWS)
        self._w[:] = free.state[:, None]

        self.bodies, self.moved_system, self._given_connectivity = bodies, system, connectivity
        self.flight: Flight | None = None
        self.body_loads = np.zeros((0, LOADS))
        self.reconnect_seconds = 0.0
        if bodies:
            self.flight = bodies.assembly.start()
            self.own_bodies = SolverBodies(comm, system, bodies, self._decomposition)
            poses = bodies.block_poses(self.flight)
            if not all(pose.is_same(UNMOVED) for pose in poses):
                self.moved_system = moved_system(system, poses)
                connectivity = self.own_bodies.connectivity_at(self.flight)
        self._build(connectivity)

    def _discretise(self, connectivity: CellConnectivity) -> Domain:
        return discretise(
            self.moved_system.grid,
            self._decomposition,
            self._layout,
            connectivity.iblanks,
            connectivity.interpolation,
            lambda patch: patch_condition(patch, self.free),
            self.case.solver.interpolates_cubically,
            moves=self.bodies is not None,
        )

    def _build(self, connectivity: CellConnectivity, domain: Domain | None = None) -> None:
        """Make all that depends on the connectivity, round the flow array in hand."""
        free, solver = self.free, self.case.solver
        domain = domain or self._discretise(connectivity)
        # With no preconditioning, until the free stream is set.
        scheme = FLUXES[solver.flux].for_flow(free.gamma, solver.k2, solver.k4, mach=1.0)
        self.level = Level(self.comm, domain.geometry, scheme, self._w)
        self.boundary_control = BoundaryControl(self.comm, domain, connectivity.wall_weights, self._start)
        reference = self.own_bodies.reference_at(self.flight) if self.flight else self.case.reference
        self.loads = Loads(domain, WallFaces.of(domain, connectivity.wall_weights), reference)
        self._measure_on(domain, connectivity)
        self.surface_loads = np.zeros((len(self.loads.surfaces), LOADS))
        self._round_off = round_off_residual(self.comm, domain.geometry)
        self._build_iteration()
        self.set_free_stream(free)

    def _measure_on(self, domain: Domain, connectivity: CellConnectivity) -> None:
        """Called on all ranks: take up a new connectivity."""
        self.domain, self.connectivity, self.iblanks = domain, connectivity, connectivity.iblanks
        self.cells = count_computed(self.comm, domain.geometry)
        self._idle: IdleReceivers | None = None

    @abc.abstractmethod
    def _build_iteration(self) -> None:
        """Make `steady`, `unknowns` and `residual` for the present `domain` and `level`."""

    def set_connectivity(self, connectivity: CellConnectivity) -> None:
        """Called on all ranks: go on with another connectivity of the same grid. The partition and the flow are kept.

        `domain`, `level`, `boundary_control`, `loads` and `steady` become new objects. A cell that was a receiver
        starts from its interpolated value, and one that was a hole from whatever it last held. If the equations have
        changed, the residual may jump, so the iteration forgets its past.
        """
        self.fill_idle_receivers()
        if self.unknowns is not self.level.w:
            self._idle_receivers().interpolate(self.unknowns)
        geometry, machs = self.domain.geometry, self.boundary_control.machs
        values, arrays = self.saved()
        progress, progress_arrays = self.steady.saved()
        self.release()

        self._build(connectivity)
        self.take_up(values, lambda name, into: np.copyto(into, arrays[name]))
        self.boundary_control.resume(machs)
        self.level.settings_changed()
        if all(self.comm.allgather(_is_same_overlap(geometry, self.domain.geometry))):
            for name, into in self.steady.resume(progress).items():
                np.copyto(into, progress_arrays[name])
        else:
            self.steady.begin(cold=False)

    @property
    @abc.abstractmethod
    def cure(self) -> str:
        """For a flow that diverges."""

    @property
    @abc.abstractmethod
    def window(self) -> int:
        """The iterations over which forces are judged to have settled."""

    @abc.abstractmethod
    def set_free_stream(self, free: FreeStream) -> None: ...

    @abc.abstractmethod
    def set_uniform(self) -> None: ...

    def set_start(self) -> None:
        """The flow that a run begins with."""
        self.set_uniform()

    @abc.abstractmethod
    def evaluate(self) -> None:
        """Fill `residual`, and the level's flow with its ghost cells."""

    @abc.abstractmethod
    def step(self, residual: float, orders: float) -> None:
        """Toward the steady flow, from the residual just evaluated."""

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

    def warnings(self) -> list[str]:
        """Called on all ranks: warnings about the flow."""
        return []

    @property
    def floor(self) -> float:
        """The residual that round-off alone would leave."""
        return ROUND_OFF * (1 + self.free.mach) * self._round_off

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
            by_part = self.loads.by_part(level.w, self.free)
            if self.flight:
                self.body_loads = self.own_bodies.loads_on(self.flight.states, self.loads, by_part, self.free)
            loads = by_part.reshape(len(level.boxes), self.surface_loads.size)
            totals = total(self.comm, np.hstack([self._norms(level.boxes)[:, [SQUARES, SUPERSONIC]], loads]))
            self.surface_loads = totals[2:].reshape(-1, LOADS)
            coefficients = self.loads.coefficients(self.surface_loads.sum(axis=0), self.free)
        return {"residual": math.sqrt(totals[0] / max(self.cells, 1)), **coefficients, "supersonic": int(totals[1])}

    def wall_velocities(self, patches: Array, points: Array) -> Array:
        """[n, 3]: of the grid at these points, each on one of its patches. It is at rest during a steady start."""
        if self.bodies and self.flight and (self.bodies.is_frame or self.case.solver.time):
            return self.own_bodies.velocities(self.flight, patches, points)
        return np.zeros((len(points), 3))

    def _norms(self, boxes: Array) -> Array:
        level = self.level
        return residual_norms(boxes, self.residual, level.w, level.geometry.inverse_volume, self.free.gamma)

    @contextlib.contextmanager
    def as_it_was(self, before: LaggedState) -> Iterator[None]:
        """Undo what a measurement changed, so that a restart from a checkpoint written here measures the same."""
        after = self.lagged_state()
        self.restore(before)
        yield
        self.restore(after)

    def lagged_state(self) -> LaggedState:
        return LaggedState(self.unknowns[:, self.level.exchange.lagging], dict(self.boundary_control.machs))

    def restore(self, lagged: LaggedState) -> None:
        self.unknowns[:, self.level.exchange.lagging] = lagged.receivers
        self.boundary_control.resume(lagged.fan_machs)
        self.level.settings_changed()

    def fill_idle_receivers(self) -> None:
        """Those that no computed cell depends on, and only the output needs."""
        self._idle_receivers().fill(self.level.w, self.free.state)

    def _idle_receivers(self) -> IdleReceivers:
        """Called on all ranks. A steady run makes them only when it writes."""
        self._idle = self._idle or IdleReceivers(self.comm, self.domain)
        return self._idle

    def block_norms(self) -> list[BlockNorms]:
        """On all ranks: for each of the user's blocks, at the last measurement."""
        layout, pieces = self.level.layout, self.domain.pieces
        own = []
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

    def place_of_largest_residual(self) -> str:
        """On all ranks, in words."""
        norms = self.block_norms()
        worst = max(range(len(norms)), key=lambda block: norms[block].largest)
        block, cell = self.domain.grid.blocks[worst], norms[worst].at
        return f"in block '{block.name}', cell {show_index(cell)}, at {show_point(block.xyz[cell])}"


def _is_same_overlap(a: Geometry, b: Geometry) -> bool:
    """Whether the same cells are computed, and the rest are filled in the same way."""
    same_terms = all(map(np.array_equal, vars(a.terms).values(), vars(b.terms).values()))
    return same_terms and np.array_equal(a.inverse_volume, b.inverse_volume)
