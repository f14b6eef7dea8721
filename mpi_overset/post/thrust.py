"""Thrust and drag bookkeeping: the forces on the engines' faces, and their division between thrust and drag.

Thrust runs from the free stream ahead to the jet expanded to the free stream's pressure. So the drag that is left is
zero in a flow with no shock and no lift, wherever in their ducts the faces lie.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..case.flow_schema import Reference
from ..core.arrays import Array
from ..flow.gas import FreeStream
from ..flow.openings import flow_function, mach_for
from ..flow.state import DENSITY, ENERGY, MOMENTUM, PRESSURE
from ..fv.domain import Domain
from ..mesh.boundary_types import OPENING_TYPES
from ..mesh.geometry import unit
from ..parallel.comm import Comm
from ..parallel.sums import total
from .loads import arms_of, dynamic_pressure

ACCOUNT = "ram_drag", "gross_thrust", "net_thrust", "pre_entry_drag", "post_exit_thrust"


class OpeningFaces(NamedTuple):
    """The faces on this rank that count, of the inflows, the outflows and the far field."""

    cell: Array
    patch: Array
    centre: Array
    vector: Array  # the area that counts, out of the flow
    states: Array  # a flow array: what the scheme passes through each face

    @classmethod
    def of(cls, domain: Domain, weights: Sequence[Array], w: Array) -> "OpeningFaces":
        faces = domain.faces_of(domain.boundaries_of(*OPENING_TYPES))
        vector = faces.normal * faces.area[:, None] * domain.on_faces(faces, weights.__getitem__, 1)
        counts = vector.any(axis=1)
        states = w[:, (faces.ghost + faces.outward)[counts]]
        return cls(faces.cell[counts], faces.patch[counts], faces.centre[counts], vector[counts], states)

    def on(self, patches: Sequence[int]) -> "OpeningFaces":
        own = np.isin(self.patch, patches)
        return OpeningFaces(self.cell[own], self.patch[own], self.centre[own], self.vector[own], self.states[:, own])

    def isentropic(self, free: FreeStream) -> "OpeningFaces":
        """With the free stream's gas at each face's mass flux, which is all that a potential flow sets there."""
        gamma, states = free.gamma, self.states.copy()
        fluxes, which = np.unique(np.linalg.norm(states[MOMENTUM], axis=0).round(12), return_inverse=True)
        scale = flow_function(free.mach, gamma) / free.mach
        mach = np.array([mach_for(flux * scale, gamma) for flux in fluxes])[which]
        c_squared = (2 + (gamma - 1) * free.mach**2) / (2 + (gamma - 1) * mach**2)
        states[DENSITY] = c_squared ** (1 / (gamma - 1))
        states[PRESSURE] = states[DENSITY] * c_squared / gamma
        states[ENERGY] = states[PRESSURE] * (1 / (gamma - 1) + 0.5 * gamma * mach**2)
        return self._replace(states=states)


@dataclass(frozen=True)
class EngineLoads:
    """Forces are over the dynamic pressure and the reference area, and along the free stream."""

    inlet_mass_flow: float
    exhaust_mass_flow: float
    ram_drag: float
    gross_thrust: float
    pre_entry_drag: float
    post_exit_thrust: float
    deflection_loss: float  # the gross thrust that the jets would add if they pointed along the stream
    load: Array  # on all its faces: force and moment along the grid's axes

    @property
    def net_thrust(self) -> float:
        return self.gross_thrust - self.ram_drag


def expanded_speed(w: Array, free: FreeStream) -> Array:
    """That of a flow array's gas, brought to the free stream's pressure without loss; zero if it cannot get there."""
    gamma, p = free.gamma, w[PRESSURE]
    enthalpy = gamma / (gamma - 1) * p / w[DENSITY] * (free.pressure / p) ** ((gamma - 1) / gamma)
    return np.sqrt(2 * np.maximum((w[ENERGY] + p) / w[DENSITY] - enthalpy, 0))


def engine_loads(
    comm: Comm, domain: Domain, inlets: OpeningFaces, exhausts: OpeningFaces, free: FreeStream, reference: Reference
) -> EngineLoads:
    """Called on all ranks, each with its own faces of one engine."""
    scale, wind = dynamic_pressure(free, reference) * reference.area, free.wind_axes[0]

    def mass_flows(faces: OpeningFaces) -> Array:
        return (faces.states[MOMENTUM].T * faces.vector).sum(axis=1)

    def load_on(faces: OpeningFaces) -> Array:
        """The pressure, and the momentum that the flow gives up there."""
        w = faces.states
        force = (w[PRESSURE] - free.pressure)[:, None] * faces.vector + (mass_flows(faces) * w[MOMENTUM] / w[DENSITY]).T
        moment = np.cross(arms_of(faces.centre, domain.grid, reference), force)
        return total(comm, np.hstack([force, moment])) / scale

    swallowed, blown = (float(total(comm, flows)) for flows in (mass_flows(inlets), -mass_flows(exhausts)))
    jets = -mass_flows(exhausts) * expanded_speed(exhausts.states, free) / scale
    along_stream = (unit(exhausts.states[MOMENTUM].T) * wind).sum(axis=1)
    gross_thrust, if_aligned = total(comm, np.column_stack([jets * along_stream, jets])).tolist()
    on_inlets, on_exhausts = load_on(inlets), load_on(exhausts)
    ram_drag = swallowed * free.mach / scale
    return EngineLoads(
        inlet_mass_flow=swallowed,
        exhaust_mass_flow=blown,
        ram_drag=ram_drag,
        gross_thrust=gross_thrust,
        pre_entry_drag=float(on_inlets[:3] @ wind) - ram_drag,
        post_exit_thrust=gross_thrust + float(on_exhausts[:3] @ wind),
        deflection_loss=if_aligned - gross_thrust,
        load=on_inlets + on_exhausts,
    )
