"""Pressure and friction on the walls, and the forces and moments that they make."""

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..case.flow_schema import Reference
from ..core.arrays import Array
from ..flow.gas import FreeStream
from ..flow.state import DENSITY, ENERGY, MOMENTUM, PRESSURE
from ..fv.domain import BoundaryFaces, Domain, FacesByPatch
from ..fv.geometry import Geometry
from ..mesh.boundary_types import WALL_TYPES
from ..mesh.grid import Grid
from ..mesh.planar import span_direction
from .friction import WallFriction
from .moving_walls import relative_to
from .wall_weights import TRACE

COEFFICIENTS = ("cl", "cd", "cm", "cy", "c_roll", "c_yaw")
UNNAMED = "wall"  # the name of the surface of walls that have none


@dataclass(frozen=True)
class WallFaces:
    """The wall faces on this rank that count toward the loads."""

    cell: Array
    ghost: Array  # the cell itself where that is a receiver, whose neighbour may be a hole
    outward: Array  # the stride that leads through the face
    part: Array
    patch: Array
    place_in_patch: Array
    centre: Array
    vector: Array  # the area that counts, pointing into the body

    @classmethod
    def of(cls, domain: Domain, weights: Sequence[Array]) -> "WallFaces":
        wall = domain.faces_of(domain.boundaries_of(*WALL_TYPES))
        return cls.that_count(wall, domain.on_faces(wall, weights.__getitem__, 1), domain.geometry)

    @classmethod
    def that_count(cls, wall: BoundaryFaces, share: Array, geometry: Geometry) -> "WallFaces":
        """`share` [n, 1] is the weight of each face."""
        vector = wall.normal * wall.area[:, None] * np.where(share > 2 * TRACE, share, 0)
        ghost = np.where(geometry.inverse_volume[0, wall.cell] > 0, wall.ghost, wall.cell)
        columns = wall.cell, ghost, wall.outward, wall.part, wall.patch, wall.place_in_patch, wall.centre, vector
        counted = np.flatnonzero(vector.any(axis=1))
        return cls(*(column.take(counted, axis=0) for column in columns))

    def pressure(self, w: Array) -> Array:
        """The same that the scheme puts on the face."""
        return 0.5 * (w[PRESSURE, self.cell] + w[PRESSURE, self.ghost])

    def states(self, w: Array, gamma: float, velocities: Array | None = None) -> Array:
        """Conserved variables [5, n] on the wall: the cell's gas, brought to the wall's pressure without loss.

        They are relative to the faces, if those have `velocities` [n, 3].
        """
        cell, p = w[:, self.cell], self.pressure(w)
        if velocities is not None:
            cell = relative_to(cell, velocities.T)
        rho = cell[DENSITY] * (p / cell[PRESSURE]) ** (1 / gamma)
        enthalpy = (cell[ENERGY] + cell[PRESSURE]) / cell[DENSITY]
        speed = np.sqrt(np.maximum(2 * (enthalpy - gamma * p / ((gamma - 1) * rho)), 0))
        momentum = rho * speed * cell[MOMENTUM] / np.maximum(np.linalg.norm(cell[MOMENTUM], axis=0), 1e-300)
        return np.vstack([rho, momentum, p / (gamma - 1) + 0.5 * rho * speed**2])


class CarriedWalls:
    """This rank's wall faces, which move with their parts."""

    def __init__(self, domain: Domain):
        """On the grid as it was given."""
        self._given = domain.faces_of(domain.boundaries_of(*WALL_TYPES))
        self._parts, self._by_patch = domain.geometry.layout.own_number(self._given.part), FacesByPatch(self._given)

    def faces(self, geometry: Geometry, weights: Sequence[Array]) -> WallFaces:
        """Where the geometry's parts now lie."""
        assert geometry.motion
        given, normal = self._given, np.empty_like(self._given.normal)
        geometry.motion.turn_vectors(self._parts, given.normal, normal)
        wall = given._replace(normal=normal, centre=geometry.motion.move_own_points(self._parts, given.centre))
        return WallFaces.that_count(wall, self._by_patch.values(weights.__getitem__, 1), geometry)


def dynamic_pressure(free: FreeStream, reference: Reference) -> float:
    return 0.5 * (reference.mach or free.speed) ** 2


def arms_of(points: Array, grid: Grid, reference: Reference) -> Array:
    """From the point that moments are taken about."""
    return _arms(points, span_direction(grid.blocks), reference)


def _arms(points: Array, span: Array | None, reference: Reference) -> Array:
    arms = points - reference.point
    if span is not None:  # a section neither rolls nor yaws
        arms -= np.outer(arms @ span, span)
    return arms


class Loads:
    def __init__(self, domain: Domain, faces: WallFaces, reference: Reference):
        names = [patch.name or UNNAMED for patch in domain.grid.patches]
        self.surfaces = list(dict.fromkeys(patch.name or UNNAMED for patch in domain.grid.patches_of(*WALL_TYPES)))
        self._surface = np.array([self.surfaces.index(name) if name in self.surfaces else 0 for name in names], int)
        self._shape = len(domain.geometry.layout.mine), len(self.surfaces)
        self._layout = domain.geometry.layout
        self._span = span_direction(domain.grid.blocks)  # no body may tilt it
        self.friction: WallFriction | None = None  # a viscous solver sets it
        self._set_faces(faces, reference)

    def moved(self, faces: WallFaces, reference: Reference) -> "Loads":
        """For the same walls, where they now lie."""
        loads = copy.copy(self)
        loads._set_faces(faces, reference)
        return loads

    def _set_faces(self, faces: WallFaces, reference: Reference) -> None:
        self.faces, self.reference = faces, reference
        self._bins = self._layout.own_number(faces.part) * len(self.surfaces) + self._surface[faces.patch]
        self._arms = _arms(faces.centre, self._span, reference)
        (x, y, z), (a, b, c) = self._arms.T, faces.vector.T
        self._levers = np.array([a, b, c, y * c - z * b, z * a - x * c, x * b - y * a])

    def by_part(self, w: Array, free: FreeStream) -> Array:
        """[own parts, surfaces, 6]: force and moment along the grid's axes, over the dynamic pressure and the area."""
        pressure = self.pressure_by_part(w, free)
        return pressure + self.friction_by_part(w, free) if self.friction else pressure

    def pressure_by_part(self, w: Array, free: FreeStream) -> Array:
        cp = (self.faces.pressure(w) - free.pressure) / self._scale(free)
        return self._summed(cp * lever for lever in self._levers)

    def friction_by_part(self, w: Array, free: FreeStream) -> Array:
        if self.friction is None:
            return np.zeros((*self._shape, 6))
        areas = np.linalg.norm(self.faces.vector, axis=1) / self._scale(free)
        forces = self.friction.on_walls(w, free).stress * areas[:, None]
        return self._summed([*forces.T, *np.cross(self._arms, forces).T])

    def arms_from(self, point: Array) -> Array:
        """To each face."""
        return self._arms - _arms(point[None], self._span, self.reference)

    def about(self, points: Array, loads: Array, free: FreeStream) -> Array:
        """From loads [n, 6] as `by_part` gives them, to true forces, and moments about these points."""
        forces = loads[:, :3]
        moments = loads[:, 3:] - np.cross(_arms(points, self._span, self.reference), forces)
        return self._scale(free) * np.hstack([forces, moments])

    def _scale(self, free: FreeStream) -> float:
        return dynamic_pressure(free, self.reference) * self.reference.area

    def _summed(self, loads: Iterable[Array]) -> Array:
        """From the six loads on each face."""
        sums = [np.bincount(self._bins, load, math.prod(self._shape)) for load in loads]
        return np.stack(sums, axis=1).reshape(*self._shape, 6)

    def coefficients(self, load: Array, free: FreeStream, axes: str = "") -> dict[str, float]:
        """Forces in wind axes and moments in body axes; or both in the `axes` named.

        Moments are positive nose up, right wing down and nose right.
        """
        frames = {"body": free.body_axes, "stability": replace(free, beta=0.0).wind_axes, "wind": free.wind_axes}
        drag, side, lift = (frames[axes or "wind"] @ load[:3]).tolist()
        lengths = np.array(self.reference.lengths or [self.reference.length] * 3)
        roll, pitch, yaw = (frames[axes or "body"] @ load[3:] / (np.abs(free.body_axes) @ lengths)).tolist()
        return dict(zip(COEFFICIENTS, (lift, drag, pitch, side, 0.0 - roll, 0.0 - yaw), strict=True))
