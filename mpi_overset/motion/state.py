"""Where a rigid body is at one instant, and how it moves."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..mesh.pose import UNMOVED, Pose
from .attitude import cross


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

    def carrying(self, child: "BodyState") -> "BodyState":
        """The state of a body whose motion relative to this one is `child`."""
        if self is GROUND:
            return child
        rotation = self.pose.rotation
        centre = rotation @ child.centre + self.pose.shift
        velocity = self.velocity + cross(self.spin, centre - self.centre) + rotation @ child.velocity
        return BodyState(child.pose.then(self.pose), centre, velocity, self.spin + rotation @ child.spin)


def displaced(centre: Array, displacement: Array, rotation: Array, velocity: Array, spin: Array) -> BodyState:
    """The state of a body that has been turned about its `centre` in the grid, and then moved."""
    return BodyState(Pose(rotation, displacement + (centre - rotation @ centre)), centre + displacement, velocity, spin)


GROUND = BodyState(UNMOVED, np.zeros(3), np.zeros(3), np.zeros(3))  # of the blocks that belong to no body
