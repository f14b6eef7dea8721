"""The far field, by characteristics."""

import math
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.jit import kernel
from ...core.vector import row
from ...fv.geometry import Faces
from ..fluxes.interface import Waves
from ..gas import FreeStream, pressure
from ..state import DENSITY, MOMENTUM
from .condition import Condition, PatchInput
from .ghosts import (
    interior_state,
    isentropic_state,
    normal_velocity,
    on_outgoing_wave,
    set_face,
    speed_of_sound,
    wave_factor,
)


@kernel
def riemann_invariants(w: Array, faces: Faces, waves: Waves) -> None:
    """The invariant un + 2 c / (gamma - 1) comes from inside, and un - 2 c / (gamma - 1) from outside.

    The entropy and the tangential velocity come from upstream. Settings: the density, velocity and pressure outside.
    """
    gamma = waves.gamma
    for n in range(len(faces.cell)):
        given, normal = faces.settings[n], row(faces.normal, n)
        inside = interior_state(w, faces, n)
        outside = given[0], (given[1], given[2], given[3]), given[4]
        un_inside, c_inside = normal_velocity(inside, normal), speed_of_sound(inside, gamma)
        un_outside, c_outside = normal_velocity(outside, normal), speed_of_sound(outside, gamma)
        if un_outside <= -c_outside:  # supersonic inflow
            state = outside
        elif un_inside >= c_inside:  # supersonic outflow
            state = inside
        else:
            # Preconditioning slows only the wave that leaves. What holds outside is the same with any scheme.
            factor = wave_factor(un_outside, c_outside, waves.beta)
            leaving = un_inside + 2 * factor * c_inside / (gamma - 1)
            entering = un_outside - 2 * c_outside / (gamma - 1)
            # A jet or a wake differs in entropy: weigh the two sides so that they meet at one pressure.
            ratio = c_inside / c_outside * (outside[2] / inside[2]) ** (0.5 - 0.5 / gamma)
            un = (leaving + factor * ratio * entering) / (1 + factor * ratio)
            c = max(0.5 * (gamma - 1) * (leaving - un) / factor, 0.05 * c_inside)
            if un > c and waves.is_upwind:  # a subsonic wake in a supersonic stream: faster than sound, less would pass
                state = on_outgoing_wave(inside, c, normal, waves)
            elif un > 0:
                state = isentropic_state(inside, c, un, normal, gamma)
            else:
                state = isentropic_state(outside, c / ratio, un, normal, gamma)
        set_face(w, faces, n, state, gamma)


def _outside_state(patch: PatchInput) -> list[Any]:
    free, start = patch.free, patch.start
    if patch.given.get("state") == "start" and start is not None:
        return [start[DENSITY], *(start[MOMENTUM] / start[DENSITY]), pressure(start, free.gamma)]
    return [1.0, *free.state[MOMENTUM], free.pressure]


def vortex_states(free: FreeStream, offsets: Array, circulation: float) -> Array:
    """Settings for the free stream plus a point vortex, by Prandtl and Glauert's rule, at `offsets` from the vortex."""
    drag, _, lift = free.wind_axes
    x, z = offsets @ drag, offsets @ lift
    beta = math.sqrt(1 - free.mach**2)
    swirl = circulation * beta / (2 * math.pi * (x * x + (beta * z) ** 2))
    velocity = np.outer(free.mach + swirl * z, drag) - np.outer(swirl * x, lift)
    c_squared = np.maximum(1 + 0.5 * (free.gamma - 1) * (free.mach**2 - (velocity**2).sum(axis=1)), 0.1)
    rho = c_squared ** (1 / (free.gamma - 1))
    return np.column_stack([rho, velocity, rho * c_squared / free.gamma])


FARFIELD = Condition(
    name="farfield", fill=riemann_invariants, settings=_outside_state, is_opening=True, outside_velocity=slice(1, 4)
)
