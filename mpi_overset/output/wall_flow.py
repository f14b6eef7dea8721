"""The flow on every wall face that counts toward the loads, gathered on rank 0."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..flow.gas import FreeStream
from ..flow.state import DENSITY, MOMENTUM
from ..formats.checkpoint import SLAB, Checkpoint
from ..mesh.block import Region, in_plane
from ..mesh.geometry import unit
from ..mesh.grid import Grid
from ..post import no_slip_walls, sections
from ..post.blade_sections import Blade, Hub
from ..post.fields import DERIVED, derived, temperature
from ..post.friction import WallFriction
from ..post.loads import UNNAMED, dynamic_pressure
from ..post.moving_walls import relative_to, relative_wind
from ..post.outer_flow import edge_velocity
from ..post.separation import STAGNANT, forward_directions, reversed_flow
from ..setup.solvers.base import FlowSolver

VISCOUS = ("cfx", "cfy", "cfz", "yplus", "heat_flux", "temperature")
# At the first cell's centre: its distance from the wall, and its speed past the wall over the flow's greatest.
FIRST_CELL = ("height", "speed")
ON_SECTIONS = ("yplus", "heat_flux", "temperature")


class WallFaceRows(NamedTuple):
    """Each array has a row for each face."""

    patch: Array
    place_in_patch: Array
    centre: Array
    vector: Array  # the area that counts, pointing into the body
    velocity: Array  # of the grid. The values are as a wall that moves with it sees them
    values: Array  # a column for each of DERIVED; and in viscous flow, of VISCOUS and FIRST_CELL


def gather_wall_faces(solver: FlowSolver) -> list[WallFaceRows]:
    """Called on all ranks. Rank 0 gets every rank's faces."""
    free, faces = solver.free, solver.loads.faces
    velocities = solver.wall_velocities(faces.patch, faces.centre)
    states = faces.states(solver.level.w, free.gamma, velocities)
    wind = np.linalg.norm(relative_wind(free, velocities), axis=1) if solver.bodies else None
    viscous: list[Array] = []
    if solver.loads.friction:
        states, viscous = _with_friction(solver, solver.loads.friction, states, velocities)
    values = np.column_stack([*derived(states, free, dynamic_pressure(free, solver.case.reference), wind), *viscous])
    rows = WallFaceRows(faces.patch, faces.place_in_patch, faces.centre, faces.vector, velocities, values)
    return solver.comm.gather(rows)


def _with_friction(
    solver: FlowSolver, friction: WallFriction, slipping: Array, velocities: Array
) -> tuple[Array, list[Array]]:
    """The states relative to the grid, from those that the walls would have if all slipped; VISCOUS and FIRST_CELL."""
    free, faces, w, patches = solver.free, solver.loads.faces, solver.level.w, solver.domain.grid.patches
    is_no_slip = np.array([no_slip_walls.is_no_slip(patch, free) for patch in patches], bool)[faces.patch]
    is_isothermal = np.array(["temperature" in patch.settings for patch in patches], bool)[faces.patch]
    given = np.array([no_slip_walls.given_velocity(patch) for patch in patches]).reshape(-1, 3)
    velocity = no_slip_walls.sliding(given[faces.patch], friction.normal).T

    wall = friction.on_walls(w, free)
    sticking = no_slip_walls.conserved(faces.pressure(w), wall.temperature, velocity, free.gamma)
    states = np.where(is_no_slip, sticking, slipping)
    cf = wall.stress.T / dynamic_pressure(free, solver.case.reference) + 0.0  # adding zero turns -0 into 0
    heat_flux = np.where(is_isothermal, wall.heat_flux, 0.0)  # an adiabatic wall's is only round-off

    is_computed = solver.level.geometry.inverse_volume[0] > 0
    squares = np.einsum("mn,mn->n", w[MOMENTUM], w[MOMENTUM]) / w[DENSITY] ** 2
    fastest = max(free.speed, *solver.comm.allgather(float(np.sqrt(squares.max(where=is_computed, initial=0)))))
    speed = np.linalg.norm(w[MOMENTUM, faces.cell] / w[DENSITY, faces.cell] - velocity - velocities.T, axis=0) / fastest
    return states, [*cf, wall.yplus, heat_flux, temperature(states, free.gamma), 0.5 * friction.gap, speed]


def _outer_velocity(saved: Checkpoint, wall: Region, velocities: Array, gamma: float) -> Array:
    """[a, b, 3] outside the boundary layer on each face of a wall, relative to the faces' `velocities` [a, b, 3].

    The flow is read a slab at a time.
    """
    rows, columns = wall.window
    cells = saved.header.cells[wall.block][wall.axis]
    step = max(SLAB // (cells * (rows.stop - rows.start)), 1)
    found = []
    for first in range(columns.start, columns.stop, step):
        box = [slice(None)] * 3
        box[in_plane(wall.face)[0]], box[in_plane(wall.face)[1]] = rows, slice(first, min(first + step, columns.stop))
        w, pressure, iblank = (
            np.moveaxis(saved.read(name, wall.block, box), wall.axis - 3, -1)[..., :: wall.inward]
            for name in ("flow", "pressure", "iblank")
        )
        own = np.moveaxis(velocities[:, first - columns.start :][:, :step], 2, 0)[..., None]
        found.append(edge_velocity(relative_to(w, own), pressure, iblank == 0, gamma))
    return np.concatenate(found, axis=1)


class WallFlow:
    """The faces are in the order of the patches, whichever ranks held them."""

    def __init__(
        self,
        grid: Grid,
        by_rank: Sequence[WallFaceRows],
        free: FreeStream,
        saved: Checkpoint,
        hubs: Mapping[str, Hub] | None = None,
    ):
        """`hubs` has the surfaces that are on a rotor. Their stations are radii, along one blade of each."""
        self._grid = grid
        self._saved = saved
        self.free = free
        self.is_viscous = free.viscosity > 0
        faces = WallFaceRows(*(np.concatenate(column) for column in zip(*by_rank, strict=True)))
        order = np.lexsort((faces.place_in_patch, faces.patch))
        self.faces = WallFaceRows(*(column[order] for column in faces))
        names = (*DERIVED, *VISCOUS, *FIRST_CELL) if self.is_viscous else DERIVED
        self.values = dict(zip(names, self.faces.values.T, strict=True))

        self._corners = np.empty((len(order), 4, 3))
        members: dict[str, list[Array]] = {}
        for number, own in self._faces_by_patch().items():
            patch = grid.patches[number]
            nodes = grid.blocks[patch.region.block].xyz[patch.region.nodes()]
            corners = np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=2)
            self._corners[own] = corners.reshape(-1, 4, 3)[self.faces.place_in_patch[own]]
            members.setdefault(patch.name or UNNAMED, []).append(own)
        self._faces_of_surface = {name: np.concatenate(own) for name, own in members.items()}

        along_span = self._corners @ np.abs(free.body_axes[1])
        self._blades: dict[str, Blade] = {}
        self._faces_to_cut = dict(self._faces_of_surface)
        for name, own in self._faces_of_surface.items():
            if (
                hubs
                and name in hubs
                and (found := Blade.among(hubs[name], self.faces.centre[own], self.faces.vector[own]))
            ):
                self._blades[name], is_of_blade = found
                self._faces_to_cut[name] = own[is_of_blade]
                along_span[own] = self._blades[name].local(self._corners[own])[..., 1]
        self._inboard = along_span.min(axis=1)
        self._outboard = along_span.max(axis=1)

    @property
    def surfaces(self) -> list[str]:
        return list(self._faces_of_surface)

    @property
    def has_blades(self) -> bool:
        return bool(self._blades)

    @functools.cached_property
    def areas(self) -> Array:
        return np.linalg.norm(self.faces.vector, axis=1)

    @functools.cached_property
    def cf(self) -> Array:
        return np.column_stack([self.values[f"cf{axis}"] for axis in "xyz"])

    @functools.cached_property
    def _wind(self) -> tuple[Array, Array]:
        """The free stream as each face meets it: its direction, and its dynamic pressure over the greatest."""
        wind = relative_wind(self.free, self.faces.velocity)
        squares = (wind**2).sum(axis=1)
        is_known = self.faces.velocity.any(axis=1) & (squares > 0)
        shares = squares / squares.max() if squares.any() else np.ones_like(squares)
        return np.where(is_known[:, None], unit(wind), self.free.wind_axes[0]), shares

    @functools.cached_property
    def _forward(self) -> tuple[Array, Array]:
        outer = np.zeros((len(self.faces.patch), 3))
        for number, own in self._faces_by_patch().items():
            if self._is_no_slip[number]:
                velocities = self._on_patch(number, own, self.faces.velocity, 0)
                on_patch = _outer_velocity(self._saved, self._grid.patches[number].region, velocities, self.free.gamma)
                outer[own] = on_patch.reshape(-1, 3)[self.faces.place_in_patch[own]]
        return forward_directions(outer, unit(self.faces.vector), self._wind[0])

    @functools.cached_property
    def is_reversed(self) -> Array:
        """A wall that slides like a belt is left out, as its friction says nothing of the way that the gas goes."""
        flags, cp = np.zeros(len(self.faces.patch), bool), self.values["cp"]
        winds, shares = self._wind
        is_stagnant = cp > STAGNANT * shares * cp.max(initial=1.0)
        columns = self.cf, unit(self.faces.vector), is_stagnant, winds, *self._forward
        for number, own in self._faces_by_patch().items():
            if not no_slip_walls.given_velocity(self._grid.patches[number]).any():
                cf, inward, stagnant, wind, forward, clear = (self._on_patch(number, own, each, 0) for each in columns)
                on_patch = reversed_flow(cf, inward, stagnant > 0, wind, forward, clear > 0)
                flags[own] = on_patch.reshape(-1)[self.faces.place_in_patch[own]]
        return flags

    def no_slip_faces(self, surface: str | None = None) -> Array:
        """The numbers of those of one surface, or of all."""
        own = self._faces_of_surface[surface] if surface else np.arange(len(self.faces.patch))
        return own[self._is_no_slip[self.faces.patch[own]]]

    @functools.cached_property
    def _is_no_slip(self) -> Array:
        """For each patch."""
        return np.array([no_slip_walls.is_no_slip(patch, self.free) for patch in self._grid.patches], bool)

    def sections_at(self, station: float, surfaces: Sequence[str] | None = None) -> list[sections.Section]:
        """One for each of these surfaces, or of all, that a span station cuts."""
        found = []
        for name in surfaces or self.surfaces:
            own = self._faces_to_cut[name]
            margin = 1e-6 * (abs(station) + np.ptp(self._outboard))
            own = own[(self._inboard[own] <= station + margin) & (self._outboard[own] >= station - margin)]
            if section := self._cut(name, own, station):
                found.append(section)
        return found

    def sections_in(self, axes: Array, station: float) -> list[sections.Section]:
        """One for each surface that any plane cuts. The `axes` are those of `sections.cut`."""
        cuts = (self._cut(name, own, station, axes) for name, own in self._faces_of_surface.items())
        return [section for section in cuts if section]

    def _cut(self, name: str, own: Array, station: float, axes: Array | None = None) -> sections.Section | None:
        corners, vectors, cp = self._corners[own], self.faces.vector[own], self.values["cp"][own]
        friction = None
        if self.is_viscous:
            carried = {key: self.values[key][own] for key in ON_SECTIONS}
            friction = sections.FaceFriction(self.cf[own], self.is_reversed[own], self._forward[0][own], carried)
        if name in self._blades:
            return self._blades[name].cut(name, station, corners, vectors, cp, self.free, friction)
        return sections.cut(name, station, corners, vectors, cp, self.free, friction, axes)

    def stations(self, fractions: Sequence[float] | Array, surface: str | None = None) -> list[float]:
        """The stations at these fractions of the span of one surface, or of all."""
        own = self._faces_to_cut[surface] if surface else np.concatenate(list(self._faces_to_cut.values()))
        return np.interp(fractions, [0, 1], [self._inboard[own].min(), self._outboard[own].max()]).tolist()

    def by_patch(self, values: Array) -> dict[int, Array]:
        """A value of each face, over each wall patch's faces; NaN on those that do not count."""
        return {number: self._on_patch(number, own, values, np.nan) for number, own in self._faces_by_patch().items()}

    def _on_patch(self, number: int, own: Array, values: Array, otherwise: float) -> Array:
        shape = [cells.stop - cells.start for cells in self._grid.patches[number].region.window]
        found = np.full((*shape, *values.shape[1:]), otherwise, float)
        found.reshape(-1, *values.shape[1:])[self.faces.place_in_patch[own]] = values[own]
        return found

    def _faces_by_patch(self) -> dict[int, Array]:
        patch = self.faces.patch
        return {n: np.arange(*np.searchsorted(patch, [n, n + 1])) for n in np.unique(patch).tolist()}
