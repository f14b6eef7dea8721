"""An inflow, such as an exhaust: from a reservoir, or with its whole state set."""

import math
from typing import Any, NamedTuple

from ...core.arrays import Array
from ...core.jit import kernel
from ...core.vector import row
from ...fv.geometry import Faces
from ..fluxes.interface import Waves
from ..gas import FreeStream
from .condition import Condition, Given, PatchInput, Variant
from .farfield import riemann_invariants
from .ghosts import from_reservoir, interior_state, set_face


class Reservoir(NamedTuple):
    pressure: float
    c_squared: float
    mach: float | None  # on the faces, if the case sets it or the flow there is supersonic

    @classmethod
    def of(cls, given: Given, free: FreeStream) -> "Reservoir":
        half, exponent = 0.5 * (free.gamma - 1), free.gamma / (free.gamma - 1)
        heating = 1 + half * free.mach**2  # the free stream's total temperature over its static one
        c0_squared = given.get("total_temperature", 1.0) * heating
        ratio = given.get("nozzle_pressure_ratio", given.get("total_pressure", 1.0) * heating**exponent)
        mach = given.get("mach")
        if "velocity_ratio" in given:  # of the jet once it has expanded to the free stream's pressure
            speed = given["velocity_ratio"] * free.mach
            c_squared = c0_squared - half * speed**2
            ratio = (c0_squared / c_squared) ** exponent
            jet_mach = speed / math.sqrt(c_squared)
            mach = jet_mach if jet_mach > 1 else None
        elif not given and free.mach > 1:  # at Mach 1 the reservoir serves, as it passes any flow up to sonic
            mach = free.mach
        return cls(ratio * free.pressure, c0_squared, mach)

    def expanded(self, mach: float, gamma: float) -> tuple[float, float, float]:
        """The density, speed and pressure of its gas at this Mach number."""
        cooling = 1 + 0.5 * (gamma - 1) * mach**2
        p = self.pressure / cooling ** (gamma / (gamma - 1))
        c_squared = self.c_squared / cooling
        return gamma * p / c_squared, mach * math.sqrt(c_squared), p


@kernel
def total_conditions(w: Array, faces: Faces, waves: Waves) -> None:
    """Settings: the total pressure, the square of the total speed of sound, and the direction."""
    for n in range(len(faces.cell)):
        given, inside = faces.settings[n], interior_state(w, faces, n)
        direction = given[2], given[3], given[4]
        state = from_reservoir(inside, given[0], given[1], direction, row(faces.normal, n), waves)
        set_face(w, faces, n, state, waves.gamma)


def entering_direction(patch: PatchInput) -> Array:
    """[3], or [3, n] if it is normal to each face."""
    if patch.direction is not None:
        return patch.direction
    if not patch.given and patch.free.mach >= 1:  # it is the free stream that enters
        return patch.free.wind_axes[0]
    return -patch.normal.T


def _totals(patch: PatchInput) -> list[Any]:
    reservoir = Reservoir.of(patch.given, patch.free)
    return [reservoir.pressure, reservoir.c_squared, *entering_direction(patch)]


def _static_state(patch: PatchInput) -> list[Any]:
    """The reservoir's gas, expanded to its Mach number, in the form that a far field's settings have."""
    reservoir = Reservoir.of(patch.given, patch.free)
    assert reservoir.mach is not None
    rho, speed, p = reservoir.expanded(reservoir.mach, patch.free.gamma)
    return [rho, *(speed * entering_direction(patch)), p]


def _sets_mach(given: Given, free: FreeStream) -> bool:
    return Reservoir.of(given, free).mach is not None


INFLOW = Condition(name="inflow", fill=total_conditions, settings=_totals, is_opening=True)
INFLOW_AT_MACH = Condition(
    name="inflow at a Mach number",
    variant=Variant("inflow", _sets_mach),
    fill=riemann_invariants,
    settings=_static_state,
    is_opening=True,
)
