"""Between the ground's frame, in which the flow is stored, and that of a moving face.

The flux through a moving face is that of a fixed one, as an observer on the face sees the flow. So no flux needs to
know of motion, and a body that flies through still air meets the very scheme that a fixed body meets in a wind.
On a grid at rest the velocity is None, and these functions compile to nothing.
"""

from typing import Any

from numba import types
from numba.extending import overload

from ..core.arrays import Array
from ..core.jit import inline
from ..core.simd import SimdFloat, SimdState, SimdVector, load, split, state
from ..core.vector import dot
from .fluxes.interface import MERGED


def face_velocity(velocities: Array | None, direction: int, at: int) -> SimdVector | None:
    """Of the low faces of the cells at `at`. For kernels alone."""
    raise NotImplementedError


@overload(face_velocity, strict=False, jit_options=MERGED)
def _face_velocity_by_type(velocities: Any, direction: Any, at: Any) -> Any:
    def of_moving_faces(velocities: Array, direction: int, at: int) -> SimdVector:
        first = 3 * direction
        return load(velocities, first, at), load(velocities, first + 1, at), load(velocities, first + 2, at)

    return (lambda velocities, direction, at: None) if isinstance(velocities, types.NoneType) else of_moving_faces


@inline
def seen_from(velocity: SimdVector | None, w: SimdState) -> SimdState:
    """Conserved variables, as an observer with this velocity sees them."""
    if velocity is None:
        return w
    return on_ground((-velocity[0], -velocity[1], -velocity[2]), w)


@inline
def on_ground(velocity: SimdVector | None, w: SimdState) -> SimdState:
    """The reverse. It serves for their fluxes too."""
    if velocity is None:
        return w
    u, v, t = velocity
    mass, x, y, z, energy = split(w)
    energy += (u * x + v * y + t * z) + (0.5 * dot(velocity, velocity)) * mass
    return state(mass, x + u * mass, y + v * mass, z + t * mass, energy)


@inline
def less_swept(velocity: SimdVector | None, volume_flow: SimdFloat, area: SimdVector) -> SimdFloat:
    """From u . S to the volume that crosses a moving face in unit time."""
    if velocity is None:
        return volume_flow
    return volume_flow - dot(velocity, area)
