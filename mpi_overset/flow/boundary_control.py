"""Boundary settings that follow the flow or the case: the free stream, the far vortex, and mass flows."""

import functools
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..core.vector import dot, row
from ..fv.domain import Domain, FacesByPatch
from ..fv.geometry import Boundary, Faces
from ..mesh.boundary_types import BOUNDARY_TYPES, OPENING_TYPES
from ..mesh.geometry import midpoints
from ..mesh.grid import Grid
from ..parallel.comm import Comm
from ..parallel.sums import total
from . import openings
from .boundaries import CONDITIONS
from .boundaries.farfield import FARFIELD, vortex_states
from .boundaries.ghosts import primitives
from .boundaries.outflow import MASS_FLOW_KEYS, OUTFLOW_AT_MACH
from .gas import FreeStream
from .state import CONSERVED_ROWS, DENSITY, MOMENTUM


@dataclass(frozen=True)
class Opening:
    """The patches that share a name, or else an entry of the case."""

    name: str
    kind: str
    patches: list[int]
    area: float = 0.0

    def asked(self, domain: Domain, free: FreeStream) -> float | None:
        """The mass flow that the case sets, if it sets one."""
        given = domain.grid.patches[self.patches[0]].settings
        if "capture_ratio" in given:
            return given["capture_ratio"] * given.get("capture_area", self.area) * free.mach
        return given.get("mass_flow")


def _find_openings(grid: Grid) -> list[Opening]:
    """Without their areas. The far field is one opening, however many entries give it, unless they have names."""
    found: dict[tuple[str, ...], Opening] = {}
    for number, patch in enumerate(grid.patches):
        if patch.kind not in OPENING_TYPES:
            continue
        if BOUNDARY_TYPES[patch.kind].bounds_solid:
            key = patch.kind, patch.name or patch.origin, repr(patch.settings)
            name = patch.name or patch.region.describe(grid.blocks)
        else:
            key = patch.kind, patch.name or "", ""
            name = patch.name or "far field"
        found.setdefault(key, Opening(name, patch.kind, [])).patches.append(number)
    return list(found.values())


class BoundaryControl:
    """It writes the geometry's boundary settings. The levels must then be told that their `settings_changed`."""

    def __init__(self, comm: Comm, domain: Domain, weights: Sequence[Array], start: Sequence[Array] | None = None):
        """`weights` has, for each patch, how much of each face counts.

        `start` is the starting flow on each block's nodes [i, j, k, 5], for far fields that hold to it.
        """
        self._comm, self.domain, self._start = comm, domain, start
        self.machs: dict[str, float] = {}  # of the outflows whose mass flow is set, by the number of each opening
        self.has_mass_flows = any(key in patch.settings for patch in domain.grid.patches for key in MASS_FLOW_KEYS)

        self.openings = found = _find_openings(domain.grid)
        self._shape = len(domain.geometry.layout.mine), len(found)
        self._opening_of = np.full(len(domain.grid.patches), -1)
        for number, opening in enumerate(found):
            self._opening_of[opening.patches] = number

        self._boundaries = [b for b in domain.geometry.boundaries if CONDITIONS[b.condition].is_opening]
        self._with_settings = [b for b in domain.geometry.boundaries if CONDITIONS[b.condition].settings]
        self._by_patch = {id(b): FacesByPatch(b) for b in self._boundaries + self._with_settings}
        self.weigh(weights)

    def weigh(self, weights: Sequence[Array]) -> None:
        """Called on all ranks: take up how much of each face counts."""
        self._areas = [
            b.faces.area * self._by_patch[id(b)].values(weights.__getitem__, 1)[:, 0] for b in self._boundaries
        ]
        own = np.zeros(self._shape)
        for boundary, areas in zip(self._boundaries, self._areas, strict=True):
            own += self._by_part(boundary, areas, 1.0)
        totals = total(self._comm, own).tolist()
        self.openings = [replace(opening, area=area) for opening, area in zip(self.openings, totals, strict=True)]

    def move_to(self, domain: Domain) -> None:
        """The same cells and faces, where they now lie."""
        self.domain = domain
        vars(self).pop("_far_field", None)

    def set_free_stream(self, free: FreeStream) -> None:
        """Work out the settings of every boundary afresh."""
        self.machs = {}
        self._set_patches(free, range(len(self.domain.grid.patches)))

    def follow_turn(self, free: FreeStream, patches: Container[int]) -> None:
        """Work out again the settings of these patches, whose faces may have turned."""
        self._set_patches(free, patches)
        self.resume(self.machs)

    def _set_patches(self, free: FreeStream, patches: Container[int]) -> None:
        for boundary in self._with_settings:
            condition, faces = CONDITIONS[boundary.condition], boundary.faces
            for number, mine, places in self._by_patch[id(boundary)].groups:
                if number in patches:
                    given, start = self.domain.grid.patches[number].settings, self._start_on(number, places)
                    faces.settings[mine] = condition.settings_for(given, free, faces.normal[mine], start)

    def _start_on(self, patch: int, faces: Array) -> Array | None:
        if self._start is None:
            return None
        region = self.domain.grid.patches[patch].region
        on_faces = midpoints(self._start[region.block][region.nodes()], (0, 1))
        return on_faces.reshape(-1, CONSERVED_ROWS)[faces].T

    def set_vortex(self, free: FreeStream, centre: Sequence[float], circulation: float) -> None:
        for boundary, centres in self._far_field:
            boundary.faces.settings[...] = vortex_states(free, centres - centre, circulation)

    @functools.cached_property
    def _far_field(self) -> list[tuple[Boundary, Array]]:
        """With the centres of its faces."""
        return [(b, self.domain.face_centres(b)) for b in self._boundaries if b.condition == FARFIELD.name]

    def _by_part(self, boundary: Boundary, areas: Array, values: Array | float) -> Array:
        """[this rank's parts, openings]: the sum of area times value over the faces that count."""
        parts, count = self._shape
        bins = self.domain.geometry.layout.own_number(boundary.part) * count + self._opening_of[boundary.patch]
        return np.bincount(bins, np.where(areas > 0, areas * values, 0.0), parts * count).reshape(self._shape)

    def mass_flows(self, w: Array) -> Array:
        """[parts, 2, openings]: what enters and what leaves."""
        entering, leaving = np.zeros(self._shape), np.zeros(self._shape)
        for boundary, areas in zip(self._boundaries, self._areas, strict=True):
            faces = boundary.faces
            state = w[:, faces.cell + 2 * faces.outward]
            flux = (state[MOMENTUM].T * faces.normal).sum(axis=1)
            flux -= state[DENSITY] * self.domain.geometry.normal_speeds(boundary)
            entering += self._by_part(boundary, areas, np.maximum(-flux, 0))
            leaving += self._by_part(boundary, areas, np.maximum(flux, 0))
        return np.stack([entering, leaving], axis=1)

    def capacities(self, w: Array, gamma: float) -> Array:
        """[parts, openings]: the mass flow of each outflow at a Mach number, over its flow function."""
        for boundary, areas in zip(self._boundaries, self._areas, strict=True):
            if boundary.condition == OUTFLOW_AT_MACH.name:
                speeds = self.domain.geometry.normal_speeds(boundary)
                return self._by_part(boundary, areas, _total_flux(w, boundary.faces, speeds, gamma))
        return np.zeros(self._shape)

    def set_mass_flows(self, free: FreeStream, capacities: Array) -> None:
        """A fan swallows a uniform corrected flow: choose the Mach number that passes the mass flow asked for."""
        machs = dict(self.machs)
        for number, (opening, capacity) in enumerate(zip(self.openings, capacities.tolist(), strict=True)):
            asked = opening.asked(self.domain, free)
            if asked is not None and capacity > 0:
                machs[str(number)] = openings.mach_for(asked / capacity, free.gamma)
        self.resume(machs)

    def resume(self, machs: Mapping[str, float]) -> None:
        """Take up an earlier value of `machs`."""
        self.machs = dict(machs)
        for boundary in self._boundaries:
            if boundary.condition == OUTFLOW_AT_MACH.name:
                for number, mach in machs.items():
                    boundary.faces.settings[self._opening_of[boundary.patch] == int(number)] = mach


@kernel
def _total_flux(w: Array, faces: Faces, speeds: Array, gamma: float) -> Array:
    """Total density times total speed of sound on each face, counting only the velocity through it."""
    fluxes = np.empty(len(faces.cell))
    for n in range(len(fluxes)):
        rho, velocity, p = primitives(w, faces.cell[n] + 2 * faces.outward[n])
        heating = 1 + 0.5 * (gamma - 1) * (dot(velocity, row(faces.normal, n)) - speeds[n]) ** 2 * rho / (gamma * p)
        fluxes[n] = (gamma * p * rho) ** 0.5 * heating ** (0.5 * (gamma + 1) / (gamma - 1))
    return fluxes
