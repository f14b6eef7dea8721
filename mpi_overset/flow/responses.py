"""How ghost cells follow the cells inside them, and what that adds to the diagonal blocks of the implicit operator."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..core.simd import WIDTH
from ..core.vector import dot, row
from ..fv.geometry import Boundary, Faces, Geometry
from ..mesh.boundary_types import REPEATING_TYPES
from .boundaries import CONDITIONS
from .boundaries.no_slip import NO_SLIP_WALL, TEMPERATURE
from .fluxes.interface import Waves
from .ilu import BLOCK, ENTROPY, FIELDS
from .state import DENSITY, PRESSURE
from .upwind import DIFFUSION

VELOCITIES = slice(1, 4)  # among the waves


class GhostResponses(NamedTuple):
    """How the ghost cells of a boundary follow their cells."""

    faces: Faces
    slots: Array  # each cell's record times WIDTH, plus its lane
    scales: Array  # of each cell's box
    matrices: Array  # [n, 5, 5] take a change of the cell's waves to that of the ghost's


@kernel
def add_responses(w: Array, responses: GhostResponses, kind: Waves, floor: float, records: Array) -> None:
    """Put into the diagonal blocks what each ghost cell sends back to its cell."""
    faces, slots, scales, matrices = responses
    gamma, beta = kind.gamma, kind.beta
    for n in range(len(faces.cell)):
        at, lane = slots[n] // WIDTH * FIELDS + BLOCK, slots[n] % WIDTH
        if records[at, lane] > 0:
            c = np.sqrt(gamma * w[PRESSURE, faces.cell[n]] / w[DENSITY, faces.cell[n]])
            half = 0.5 * scales[n] * faces.area[n] * c
            normal, ghost = row(faces.normal, n), matrices[n]
            for column in range(4):
                un = dot((ghost[1, column], ghost[2, column], ghost[3, column]), normal)
                entering = ghost[0, column] / beta - un
                records[at + 4 * column, lane] -= half * entering
                for m in range(3):
                    sideways = ghost[1 + m, column] - un * normal[m]
                    records[at + 4 * column + 1 + m, lane] -= half * beta * (floor * sideways - entering * normal[m])
            records[at + ENTROPY, lane] -= half * beta * floor * ghost[4, 4]


class GhostDiffusion(NamedTuple):
    """How diffusion to the ghost cells of a boundary draws on their cells."""

    cell: Array
    direction: Array  # with `place`, where each face's conductance is
    place: Array
    slots: Array  # as in `GhostResponses`
    scales: Array
    matrices: Array  # [n, 5, 5] take a change of the cell's waves to that of the jump from the ghost to the cell


@kernel
def add_ghost_diffusion(w: Array, conductances: Array, ghosts: GhostDiffusion, records: Array) -> None:
    for n in range(len(ghosts.cell)):
        at, lane = ghosts.slots[n] // WIDTH * FIELDS + BLOCK, ghosts.slots[n] % WIDTH
        if records[at, lane] > 0:
            conductance = max(-conductances[ghosts.direction[n], ghosts.place[n]], 0.0)
            rate = DIFFUSION * ghosts.scales[n] * conductance / w[DENSITY, ghosts.cell[n]]
            for column in range(4):
                for m in range(4):
                    records[at + 4 * column + m, lane] += rate * ghosts.matrices[n, m, column]
            records[at + ENTROPY, lane] += rate * ghosts.matrices[n, 4, 4]


def self_periodic_faces(geometry: Geometry) -> Array:
    """The sides of a wedge that is one cell thick. Near the axis they are far the largest faces of a cell."""
    layout = geometry.layout
    sides = [b.pick(b.cells_across(layout) == 1) for b in geometry.boundaries if b.kind == "periodic"]
    flags = layout.array(3 if sides else 0, np.uint8)
    for side in sides:
        flags[side.directions(layout), side.places] = 1
    return flags


def ghost_changes(geometry: Geometry, boundary: Boundary) -> Array:
    """For each face, the matrix that takes a change of the cell's waves to that of its ghost's."""
    faces = boundary.faces
    matrices = _changes(faces.normal, *map(float, CONDITIONS[boundary.condition].response))
    if boundary.kind == "periodic":  # the ghost is the cell, turned by its own fraction of the wedge
        _, face, turn = np.intersect1d(faces.cell + faces.outward, geometry.turned, return_indices=True)
        across = boundary.cells_across(geometry.layout)
        matrices[face, VELOCITIES, VELOCITIES] += (geometry.turns[turn] - np.eye(3)) / across[face, None, None]
        # With several cells across, the ghost is not the cell itself, and taking it as such would overshoot.
        # A swept flow through a straight span needs the wider margin.
        share = np.full(len(across), 0.5)
        share[face] = 0.8
        matrices[across > 1] *= share[across > 1, None, None]
    return matrices


@kernel
def _changes(normals: Array, pressure: float, normal: float, rest: float) -> Array:
    """The matrices of a condition's `Response`."""
    matrices = np.zeros((len(normals), 5, 5), np.float32)
    for n in range(len(normals)):
        matrices[n, 0, 0], matrices[n, 4, 4] = pressure, rest
        for a in range(3):
            matrices[n, 1 + a, 1 + a] = rest
            for b in range(3):
                matrices[n, 1 + a, 1 + b] += (normal - rest) * normals[n, a] * normals[n, b]
    return matrices


def ghost_jumps(geometry: Geometry, boundary: Boundary) -> Array | None:
    """The same for the jump from the ghost to the cell, where viscosity acts on that."""
    if boundary.condition == NO_SLIP_WALL.name:
        matrices = np.zeros((len(boundary.part), 5, 5), np.float32)
        matrices[:, 1, 1] = matrices[:, 2, 2] = matrices[:, 3, 3] = 2
        matrices[boundary.faces.settings[:, TEMPERATURE] > 0, 4, 4] = 2
        return matrices
    if boundary.kind in REPEATING_TYPES:
        return np.eye(5, dtype=np.float32) - ghost_changes(geometry, boundary)
    return None
