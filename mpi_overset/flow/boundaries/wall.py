"""A slip wall; and an axis, which is a wall of no area."""

from ...core.arrays import Array
from ...core.jit import kernel
from ...fv.geometry import Faces
from .condition import REFLECTING, Condition
from .ghosts import extrapolate


@kernel
def slip_wall(w: Array, faces: Faces, gamma: float) -> None:
    """Nothing passes, and the pressure on the face is (3 p[1] - p[2]) / 2, from the first two cells."""
    for n in range(len(faces.cell)):
        extrapolate(w, faces, n)


WALL = Condition(name="wall", fill=slip_wall, response=REFLECTING)
AXIS = Condition(name="axis", fill=slip_wall, response=REFLECTING)
