"""How much of each wall face counts toward the loads, so that overlapping walls count once.

Each face that another wall may cover is sampled. A sample counts its own face's priority over the sum of the
priorities of all the faces that cover it: 1 for a computed cell, little for a receiver, and none for a hole.
In viscous flow the load goes to the grid that resolves the boundary layer: see `_priority_among`.
"""

import math
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel
from ..core.vector import Vector, cross, dot, length, row, sub
from ..mesh.boundary_types import OPENING_TYPES, SOLID_TYPES
from ..mesh.grid import Grid
from ..overset.cutting.cutters import Cutters
from ..overset.cutting.facet_queries import box_distance2, choose, is_chosen, nearest
from ..overset.cutting.sight import SOLID
from ..overset.cutting.surface import Facets, Quads
from ..overset.cutting.walls import Walls
from ..overset.engine import Connectivity
from ..overset.moving.contexts import FrameContext
from ..overset.moving.frames import part_of
from ..overset.overlap import lapping_axes
from ..overset.rules import FIELD, HOLE
from ..overset.wall_cells import ALIKE, OUTDONE, facets_of, first_heights

SAMPLES = 6  # each way across a face
FINER = 4  # times as many each way, on a face that another body's surface crosses
INTERPOLATED = 1e-4  # the priority that a receiver has where a computed cell covers the same wall
TRACE = 1e-30  # the weight of a face that is wetted but leaves all its load to others; wall distance still needs it


def wall_weights(cutters: Cutters, connectivity: Connectivity, unit_reynolds: float = 0.0) -> list[Array]:
    """For each patch of the grid, the fraction of each face that counts; empty unless it is a wall or an opening."""
    return _weights_of(connectivity.lattice.grid, cutters, connectivity, unit_reynolds)


class FrameWeights:
    """The weights of one frame's patches, while they meet no other frame's.

    They then change only if a cell on them, or one beside that, changes its status.
    """

    def __init__(self, context: FrameContext):
        self._context = context
        lattice = context.lattice
        self._grid = part_of(context.grid, context.is_in)
        self.patches = [n for n, patch in enumerate(context.grid.patches) if context.is_in[patch.region.block]]
        on_patches = np.zeros(lattice.size, bool)
        for patch in self._grid.patches_of(*SOLID_TYPES, *OPENING_TYPES):
            lattice.view(on_patches, patch.region.block)[lattice.sheet(patch.region)] = True
        self._watched = np.flatnonzero(lattice.grown(lattice.copied(on_patches)) & ~lattice.is_copy)
        self._last: tuple[bytes, list[Array]] | None = None

    def of(self, connectivity: Connectivity) -> list[Array]:
        """For each of `patches`."""
        status = connectivity.status.take(self._watched).tobytes()
        if self._last is None or self._last[0] != status:
            cutters, reynolds = self._context.cutters, self._context.plan.unit_reynolds
            self._last = status, _weights_of(self._grid, cutters, connectivity, reynolds)
        return self._last[1]


def _weights_of(grid: Grid, cutters: Cutters, connectivity: Connectivity, unit_reynolds: float) -> list[Array]:
    """`grid` has the connectivity's blocks, and some or all of its patches."""
    lattice = connectivity.lattice
    weights = _solid_weights(cutters, connectivity, grid, unit_reynolds)
    openings = [n for n, patch in enumerate(grid.patches) if patch.kind in OPENING_TYPES]
    far = [n for n in openings if grid.patches[n].kind not in SOLID_TYPES]
    sharing = (
        far + _on_far_field(grid, cutters.walls, far, openings)
        if _may_overlap(grid, connectivity, far, openings)
        else far
    )
    if _may_overlap(grid, connectivity, far, sharing):  # then these share their area as walls do, whatever their types
        as_solid = _as_solid(grid, sharing)
        shared = Cutters(Walls(as_solid, cutters.walls.rules, cutters.walls.images))
        for n, values in zip(sharing, _solid_weights(shared, connectivity, as_solid), strict=True):
            weights[n] = values if n in far else np.minimum(weights[n], values)  # a wall may cover an engine's face
    else:
        for n in far:
            region = grid.patches[n].region
            weights[n] = 1.0 * (lattice.view(connectivity.status, region.block)[lattice.sheet(region)] != HOLE)
    return weights


def _may_overlap(grid: Grid, connectivity: Connectivity, far: list[int], openings: list[int]) -> bool:
    """Whether a far field may lie over another opening, or over itself. Both lists are of patches."""
    components = {grid.components[grid.patches[n].region.block] for n in openings}
    lapping = {grid.components[receiver] for receiver, _ in connectivity.overlap.within_component}
    return bool(far) and (len(components) > 1 or bool(components & lapping))


def _as_solid(grid: Grid, patches: list[int]) -> Grid:
    """With these patches alone, each of a type that `Walls` takes in."""
    return replace(grid, patches=[replace(grid.patches[n], kind="outflow") for n in patches])


def _on_far_field(grid: Grid, like: Walls, far: list[int], openings: list[int]) -> list[int]:
    """The inflows and outflows that lie on a far field, if only in part. All three lists are of patches."""
    if openings == far:
        return []
    walls = Walls(_as_solid(grid, openings), like.rules, like.images)
    quads = replace(walls.surface.quads, face=walls.surface.quads.face % 6)  # an image goes with its original
    is_far = _bounds_flow(_as_solid(grid, far), quads)
    angle = max(rules.wall_angle for rules in like.rules)
    is_on = walls.twins(~is_far, is_far, angle)
    return [n for n in openings if n not in far and is_on[facets_of(grid.patches[n].region, quads)[0]].any()]


def _solid_weights(cutters: Cutters, connectivity: Connectivity, grid: Grid, unit_reynolds: float = 0.0) -> list[Array]:
    """Those of the walls and the engines' faces."""
    walls = cutters.walls
    quads, lattice = walls.surface.quads, connectivity.lattice
    cell = quads.nodes.min(axis=1)
    cell[np.arange(len(cell)), quads.face % 6 // 2] -= quads.face % 2
    # A periodic image counts nothing itself, but has the priority of its original over the walls that it covers.
    real = ~walls.is_mirrored & _bounds_flow(grid, replace(quads, face=quads.face % 6))
    points = lattice.number(quads.block * real, (cell + 1) * real[:, None])
    status = connectivity.status[points]
    priority = np.where(status == FIELD, 1.0, INTERPOLATED) * (status != HOLE) * real
    weight = (priority > 0).astype(float)
    heights = first_heights(walls, grid, unit_reynolds)

    beside_hole = lattice.grown(connectivity.status == HOLE)[points]
    groups = _groups(walls, connectivity)
    between_halves = walls.surface.touching(groups % 2 == 0) & walls.surface.touching(groups % 2 == 1)
    for group in np.unique(groups[real & walls.real]):
        own = groups == group
        component = walls.component[own][0]
        angle = walls.rules[component].wall_angle
        twinned = walls.twins(own, ~own, angle)
        overlapped = np.flatnonzero(own & (priority > 0) & (walls.surface.touching(twinned) | beside_hole))
        if not len(overlapped):
            continue
        samples, areas = _samples(walls.facets.corners[overlapped])
        # A sheet that laps over itself may cover a point twice, once with each half.
        others = np.stack([choose(~own & (priority > 0) & (groups % 2 == half)) for half in (0, 1)])
        ends = choose(walls.rim | walls.surface.touching((priority == 0) | own) | between_halves)
        cosine = math.cos(math.radians(angle))
        sampled = _sample_weights(walls.facets, overlapped, samples, priority, heights, others, ends, cosine)
        sampled = np.maximum(sampled, TRACE)
        buried = beside_hole[overlapped]  # part of such a face may lie inside another body
        if buried.any():
            sampled[buried] *= _wetted_fractions(cutters, component, walls.facets.corners[overlapped[buried]])
        weight[overlapped] = (sampled * areas).sum(axis=1) / areas.sum(axis=1)

    return _by_patch(grid, quads, weight)


def _samples(corners: Array, count: int = SAMPLES) -> tuple[Array, Array]:
    """Points [faces, samples, 3] spread over some bilinear faces, and the relative area that each stands for."""
    u, v = ((np.indices((count, count)).reshape(2, -1) + 0.5) / count)[:, :, None]
    a, b, c, d = corners[:, :, None].swapaxes(0, 1)
    points = (1 - v) * ((1 - u) * a + u * b) + v * ((1 - u) * d + u * c)
    along_u, along_v = (1 - v) * (b - a) + v * (c - d), (1 - u) * (d - a) + u * (c - b)
    return points, np.linalg.norm(np.cross(along_u, along_v), axis=2)


def _wetted_fractions(cutters: Cutters, block: int, corners: Array) -> Array:
    """[faces, samples]: how much of each sample's part of a block's wall face lies outside all other bodies."""
    nodes = corners.reshape(-1, 3)
    bodies = cutters.for_block(block, False, np.append(nodes.min(axis=0), nodes.max(axis=0)))

    def is_wetted(points: Array) -> Array:
        return cutters.classify(bodies, points.reshape(-1, 3)).reshape(points.shape[:2]) != SOLID

    points, _ = _samples(corners)
    wetted = is_wetted(points)
    with_corners = np.hstack([wetted, is_wetted(corners)])
    is_crossed = with_corners.any(axis=1) & ~with_corners.all(axis=1)
    fine_points, _ = _samples(corners[is_crossed], FINER * SAMPLES)
    fine = is_wetted(fine_points).reshape(-1, SAMPLES, FINER, SAMPLES, FINER)
    fractions = wetted.astype(float)
    fractions[is_crossed] = fine.mean(axis=(2, 4)).reshape(-1, SAMPLES**2)
    return fractions


def _by_patch(grid: Grid, quads: Quads, weight: Array) -> list[Array]:
    by_patch = []
    for patch in grid.patches:
        shape = [span.stop - span.start for span in patch.region.window] if patch.kind in SOLID_TYPES else [0, 0]
        values = np.zeros(shape)
        if values.size:
            mine, index = facets_of(patch.region, quads)
            values[tuple(index.T)] = weight[mine]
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


def _bounds_flow(grid: Grid, quads: Quads) -> Array:
    """Which facets are boundaries of the flow, and not surfaces that only cut."""
    flags = np.zeros(len(quads.block), bool)
    for patch in grid.patches_of(*SOLID_TYPES):
        flags[facets_of(patch.region, quads)[0]] = True
    return flags


@inline
def _past_end(facets: Facets, facet: int, p: Vector, q: Vector) -> bool:
    """Whether p lies off the end of a wall, beside its nearest point q and not over it."""
    offset = sub(p, q)
    sideways = length(cross(offset, row(facets.normal, facet)))
    return sideways > 0.5 * abs(dot(offset, row(facets.normal, facet))) + 1e-6 * facets.slack[facet]


@inline
def _priority_among(facet: int, priority: Array, heights: Array, thinnest: float) -> float:
    """A facet's priority at a point where the thinnest computed first cell has this height, or NaN if there is none.

    In viscous flow a receiver then counts for nothing, as its friction is not that of its own grid's solution. A much
    taller cell, or a slip wall, does not resolve the layer, and counts for nothing either.
    """
    if heights[facet] == 0 or math.isnan(thinnest):
        return priority[facet]
    if priority[facet] < 1:
        return 0.0
    if heights[facet] <= ALIKE * thinnest:
        return 1.0
    return max(0.0, 1 - math.log(heights[facet] / (ALIKE * thinnest)) / math.log(OUTDONE / ALIKE))


@kernel
def _sample_weights(
    facets: Facets,
    overlapped: Array,
    samples: Array,
    priority: Array,
    heights: Array,
    others: Array,
    ends: Array,
    cosine: float,
) -> Array:
    """[faces, samples]: the face's priority, over the sum of those of all the walls that cover the sample."""
    weights = np.empty(samples.shape[:2])
    covering = np.empty(1 + len(others) * len(facets.roots), np.int64)
    for n in range(len(overlapped)):
        facet = covering[0] = overlapped[n]
        normal, slack = row(facets.normal, facet), facets.slack[facet]
        for m in range(samples.shape[1]):
            p, count = row(samples[n], m), 1
            for sheet in range(len(facets.roots) - 1):
                if box_distance2(facets.boxes, facets.roots[sheet], p) > slack * slack:
                    continue
                for half in others:
                    other, q = nearest(facets, half, sheet, p, slack, normal, cosine)
                    if other >= 0 and not (is_chosen(ends, other) and _past_end(facets, other, p, q)):
                        covering[count] = other
                        count += 1
            thinnest, total = np.nan, 0.0
            for each in covering[:count]:
                if priority[each] == 1 and heights[each] > 0 and (math.isnan(thinnest) or heights[each] < thinnest):
                    thinnest = heights[each]
            for each in covering[:count]:
                total += _priority_among(each, priority, heights, thinnest)
            weights[n, m] = _priority_among(facet, priority, heights, thinnest) / total
    return weights
