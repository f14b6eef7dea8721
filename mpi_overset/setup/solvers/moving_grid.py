"""A solver's grid as its bodies move: their poses, their velocities, and the connectivity that follows."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numba.core import event

from ...flow.moving import MovingLevels, set_velocities
from ...fv.discretise import Discretisation
from ...fv.domain import Domain
from ...fv.motion import RigidVelocity
from ...mesh.block import show_index, show_point
from ...mesh.periodic import motion
from ...mesh.pose import Pose
from ...motion.assembly import Flight
from ...motion.state import GROUND, BodyState
from ...post.loads import CarriedWalls, WallFaces
from ..connectivity import CellConnectivity
from ..reconnect import moved_system

if TYPE_CHECKING:
    from .euler import EulerSolver


def rigid_velocity(state: BodyState) -> RigidVelocity:
    return RigidVelocity(state.centre, state.velocity, state.spin)


class Move(NamedTuple):
    """Where the grid has been put, for the solver to follow."""

    flight: Flight
    poses: Sequence[Pose]  # of the blocks
    domain: Domain
    connectivity: CellConnectivity
    is_new: bool  # whether the connectivity is
    turned_patches: set[int]  # those that may have turned; none, unless one of this rank's parts has
    walls: WallFaces
    is_adjustment: bool  # it is so small that the wall distance may stay


class MovingGrid:
    """Every method is called on all ranks. What it makes depends on the poses alone, and not on the steps before."""

    def __init__(self, solver: "EulerSolver", cells: Discretisation):
        """The solver has just been built on the `unconnected` domain of these cells."""
        assert solver.bodies
        self._solver, self._bodies, self._cells = solver, solver.bodies, cells
        self._levels = MovingLevels(solver.steady.multigrid)
        grid, of_block = solver.system.grid, self._bodies.of_block
        shifts = [(of_block[side.a.block], motion(grid, side)[1]) for side in grid.periodic if side.turn is None]
        periods = [np.array([shift for owner, shift in shifts if owner == body]) for body in solver.own_bodies.of_part]
        self._levels.set_periods(periods)
        self._walls, patches = CarriedWalls(solver.domain), solver.system.grid.patches
        self._carried_patches = {n for n, patch in enumerate(patches) if self._bodies.of_block[patch.region.block] >= 0}
        # Where the grid was connected, and where it is. For free bodies the first is a step's first guess.
        self.connected: Flight | None = None
        self.placed: Flight | None = None

    @contextlib.contextmanager
    def _timed(self) -> Iterator[None]:
        compiling: list[float] = []
        started = time.perf_counter()
        try:
            with event.install_timer("numba:compiler_lock", compiling.append):
                yield
        finally:
            self._solver.reconnect_seconds += time.perf_counter() - started - sum(compiling)

    def connect(self, flight: Flight) -> CellConnectivity:
        """The solver is left as it is."""
        with self._timed():
            return self._solver.own_bodies.connectivity_at(flight)

    def move_to(self, flight: Flight, connectivity: CellConnectivity) -> None:
        """The velocities are left to be set."""
        self._move(flight, connectivity, is_adjustment=False)
        self.connected = flight

    def adjust(self, flight: Flight) -> None:
        """Move the grid a little further, with the donors that it has."""
        self._move(flight, self._solver.connectivity, is_adjustment=True)

    def _move(self, flight: Flight, connectivity: CellConnectivity, is_adjustment: bool) -> None:
        solver = self._solver
        with self._timed():
            poses = self._bodies.block_poses(flight)
            solver.moved_system = moved_system(solver.system, poses)
            has_turned = self._levels.place([state.pose for state in self._by_part(flight.states)])
            grid = solver.moved_system.grid
            is_new = self.placed is None or connectivity is not solver.connectivity
            if is_new:
                is_cubic = solver.case.solver.interpolates_cubically
                domain = self._cells.domain(grid, connectivity.iblanks, connectivity.interpolation, is_cubic, poses)
                self._levels.reconnect(domain.geometry)
            else:
                domain = solver.domain.on(grid)
            self.placed = flight
            walls = self._walls.faces(domain.geometry, connectivity.wall_weights)
            turned_patches = self._carried_patches if has_turned else set()
            solver.follow_grid(Move(flight, poses, domain, connectivity, is_new, turned_patches, walls, is_adjustment))

    def set_velocities(self, states: Sequence[BodyState], finest_only: bool = False) -> None:
        solver = self._solver
        levels = [solver.level] if finest_only else solver.steady.multigrid.levels
        set_velocities(levels, [rigid_velocity(state) for state in self._by_part(states)])

    def _by_part(self, states: Sequence[BodyState]) -> list[BodyState]:
        return [states[body] if body >= 0 else GROUND for body in self._solver.own_bodies.of_part]

    def uncovered_too_fast(self, connectivity: CellConnectivity) -> str:
        """The first cell that is a hole now and would be computed next, in words. Such a cell has no past."""
        solver = self._solver
        if connectivity is solver.connectivity:
            return ""
        found = []
        with self._timed():
            for piece, slot in solver.domain.pieces:
                own = piece.own
                is_too_fast = slot.view(solver.domain.is_hole) & (connectivity.iblanks[own.block][own.box()] == 1)
                if is_too_fast.any():
                    found.append((own.block, *(np.argwhere(is_too_fast)[0] + own.lo).tolist()))
            found = [cell for of_rank in solver.comm.allgather(found) for cell in of_rank]
        if not found:
            return ""
        number, *cell = min(found)
        block = solver.domain.grid.blocks[number]
        return f"cell {show_index(cell)} of block '{block.name}', at {show_point(block.xyz[tuple(cell)])},"
