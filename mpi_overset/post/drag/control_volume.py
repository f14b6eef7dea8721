"""A control volume with a soft edge, which hugs the bodies and ends just behind their trailing edges.

The scheme turns the wake's vortices into entropy as it carries them downstream, so their energy must be measured at
once. The volume is a function of position: 1 on the bodies, falling smoothly to 0. A flux through its edge is then a
sum over cells, which needs no surface to be cut through the grids.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...mesh.boundary_types import SOLID_TYPES
from ...mesh.geometry import outward_vectors
from ...mesh.grid import Grid

# In chords: the distances from a body at which the volume has ended.
BEHIND, BESIDE = 0.4, 2.0
AHEAD = 1.5  # a body is drawn forward by so much, before those distances are taken
STEPS = 8  # of the table, in each of those distances
MOST_STEPS = 160  # along one axis


@dataclass(frozen=True)
class Bodies:
    """The walls and the engines' faces that can bear drag. A floor or a tunnel's side along the stream cannot."""

    nodes: Array
    area: float
    stand_alone: bool  # there is no other wall

    @classmethod
    def of(cls, grid: Grid, wind: Array, outer: set[int]) -> "Bodies":
        """`outer` are the patches that are the domain's own inflows and outflows."""
        nodes, area, stand_alone = [np.zeros((0, 3))], 0.0, True
        for number, patch in enumerate(grid.patches):
            if patch.kind not in SOLID_TYPES or number in outer:
                continue
            xyz = grid.blocks[patch.region.block].xyz
            vectors = outward_vectors(xyz, patch.region, 1)
            areas = np.linalg.norm(vectors, axis=2)
            if np.abs(vectors @ wind).sum() > 1e-6 * areas.sum():
                nodes.append(xyz[patch.region.nodes()].reshape(-1, 3))
                area += float(areas.sum())
            else:
                stand_alone = False
        return cls(np.concatenate(nodes), area, stand_alone)

    def chord(self, is_3d: bool) -> float:
        """A wing's mean chord; and the length of a slender body, a 2-D section or a wedge."""
        length, *widths = np.ptp(self.nodes, axis=0)
        if not is_3d and length > 0:
            return float(length)
        return float(min(self.area / (2 * max(widths)), max(length, 0.1 * max(widths))))


@dataclass(frozen=True)
class ControlVolume:
    """A table of the distance from the bodies, on a Cartesian lattice, in units of the volume's own reach."""

    origin: Array
    steps: Array
    distances: Array

    @classmethod
    def round(cls, bodies: Bodies, is_3d: bool, lengthened: float = 1.0) -> "ControlVolume":
        """It ends `lengthened` times as far behind the bodies as usual."""
        from scipy.ndimage import distance_transform_edt, maximum_filter1d

        extent, chord = np.ptp(bodies.nodes, axis=0), bodies.chord(is_3d)
        reach = np.maximum(chord * np.array([BEHIND, BESIDE, BESIDE]), STEPS * extent / MOST_STEPS)
        steps = reach * [lengthened, 1, 1] / STEPS
        ahead = round(AHEAD * chord / steps[0])
        origin = bodies.nodes.min(axis=0) - steps * (np.array([ahead, 0, 0]) + STEPS + 1)
        index = ((bodies.nodes - origin) / steps).astype(int)
        is_body = np.zeros(index.max(axis=0) + STEPS + 3, bool)
        for corner in np.ndindex(2, 2, 2):  # so that the distance is zero at each of the bodies' nodes
            is_body[tuple((index + corner).T)] = True
        is_body = maximum_filter1d(is_body, ahead + 1, axis=0, origin=-((ahead + 1) // 2), mode="constant")
        return cls(origin, steps, (distance_transform_edt(~is_body) / STEPS).astype(np.float32))

    def at(self, points: Array) -> Array:
        """From 1 inside to 0 outside, for points [..., 3]."""
        from scipy.ndimage import map_coordinates

        index = np.moveaxis((points - self.origin) / self.steps, -1, 0)
        distance = np.minimum(map_coordinates(self.distances, index, np.float64, order=1, cval=1.0), 1)
        return 1 - distance**2 * (3 - 2 * distance)
