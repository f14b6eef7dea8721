"""Where a rigid body is at one instant, and how it moves."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..mesh.pose import UNMOVED, Pose


@dataclass(frozen=True, eq=False)
class BodyState:
    """In the solver's units, and along the ground's axes: those of the grid as the user gave it."""

    pose: Pose
    centre: Array  # where the body's `center` now is
    velocity: Array  # of that point
    spin: Array  # in radians for unit time

    def velocity_at(self, points: Array) -> Array:
        """Of the points [..., 3] that move with the body."""
        return self.velocity + np.cross(self.spin, points - self.centre)


GROUND = BodyState(UNMOVED, np.zeros(3), np.zeros(3), np.zeros(3))  # of the blocks that belong to no body
