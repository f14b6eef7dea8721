"""The gas on a no-slip wall, which has the wall's own velocity and temperature: on its faces and on its nodes."""

import numpy as np

from ..core.arrays import Array
from ..flow import gas
from ..flow.boundaries import variant_for
from ..flow.boundaries.no_slip import NO_SLIP_WALL
from ..flow.state import CONSERVED, CONSERVED_ROWS, DENSITY
from ..mesh.geometry import midpoints, outward_vectors, unit
from ..mesh.grid import Grid, Patch
from ..motion.state import GROUND, BodyState

# The rows of the sums over the walls that meet at a node.
WALLS, VELOCITY, ISOTHERMAL, TEMPERATURE = 0, slice(1, 4), 4, 5
WALL_ROWS = 6


def is_no_slip(patch: Patch, free: gas.FreeStream) -> bool:
    return variant_for(patch, free) is NO_SLIP_WALL


def given_velocity(patch: Patch) -> Array:
    return np.array(patch.settings.get("velocity", (0, 0, 0)), float)


def sliding(velocity: Array, normals: Array) -> Array:
    """The part of a velocity that lies along a wall. Vectors run along the last axis."""
    return velocity - (velocity * normals).sum(axis=-1, keepdims=True) * normals


def conserved(pressure: Array, temperature: Array, velocity: Array, gamma: float) -> Array:
    """[5, n], from a velocity [3, n]."""
    rho = gamma * pressure / temperature
    return np.vstack([rho, rho * velocity, pressure / (gamma - 1) + 0.5 * rho * (velocity**2).sum(axis=0)])


class WallNodes:
    """The nodes of one block's no-slip walls."""

    def __init__(self, grid: Grid, block: int, free: gas.FreeStream, motion: BodyState = GROUND):
        self._shape = grid.blocks[block].shape
        self._sheets = []
        for patch in grid.patches:
            if patch.region.block != block or not is_no_slip(patch, free):
                continue
            vectors = outward_vectors(grid.blocks[block].xyz, patch.region, 1)
            normals = unit(midpoints(np.pad(vectors, ((1, 1), (1, 1), (0, 0))), (0, 1)))
            rows = np.zeros((WALL_ROWS, *normals.shape[:2]))
            rows[WALLS] = 1
            carried = motion.velocity_at(grid.blocks[block].xyz[patch.region.nodes()])
            rows[VELOCITY] = np.moveaxis(sliding(given_velocity(patch), normals) + carried, 2, 0)
            rows[ISOTHERMAL] = "temperature" in patch.settings
            rows[TEMPERATURE] = patch.settings.get("temperature", 0)
            self._sheets.append((patch.region, np.expand_dims(rows, 1 + patch.region.axis)))

    def sums(self, first: int, planes: int) -> Array:
        """[WALL_ROWS, i, j, k] over so many planes of k. They are zero off the walls."""
        sums = np.zeros((WALL_ROWS, *self._shape[:2], planes))
        for region, rows in self._sheets:
            i, j = (slice(region.lo[axis], region.hi[axis] + 1) for axis in range(2))
            k = np.arange(max(region.lo[2], first), min(region.hi[2] + 1, first + planes))
            sums[:, i, j, k - first] += rows[..., k - region.lo[2]]
        return sums


def impose_walls(values: Array, sums: Array, gamma: float) -> None:
    """Give the nodes on walls their own state, at the pressure that they have.

    `values` has the conserved variables, and then any of the turbulence, which are zero on a wall.
    """
    on_wall = sums[WALLS] > 0
    w, sums = values[CONSERVED][:, on_wall], sums[:, on_wall]
    pressure = gas.pressure(w, gamma)
    given = sums[TEMPERATURE] / np.maximum(sums[ISOTHERMAL], 1)
    temperature = np.where(sums[ISOTHERMAL] > 0, given, gamma * pressure / w[DENSITY])
    values[CONSERVED][:, on_wall] = conserved(pressure, temperature, sums[VELOCITY] / sums[WALLS], gamma)
    values[CONSERVED_ROWS:, on_wall] = 0
