"""The flow that a case's inflows and outflows drive, by one-dimensional isentropic theory.

With no far field, `flow.mach` only sets the reference state, and may be far from any speed in the flow.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..fv.domain import Domain
from ..mesh.boundary_types import BOUNDARY_TYPES
from ..parallel.comm import Comm
from ..parallel.sums import total
from .boundaries.condition import PatchInput
from .boundaries.inflow import Reservoir, entering_direction
from .boundary_control import Opening
from .gas import FreeStream
from .openings import mach_for
from .state import DENSITY, ENERGY, FLOW_ROWS, MOMENTUM, PRESSURE

# A duct with a subsonic outlet starts at this part of the outlet's Mach number, as its throat may pass less.
# One with a supersonic outlet starts fully expanded, or its shock would have to travel out through a separation.
SUBSONIC_START = 0.4


class DrivenFlow(NamedTuple):
    reservoir: Reservoir  # the one with the greatest total pressure
    mach: float  # the greatest that the openings set, or would reach
    is_internal: bool  # gas comes in by inflows alone, and leaves by outflows


def driven_flow(domain: Domain, openings: list[Opening], free: FreeStream) -> DrivenFlow:
    givens = [domain.grid.patches[opening.patches[0]].settings for opening in openings]
    types = [BOUNDARY_TYPES[opening.kind] for opening in openings]
    inlets = [Reservoir.of(given, free) for given, kind in zip(givens, types, strict=True) if kind.is_inlet]
    outlets = [(o, given) for o, given, kind in zip(openings, givens, types, strict=True) if kind.is_outlet]
    is_internal = bool(inlets and outlets) and len(inlets) + len(outlets) == len(openings)
    stream = Reservoir.of({}, free)
    reservoir = max(inlets if is_internal else [stream, *inlets], key=lambda each: each.pressure)

    machs = [inlet.mach for inlet in inlets if inlet.mach]
    if not is_internal:
        machs += [free.speed, _mach_at(free.pressure, reservoir, free.gamma)]
    for opening, given in outlets:
        if (asked := opening.asked(domain, free)) is not None:
            capacity = opening.area * free.gamma * reservoir.pressure / math.sqrt(reservoir.c_squared)
            machs.append(mach_for(asked / capacity, free.gamma) if capacity > 0 else 0.0)
        elif "mach" in given:
            machs.append(given["mach"])
        else:
            machs.append(_mach_at(given.get("pressure", 1.0) * free.pressure, reservoir, free.gamma))
    if any(given.get("state") == "start" for given in givens):
        machs.append(1.0)  # such a far field may hold any flow
    return DrivenFlow(reservoir, max(machs) or free.speed, is_internal)


def _mach_at(pressure: float, reservoir: Reservoir, gamma: float) -> float:
    """Of the reservoir's gas, once it has expanded to this pressure."""
    heating = max(reservoir.pressure / pressure, 1.0) ** (1 - 1 / gamma)
    return math.sqrt(2 * (heating - 1) / (gamma - 1))


def starting_state(comm: Comm, domain: Domain, driven: DrivenFlow, free: FreeStream) -> Array:
    """Called on all ranks: a column of a flow array. It is the reservoir's gas, moving the way that it comes in."""
    mach = driven.reservoir.mach or (driven.mach if driven.mach > 1 else SUBSONIC_START * driven.mach)
    rho, speed, p = driven.reservoir.expanded(mach, free.gamma)
    velocity = speed * _way_in(comm, domain, free)
    w = np.empty(FLOW_ROWS)
    w[DENSITY], w[MOMENTUM], w[PRESSURE] = rho, rho * velocity, p
    w[ENERGY] = p / (free.gamma - 1) + 0.5 * rho * velocity @ velocity
    return w


def _way_in(comm: Comm, domain: Domain, free: FreeStream) -> Array:
    """The mean over the inflows of the direction in which gas enters. It is short if they face different ways."""
    terms = [np.zeros((0, 4))]
    for boundary in domain.geometry.boundaries:
        if not BOUNDARY_TYPES[boundary.kind].is_inlet:
            continue
        directions = np.empty_like(boundary.faces.normal)
        for number in np.unique(boundary.patch).tolist():
            own = boundary.patch == number
            patch = PatchInput(domain.grid.patches[number].settings, free, boundary.faces.normal[own], None)
            directions[own] = entering_direction(patch).T
        terms.append(boundary.faces.area[:, None] * np.column_stack([directions, np.ones(len(directions))]))
    sums = total(comm, np.concatenate(terms))
    return sums[:3] / sums[3] if sums[3] > 0 else free.wind_axes[0]
