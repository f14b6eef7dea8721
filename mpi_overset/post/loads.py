"""Pressure on the walls, and the forces and moments that it makes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..euler.discretise import Domain
from ..euler.gas import PRESSURE, FreeStream, mach_number
from ..mesh.block import Array
from ..mesh.geometry import midpoints, outward_vectors

COEFFICIENTS = ("cl", "cd", "cm", "cy", "c_roll", "c_yaw")


@dataclass(frozen=True)
class WallFaces:
    """The wall faces on this rank that count toward the loads."""

    cell: Array
    ghost: Array  # the cell itself where that is a receiver, whose neighbour may be a hole
    part: Array
    patch: Array
    place_in_patch: Array
    centre: Array
    vector: Array  # the area that counts, pointing into the body

    @classmethod
    def of(cls, domain: Domain, shares: Sequence[Array]) -> "WallFaces":
        grid = domain.grid
        wall = next((boundary for boundary in domain.geometry.boundaries if boundary.kind == "wall"), None)
        if wall is None:
            whole, vectors = np.zeros(0, int), np.zeros((0, 3))
            return cls(whole, whole, whole, whole, whole, vectors, vectors)
        centre, vector = np.zeros((2, len(wall.patch), 3))
        for number in np.unique(wall.patch):
            region, mine = grid.patches[number].region, wall.patch == number
            xyz, places = grid.blocks[region.block].xyz, wall.place_in_patch[mine]
            centre[mine] = midpoints(xyz[region.nodes()], (0, 1)).reshape(-1, 3)[places]
            counted = outward_vectors(xyz, region, grid.handedness[region.block]) * shares[number][..., None]
            vector[mine] = counted.reshape(-1, 3)[places]
        cell = wall.faces.cell
        ghost = cell + wall.faces.outward * (domain.geometry.inverse_volume[0, cell] > 0)
        counts = vector.any(axis=1)
        return cls(*(a[counts] for a in (cell, ghost, wall.part, wall.patch, wall.place_in_patch, centre, vector)))

    def cp(self, w: Array, free: FreeStream) -> Array:
        """From the same pressure that the scheme puts on the face."""
        return (0.5 * (w[PRESSURE, self.cell] + w[PRESSURE, self.ghost]) - free.pressure) / free.dynamic_pressure

    def mach(self, w: Array, free: FreeStream) -> Array:
        """From the cell's total pressure and the wall's static pressure."""
        exponent = (free.gamma - 1) / free.gamma
        ratio = w[PRESSURE, self.cell] / (0.5 * (w[PRESSURE, self.cell] + w[PRESSURE, self.ghost]))
        total = 1 + 0.5 * (free.gamma - 1) * mach_number(w[:, self.cell], free.gamma) ** 2
        return np.sqrt(np.maximum(total * ratio**exponent - 1, 0) * 2 / (free.gamma - 1))


class Loads:
    """The six coefficients, in the order of COEFFICIENTS. Moments are positive nose up, right wing down, nose right."""

    def __init__(self, faces: WallFaces, free: FreeStream, area: float, length: float, point: Sequence[float]):
        self.faces, self.free = faces, free
        drag, side, lift = free.wind_axes
        aft, right, up = free.body_axes
        force, moment = faces.vector / area, np.cross(faces.centre - point, faces.vector) / (area * length)
        pairs = (force, lift), (force, drag), (moment, right), (force, side), (moment, -aft), (moment, -up)
        self._levers = [(vectors * axis).sum(axis=1) for vectors, axis in pairs]

    def by_part(self, w: Array, parts: int) -> Array:
        cp = self.faces.cp(w, self.free)
        return np.array([np.bincount(self.faces.part, cp * lever, parts) for lever in self._levers]).T
