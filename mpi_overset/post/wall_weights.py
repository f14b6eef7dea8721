"""How much of each wall face counts toward the loads, so that overlapping walls count once."""

import math
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel
from ..core.vector import Vector, cross, dot, length, row, sub
from ..mesh.block import Region, in_plane
from ..mesh.boundary_types import SOLID_TYPES
from ..mesh.grid import Grid
from ..overset.cutting.cutters import Cutters
from ..overset.cutting.facet_queries import box_distance2, choose, is_chosen, nearest
from ..overset.cutting.sight import SOLID
from ..overset.cutting.surface import Facets, Quads
from ..overset.cutting.walls import Walls
from ..overset.engine import Connectivity
from ..overset.overlap import lapping_axes
from ..overset.rules import FIELD, HOLE

SAMPLES = 6  # each way across a face
INTERPOLATED = 1e-4  # the say that a receiver has where a computed cell covers the same wall


def wall_weights(cutters: Cutters, connectivity: Connectivity) -> list[Array]:
    """For each patch of the grid, the share of each face that counts; empty unless it is a wall or an opening."""
    grid, lattice = connectivity.lattice.grid, connectivity.lattice
    shares = _solid_shares(cutters, connectivity, grid)
    far = [n for n, patch in enumerate(grid.patches) if patch.kind == "farfield"]
    if len({grid.components[grid.patches[n].region.block] for n in far}) > 1:  # far fields overlap as walls do
        as_solid = replace(grid, patches=[replace(grid.patches[n], kind="outflow") for n in far])
        found = _solid_shares(
            Cutters(Walls(as_solid, cutters.walls.rules, cutters.walls.images)), connectivity, as_solid
        )
    else:
        regions = (grid.patches[n].region for n in far)
        found = [1.0 * (lattice.view(connectivity.status, r.block)[lattice.sheet(r)] != HOLE) for r in regions]
    for n, values in zip(far, found, strict=True):
        shares[n] = values
    return shares


def _solid_shares(cutters: Cutters, connectivity: Connectivity, grid: Grid) -> list[Array]:
    walls = cutters.walls
    quads, lattice = walls.surface.quads, connectivity.lattice
    cell = quads.nodes.min(axis=1)
    cell[np.arange(len(cell)), quads.face % 6 // 2] -= quads.face % 2
    # A periodic image counts nothing itself, but has the say of its original over the walls that it covers.
    real = ~walls.is_mirrored & _bounds_flow(grid, replace(quads, face=quads.face % 6))
    points = lattice.number(quads.block * real, (cell + 1) * real[:, None])
    status = connectivity.status[points]
    say = np.where(status == FIELD, 1.0, INTERPOLATED) * (status != HOLE) * real
    share = (say > 0).astype(float)
    u, v = ((np.indices((SAMPLES, SAMPLES)).reshape(2, -1) + 0.5) / SAMPLES)[:, :, None]
    beside_hole = lattice.grown(connectivity.status == HOLE)[points]
    groups = _groups(walls, connectivity)
    between_halves = walls.surface.touching(groups % 2 == 0) & walls.surface.touching(groups % 2 == 1)
    for group in np.unique(groups[real & walls.real]):
        own = groups == group
        component = walls.component[own][0]
        angle = walls.rules[component].wall_angle
        twinned = walls.twins(own, ~own, angle)
        ask = np.flatnonzero(own & (say > 0) & (walls.surface.touching(twinned) | beside_hole))
        if not len(ask):
            continue
        a, b, c, d = walls.facets.corners[ask, :, None].swapaxes(0, 1)
        samples = (1 - v) * ((1 - u) * a + u * b) + v * ((1 - u) * d + u * c)
        # A sheet that laps over itself may cover a point twice, once with each half.
        others = np.stack([choose(~own & (say > 0) & (groups % 2 == half)) for half in (0, 1)])
        ends = choose(walls.rim | walls.surface.touching((say == 0) | own) | between_halves)
        shares = _sample_shares(walls.facets, ask, samples, say, others, ends, math.cos(math.radians(angle)))
        buried = beside_hole[ask]  # part of such a face may lie inside another body
        if buried.any():
            doubtful = samples[buried].reshape(-1, 3)
            bodies = cutters.for_block(component, False, np.append(doubtful.min(axis=0), doubtful.max(axis=0)))
            shares[buried] *= cutters.classify(bodies, doubtful).reshape(-1, SAMPLES**2) != SOLID
        areas = np.linalg.norm(np.cross((1 - v) * (b - a) + v * (c - d), (1 - u) * (d - a) + u * (c - b)), axis=2)
        share[ask] = (shares * areas).sum(axis=1) / areas.sum(axis=1)

    by_patch = []
    for patch in grid.patches:
        values = np.zeros(
            [span.stop - span.start for span in patch.region.window] if patch.kind in SOLID_TYPES else (0, 0)
        )
        if values.size:
            mine, index = _facets_of(patch.region, quads)
            values[tuple(index.T)] = share[mine]
        by_patch.append(values)
    return by_patch


def _groups(walls: Walls, connectivity: Connectivity) -> Array:
    """Facets of one group never cover one another: a family of matched blocks, or less if that laps over itself."""
    grid, groups = connectivity.lattice.grid, 2 * walls.component
    for receiver, donor in connectivity.overlap.within_component:
        family = walls.component == grid.components[receiver]
        groups[family] = groups[family] % 2 + 2 * walls.block[family]
        if receiver == donor:
            axis, own = lapping_axes(grid, donor)[0], family & (walls.block == donor)
            groups[own] |= walls.surface.quads.nodes[own, :, axis].min(axis=1) >= grid.blocks[donor].cells[axis] // 2
    return groups


def _facets_of(region: Region, quads: Quads) -> tuple[Array, Array]:
    """A region's facets, and their places [n, 2] in it."""
    mine = np.flatnonzero((quads.block == region.block) & (quads.face == region.face))
    index = quads.nodes[mine].min(axis=1) - region.lo
    inside = ((index >= 0) & (index < np.maximum(np.subtract(region.hi, region.lo), 1))).all(axis=1)
    return mine[inside], index[inside][:, in_plane(region.face)]


def _bounds_flow(grid: Grid, quads: Quads) -> Array:
    """Which facets are boundaries of the flow, and not surfaces that only cut."""
    flags = np.zeros(len(quads.block), bool)
    for patch in grid.patches_of(*SOLID_TYPES):
        flags[_facets_of(patch.region, quads)[0]] = True
    return flags


@inline
def _past_end(facets: Facets, facet: int, p: Vector, q: Vector) -> bool:
    offset = sub(p, q)
    sideways = length(cross(offset, row(facets.normal, facet)))
    return sideways > 0.5 * abs(dot(offset, row(facets.normal, facet))) + 1e-6 * facets.slack[facet]


@kernel
def _sample_shares(
    facets: Facets, ask: Array, samples: Array, say: Array, others: Array, ends: Array, cosine: float
) -> Array:
    shares = np.empty(samples.shape[:2])
    for n in range(len(ask)):
        facet = ask[n]
        normal, slack = row(facets.normal, facet), facets.slack[facet]
        for m in range(samples.shape[1]):
            p, total = row(samples[n], m), say[facet]
            for sheet in range(len(facets.roots) - 1):
                if box_distance2(facets.boxes, facets.roots[sheet], p) > slack * slack:
                    continue
                for half in others:
                    other, q = nearest(facets, half, sheet, p, slack, normal, cosine)
                    if other >= 0 and not (is_chosen(ends, other) and _past_end(facets, other, p, q)):
                        total += say[other]
            shares[n, m] = say[facet] / total
    return shares
