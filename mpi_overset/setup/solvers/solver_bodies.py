"""How a case's bodies lie in one rank's solver: their parts, their loads, and the connectivity at their poses."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...case.flow_schema import Reference
from ...core.arrays import Array
from ...flow.gas import FreeStream
from ...mesh.boundary_types import WALL_TYPES
from ...motion.assembly import Flight
from ...motion.state import BodyState
from ...parallel.comm import Comm
from ...parallel.decomposition import Decomposition
from ...parallel.sums import total
from ...post.loads import Loads
from ..bodies import Bodies
from ..connectivity import CellConnectivity
from ..grid import GridSystem
from ..reconnect import Reconnector
from ..units import scales_of


class SolverBodies:
    """A body's number is -1 for what stays on the ground."""

    def __init__(self, comm: Comm, system: GridSystem, bodies: Bodies, decomposition: Decomposition):
        self._comm, self._system, self._bodies, self._decomposition = comm, system, bodies, decomposition
        # The blocks of a part are joined, so they all move together.
        wholes = [decomposition.superblocks[part.block] for part in decomposition.parts if part.rank == comm.rank]
        self.of_part = np.array([bodies.of_block[whole.members[0].block] for whole in wholes], int)
        self._of_patch = bodies.of_block[np.array([patch.region.block for patch in system.grid.patches], int)]
        self._with_walls = {int(bodies.of_block[patch.region.block]) for patch in system.grid.patches_of(*WALL_TYPES)}
        self._reconnector: Reconnector | None = None

    def reference_at(self, flight: Flight) -> Reference:
        """If all the walls belong to one body, the point that moments are taken about goes with it."""
        reference = self._system.case.reference
        if len(self._with_walls) != 1 or -1 in self._with_walls:
            return reference
        (body,) = self._with_walls
        x, y, z = flight.states[body].pose.points(np.array(reference.point)).tolist()
        return replace(reference, point=(x, y, z))

    def connectivity_at(self, flight: Flight) -> CellConnectivity:
        """Called on all ranks. It raises OrphanError for orphans or contact."""
        if self._reconnector is None:
            largest = [max(own, key=lambda piece: math.prod(piece.own.cells)) for own in self._decomposition.pieces]
            owners = [piece.own.rank for piece in largest]
            self._reconnector = Reconnector(self._comm, self._system, owners, self._bodies)
        when = f"time {flight.time * scales_of(self._system.case).time:.6g}"
        return self._reconnector.at(self._bodies.block_poses(flight), when)

    def loads_on(self, states: Sequence[BodyState], loads: Loads, by_part: Array, free: FreeStream) -> Array:
        """Called on all ranks: [bodies, 6], the force on each one's own walls, and the moment about its centre."""
        by_body = np.zeros((len(by_part), len(states) + 1, by_part.shape[2]))  # the last is the ground
        by_body[np.arange(len(by_part)), self.of_part] = by_part.sum(axis=1)
        centres = np.array([state.centre for state in states])
        return loads.about(centres, total(self._comm, by_body[:, :-1]), free)

    def velocities(self, flight: Flight, patches: Array, points: Array) -> Array:
        """[n, 3]: of the grid at these points, each on one of its patches."""
        velocities, owners = np.zeros((len(points), 3)), self._of_patch[patches]
        for body in np.unique(owners[owners >= 0]):
            velocities[owners == body] = flight.states[body].velocity_at(points[owners == body])
        return velocities
