"""Boundary settings that follow the flow or the case: the free stream, the far vortex, and mass flows."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..core.vector import dot, row
from ..mesh.geometry import midpoints
from ..parallel.comm import Comm
from ..parallel.sums import total
from . import openings
from .boundaries import CONDITIONS, Faces, primitives
from .discretise import Domain
from .gas import FreeStream
from .level import Boundary


@dataclass(frozen=True)
class Opening:
    """The patches that share a name, or else an entry of the case."""

    name: str
    kind: str
    patches: list[int]
    area: float

    def asked(self, domain: Domain, free: FreeStream) -> float | None:
        """The mass flow that the case sets, if it sets one."""
        given = domain.grid.patches[self.patches[0]].settings
        if "capture_ratio" in given:
            return given["capture_ratio"] * given.get("capture_area", self.area) * free.mach
        return given.get("mass_flow")


class BoundaryControl:
    def __init__(self, comm: Comm, domain: Domain, weights: Sequence[Array], start: Sequence[Array] | None = None):
        """`start` is the starting flow on each block's nodes [i, j, k, 5], for far fields that hold to it."""
        self.domain, self._start, self._parts = domain, start, len(domain.geometry.layout.mine)
        grid = domain.grid
        groups: dict[tuple[str, ...], list[int]] = {}
        for number, patch in enumerate(grid.patches):
            if patch.kind in ("farfield", "inflow", "outflow"):
                entry = patch.name or ("" if patch.kind == "farfield" else patch.origin)
                groups.setdefault(
                    (patch.kind, entry, "" if patch.kind == "farfield" else repr(patch.settings)), []
                ).append(number)
        self.openings: list[Opening] = []
        self._opening_of = np.full(len(grid.patches), -1)
        for (kind, _, _), numbers in groups.items():
            regions = [grid.patches[number].region for number in numbers]
            name = grid.patches[numbers[0]].name or (
                "far field" if kind == "farfield" else regions[0].describe(grid.blocks)
            )
            self._opening_of[numbers] = len(self.openings)
            self.openings.append(Opening(name, kind, numbers, 0.0))
        self._boundaries = [boundary for boundary in domain.geometry.boundaries if CONDITIONS[boundary.kind].is_opening]
        self._areas = [b.faces.area * domain.on_faces(b, weights.__getitem__, 1)[:, 0] for b in self._boundaries]
        own = np.zeros((self._parts, len(self.openings)))
        for boundary, areas in zip(self._boundaries, self._areas, strict=True):
            own += self._by_part(boundary, areas, np.ones(len(areas)))
        self.openings = [
            replace(o, area=area) for o, area in zip(self.openings, total(comm, own).tolist(), strict=True)
        ]
        self.machs: dict[str, float] = {}
        self.steers = any(key in patch.settings for patch in grid.patches for key in openings.STEERED)

    def set_free_stream(self, free: FreeStream) -> None:
        grid, self.machs = self.domain.grid, {}
        for boundary in self._boundaries:
            for number in np.unique(boundary.patch).tolist():
                patch, mine, start = grid.patches[number], boundary.patch == number, None
                if self._start is not None:
                    on_faces = midpoints(self._start[patch.region.block][patch.region.nodes()], (0, 1))
                    start = on_faces.reshape(-1, 5)[boundary.place_in_patch[mine]].T
                boundary.faces.settings[mine] = openings.settings(
                    patch.kind, patch.settings, free, boundary.faces.normal[mine], start
                )

    def set_vortex(self, free: FreeStream, centre: Sequence[float], circulation: float) -> None:
        for boundary in (boundary for boundary in self._boundaries if boundary.kind == "farfield"):
            boundary.faces.settings[...] = openings.vortex_states(free, self._far_centres - centre, circulation)

    @functools.cached_property
    def _far_centres(self) -> Array:
        return self.domain.centres(next(boundary for boundary in self._boundaries if boundary.kind == "farfield"))

    def _by_part(self, boundary: Boundary, areas: Array, values: Array) -> Array:
        """[this rank's parts, openings]: the sum of area times value over the faces that count."""
        shape = self._parts, len(self.openings)
        bins = self.domain.own_number(boundary.part) * shape[1] + self._opening_of[boundary.patch]
        return np.bincount(bins[areas > 0], (areas * values)[areas > 0], shape[0] * shape[1]).reshape(shape)

    def mass_flows(self, w: Array) -> Array:
        """[parts, 2, openings]: what enters and what leaves."""
        flows = np.zeros((self._parts, 2, len(self.openings)))
        for boundary, areas in zip(self._boundaries, self._areas, strict=True):
            faces = boundary.faces
            flux = (w[1:4, faces.cell + 2 * faces.outward].T * faces.normal).sum(axis=1)
            for way, sign in enumerate((-1, 1)):
                flows[:, way] += self._by_part(boundary, areas, np.maximum(sign * flux, 0))
        return flows

    def capacities(self, w: Array, gamma: float) -> Array:
        """[parts, openings]: the mass flow of each Mach-number outflow, over its flow function."""
        for boundary, areas in zip(self._boundaries, self._areas, strict=True):
            if boundary.kind == "sink":
                return self._by_part(boundary, areas, _total_flux(w, boundary.faces, gamma))
        return np.zeros((self._parts, len(self.openings)))

    def set_mass_flows(self, free: FreeStream, capacities: Array) -> None:
        """A fan swallows a uniform corrected flow: choose the Mach number that passes the mass flow asked for."""
        machs = {
            str(number): openings.mach_for(asked / capacity, free.gamma)
            for number, (opening, capacity) in enumerate(zip(self.openings, capacities.tolist(), strict=True))
            if (asked := opening.asked(self.domain, free)) is not None and capacity > 0
        }
        self.resume(self.machs | machs)

    def resume(self, machs: Mapping[str, float]) -> None:
        """Set the Mach numbers of the outflows that are steered, keyed by the number of each opening."""
        self.machs = dict(machs)
        for boundary in (boundary for boundary in self._boundaries if boundary.kind == "sink"):
            for number, mach in machs.items():
                boundary.faces.settings[self._opening_of[boundary.patch] == int(number)] = mach


@kernel
def _total_flux(w: Array, faces: Faces, gamma: float) -> Array:
    """Total density times total speed of sound on each face, counting only the normal velocity."""
    fluxes = np.empty(len(faces.cell))
    for n in range(len(fluxes)):
        rho, velocity, p = primitives(w, faces.cell[n] + 2 * faces.outward[n])
        heating = 1 + 0.5 * (gamma - 1) * dot(velocity, row(faces.normal, n)) ** 2 * rho / (gamma * p)
        fluxes[n] = (gamma * p * rho) ** 0.5 * heating ** (0.5 * (gamma + 1) / (gamma - 1))
    return fluxes
