"""Carry the multigrid levels along as the grid's parts move, and as its holes do."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..fv.geometry import Geometry
from ..fv.motion import RigidVelocity
from ..fv.transfer import hold_parents
from ..mesh.pose import Pose
from .implicit import Implicit
from .level import Level
from .multigrid import Multigrid
from .sources import RotatingAxes

# The smoother lags the flow that comes round through a seam or a periodic face, so its steps must be short of a turn.
STEPS_PER_RADIAN = 1.5


def set_velocities(levels: Sequence[Level], motions: Sequence[RigidVelocity]) -> None:
    """Of each of this rank's parts."""
    table = np.array(motions, float).reshape(-1, 3, 3)
    for level in levels:
        assert level.geometry.motion
        if level.geometry.motion.set_velocities(table):
            level.velocities_changed()


def spin_frame(multigrid: Multigrid, motion: RigidVelocity) -> None:
    """Make the equations those of a flow that is steady as the whole grid spins."""
    set_velocities(multigrid.levels, [motion] * len(multigrid.fine.level.layout.mine))
    for level in multigrid.levels:
        level.sources.append(RotatingAxes(level.geometry, motion.spin))
        level.spin = float(motion.spin[0]), float(motion.spin[1]), float(motion.spin[2])
        level.inertia = STEPS_PER_RADIAN * float(np.linalg.norm(motion.spin))


class MovingLevels:
    """The levels must have been made from the grid as it was given, with every cell computed.

    So the coarse ones know nothing of donors, and need no new exchanges at each step. A coarse cell that lies over a
    hole or a receiver is held at its restricted flow instead. A step in time reaches only so far, and loses little.
    """

    def __init__(self, multigrid: Multigrid):
        self._multigrid = multigrid
        self._given_normals = [[b.faces.normal.copy() for b in level.geometry.boundaries] for level in multigrid.levels]
        self._parts = [
            [level.layout.own_number(b.part) for b in level.geometry.boundaries] for level in multigrid.levels
        ]

    def set_periods(self, periods: Sequence[Array]) -> None:
        """For each of this rank's parts: the shifts [n, 3] by which its body's blocks repeat."""
        projections = [np.eye(3) - np.linalg.pinv(own, 1e-6) @ own if len(own) else np.eye(3) for own in periods]
        for level in self._multigrid.levels:
            assert level.geometry.motion
            level.geometry.motion.across_periods = np.array(projections).reshape(-1, 3, 3)

    def place(self, poses: Sequence[Pose]) -> bool:
        """Of each of this rank's parts. True if any has turned. The settings and the velocities are left to be set."""
        rotations = np.array([pose.rotation for pose in poses], float).reshape(-1, 3, 3)
        shifts = np.array([pose.shift for pose in poses], float).reshape(-1, 3)
        has_turned = False
        for smoother, normals, parts in zip(self._multigrid.smoothers, self._given_normals, self._parts, strict=True):
            geometry = smoother.level.geometry
            assert geometry.motion and isinstance(smoother, Implicit)
            if geometry.motion.place(rotations, shifts):
                has_turned = True
                for boundary, given, part in zip(geometry.boundaries, normals, parts, strict=True):
                    geometry.motion.turn_vectors(part, given, boundary.faces.normal)
                smoother.follow_boundaries()
        return has_turned

    def reconnect(self, geometry: Geometry) -> None:
        """Called on all ranks, with the finest level's new geometry."""
        self._multigrid.fine.level.reconnect(geometry)
        computed: Array = geometry.inverse_volume
        for below in self._multigrid.coarse:
            coarse = below.level.geometry
            np.copyto(coarse.inverse_volume, coarse.inverse_volume_with_held)
            hold_parents(below.coarsening.children, computed, coarse.inverse_volume)
            computed = coarse.inverse_volume
