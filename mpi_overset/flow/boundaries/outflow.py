"""An outflow, such as a fan face: at a set static pressure, or at a set Mach number."""

from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.jit import kernel
from ...core.vector import along, row
from ...fv.geometry import Faces
from ..fluxes.interface import Waves
from ..gas import FreeStream
from .condition import Condition, Given, PatchInput, Response, Variant
from .ghosts import (
    ZERO,
    from_reservoir,
    interior_state,
    normal_velocity,
    on_outgoing_wave,
    set_face,
    speed_of_sound,
    wave_factor,
)

MASS_FLOW_KEYS = "mass_flow", "capture_ratio"  # with these, `BoundaryControl` adjusts the Mach number as the flow goes


@kernel
def static_pressure(w: Array, faces: Faces, waves: Waves) -> None:
    """Settings: the static pressure, and the square of the total speed of sound of any gas that flows back in.

    A supersonic flow feels it only if it exceeds that behind a normal shock.

    Gas that flows back in comes from rest at that pressure. Held as a static one, it would feed a jet without limit.
    """
    gamma = waves.gamma
    for n in range(len(faces.cell)):
        normal = row(faces.normal, n)
        state = interior_state(w, faces, n)
        c = speed_of_sound(state, gamma)
        mach = normal_velocity(state, normal) / c
        ratio = faces.settings[n, 0] / state[2]
        if mach < 1 or ratio > 1 + 2 * gamma * (mach * mach - 1) / (gamma + 1):
            state = on_outgoing_wave(state, c * ratio ** (0.5 - 0.5 / gamma), normal, waves)
        if waves.is_upwind and normal_velocity(state, normal) < 0:
            pressure, c0_squared = faces.settings[n, 0], faces.settings[n, 1]
            state = from_reservoir(
                interior_state(w, faces, n), pressure, c0_squared, along(ZERO, -1.0, normal), normal, waves
            )
        set_face(w, faces, n, state, gamma)


def _pressure(patch: PatchInput) -> list[Any]:
    free = patch.free
    return [patch.given.get("pressure", 1.0) * free.pressure, 1 + 0.5 * (free.gamma - 1) * free.mach**2]


@kernel
def normal_mach(w: Array, faces: Faces, waves: Waves) -> None:
    """Settings: the Mach number M normal to the face. With un = M c, the outgoing Riemann invariant gives c."""
    gamma = waves.gamma
    for n in range(len(faces.cell)):
        normal, mach = row(faces.normal, n), faces.settings[n, 0]
        state = interior_state(w, faces, n)
        un, c = normal_velocity(state, normal), speed_of_sound(state, gamma)
        if mach < 1 or un < c:
            slope = 2 * wave_factor(un, c, waves.beta) / (gamma - 1)
            state = on_outgoing_wave(state, (un + slope * c) / (mach + slope), normal, waves)
        set_face(w, faces, n, state, gamma)


def _mach(patch: PatchInput) -> list[Any]:
    mach = patch.given.get("mach", min(patch.free.speed, 0.5))  # for a mass flow, this is the first guess
    if patch.direction is None:
        return [mach]
    return [mach * np.maximum(patch.normal @ patch.direction, 0)]


def _sets_mach(given: Given, free: FreeStream) -> bool:
    return any(key in given for key in ("mach", *MASS_FLOW_KEYS))


OUTFLOW = Condition(
    name="outflow", fill=static_pressure, settings=_pressure, is_opening=True, response=Response(-0.5, 0.5, 0.0)
)
OUTFLOW_AT_MACH = Condition(
    name="outflow at a Mach number",
    variant=Variant("outflow", _sets_mach),
    fill=normal_mach,
    settings=_mach,
    is_opening=True,
    response=Response(0.5, -0.5, 0.0),
)
