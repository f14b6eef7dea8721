"""Which grids overlap, and so what an unlabelled face must be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..mesh.block import Region, in_plane, rectangles
from ..mesh.boundary_types import WALL_TYPES
from ..mesh.geometry import midpoints
from ..mesh.grid import Grid, Patch, PatchedFace
from ..mesh.periodic import IDENTITY, Motion, is_same, moved, periods, reverse, then
from ..mesh.planar import span_axis, span_direction
from ..parallel.team import Team
from .context import ConnectivityContext
from .donors.search import find
from .patched import find_patched

MOST_PERIODS = 6  # periods across which a grid may reach


@dataclass(frozen=True)
class Overlap:
    """How the component grids meet, as `survey` finds it."""

    patches: list[Patch]  # all the grid's, now that none of its faces is bare
    patched: list[PatchedFace]
    abutting: list[Region]  # these abut with different nodes too, but are left to interpolate from a third grid
    within_component: frozenset[tuple[int, int]]  # (receiver, donor) blocks that overlap although they are joined
    images: list[Motion]  # the whole periods by which some grid reaches across periodic faces, both ways

    def complete(self, grid: Grid) -> Grid:
        """The grid with every face labelled."""
        return replace(grid, patches=self.patches, patched=self.patched)

    def self_overlapping(self, grid: Grid) -> set[int]:
        """The component grids that lap over themselves."""
        return {grid.components[block] for block, _ in self.within_component}


@dataclass(frozen=True)
class Probe:
    """A task that gives the places in `points` of those that lie in a block."""

    block: int
    points: Array

    def __call__(self, context: ConnectivityContext) -> Array:
        return find(context.mesh(self.block), self.points, np.full(len(self.points), np.inf), 1e-6).which


def lapping_axes(grid: Grid, block: int) -> list[int]:
    """The directions along which a block that laps over itself may do so, the longest first."""
    faces = {patch.region.face for patch in grid.patches_of("overset") if patch.region.block == block}
    axes = [axis for axis in range(3) if {2 * axis, 2 * axis + 1} <= faces] or [0, 1, 2]
    return sorted(axes, key=lambda axis: -grid.blocks[block].cells[axis])


def points_in_blocks(team: Team[ConnectivityContext], points: Array) -> list[Array]:
    """For each block, the places in `points` of those that it holds."""
    blocks = team.context.grid.blocks
    places = []
    for block in blocks:
        lo, hi = block.bounds
        margin = 1e-6 * (hi - lo).max()
        places.append(np.flatnonzero(((points >= lo - margin) & (points <= hi + margin)).all(axis=1)))
    probes = [Probe(n, points[in_box]) for n, in_box in enumerate(places) if len(in_box)]
    results = team.map(probes, costs=[blocks[probe.block].points for probe in probes])
    for probe, inside in zip(probes, results, strict=True):
        places[probe.block] = places[probe.block][inside]
    return places


def survey(team: Team[ConnectivityContext], bare: Sequence[Region], prefers_patches: bool) -> Overlap:
    """Label the bare regions: patched where they abut, overset where grids overlap, far field where they do not.

    A case that names no far field gets one on each region that no grid reaches at all. Across a 2-D span they are
    symmetry planes. Unless the solver `prefers_patches`, abutting faces that a third grid covers stay overset.
    """
    grid = team.context.grid
    span_ends, others = _split_off_span_ends(grid, bare)
    patches = [patch for patch in grid.patches if patch.kind not in ("overset", "patched")]
    patches += [Patch(region, "symmetry", assumed=True) for region in span_ends]
    undecided = grid.patches_of("overset", "patched") + [Patch(region, "farfield", assumed=True) for region in others]

    patched, abutting = _join_abutting(team, undecided, prefers_patches)
    joined = [face.region for face in patched]
    outer = []  # the faces that are either overset boundaries or far field
    for patch in undecided:
        inside, rest = _divide(grid, patch, joined)
        if rest and patch.kind == "patched":
            raise InputError(
                f"{patch.origin}: {rest[0].region.describe(grid.blocks)} is 'patched', but abuts no face that is "
                "'patched' or has no label. Label the face that it meets, close the gap to it, or narrow the range"
            )
        patches += [replace(part, kind="patched") for part in inside]
        outer += rest
    if not outer:
        return Overlap(patches, patched, [], frozenset(), [])

    components = replace(grid, patched=patched).components
    is_reached, within_component, images = _probe_beyond(team, [patch.region for patch in outer], components)
    all_overset = is_reached.any() and bool(grid.patches_of("farfield"))
    for patch, reached in zip(outer, is_reached, strict=True):
        patches.append(replace(patch, kind="overset") if reached or all_overset else patch)
    # In the order of the case, then as they were assumed: the order of the rows in the results.
    place_in_case = {patch.region: n for n, patch in enumerate(grid.patches)}
    patches.sort(key=lambda patch: place_in_case.get(patch.region, len(place_in_case)))
    return Overlap(patches, patched, abutting, within_component, images)


def _split_off_span_ends(grid: Grid, regions: Sequence[Region]) -> tuple[list[Region], list[Region]]:
    """The regions on the two planes of a 2-D grid, and the others."""
    if span_direction(grid.blocks) is None:
        return [], list(regions)
    spans = [span_axis(block) for block in grid.blocks]
    axes = [span[0] if span else None for span in spans]
    ends = [region for region in regions if region.axis == axes[region.block]]
    return ends, [region for region in regions if region.axis != axes[region.block]]


def _probe_beyond(
    team: Team[ConnectivityContext], regions: Sequence[Region], components: Array
) -> tuple[Array, frozenset[tuple[int, int]], list[Motion]]:
    """Look just outside some regions.

    Returns whether any block reaches each region; the (receiver, donor) blocks of one component grid that overlap; and
    the periods across which a block reaches a region.
    """
    by_region = [_just_outside(team.context.grid, region) for region in regions]
    points = np.concatenate(by_region)
    region_of = np.repeat(np.arange(len(regions)), [len(each) for each in by_region])
    is_inside = np.zeros(len(points), bool)
    within_component = set()
    for donor, inside in enumerate(points_in_blocks(team, points)):
        is_inside[inside] = True
        for n in np.unique(region_of[inside]):
            if components[regions[n].block] == components[donor]:
                within_component.add((regions[n].block, donor))
    images, is_inside = _periodic_images(team, points, is_inside)
    return np.bincount(region_of, is_inside, len(regions)) > 0, frozenset(within_component), images


def _join_abutting(
    team: Team[ConnectivityContext], faces: Sequence[Patch], prefers_patches: bool
) -> tuple[list[PatchedFace], list[Region]]:
    """The faces to join as patches, and those that abut but are to stay overset boundaries."""
    grid = team.context.grid
    found = find_patched(grid, [patch.region for patch in faces])
    stay_overset = []
    for face in found:
        label = next(patch for patch in faces if patch.region.overlap(face.region))
        may_stay = label.kind == "overset" or (label.assumed and not prefers_patches)
        if may_stay and _is_covered_by_a_third(team, face):
            stay_overset.append(face.region)
    if not stay_overset:
        return found, []
    # Both sides of an interface go the same way, so what abutted those faces is sought again without them.
    remaining = []
    for patch in faces:
        _, rest = _divide(grid, patch, stay_overset)
        remaining += [part.region for part in rest]
    return find_patched(grid, remaining), stay_overset


def _is_covered_by_a_third(team: Team[ConnectivityContext], face: PatchedFace) -> bool:
    """Whether other grids than the two that abut could give a face its donors. By a wall, that takes a wall's grid."""
    grid, region = team.context.grid, face.region
    walls = [patch.region for patch in grid.patches_of(*WALL_TYPES)]
    touches_wall = any(
        wall.block == region.block and (np.maximum(wall.lo, region.lo) <= np.minimum(wall.hi, region.hi)).all()
        for wall in walls
    )
    abutting_grids = grid.components[[region.block, *grid.blocks_beyond(face)]]
    grids_with_walls = grid.components[[wall.block for wall in walls]]
    is_covered = np.zeros(region.faces, bool)
    meets_wall_grid = False
    for block, inside in enumerate(points_in_blocks(team, _just_outside(grid, region))):
        if len(inside) and grid.components[block] not in abutting_grids:
            is_covered[inside] = True
            meets_wall_grid |= grid.components[block] in grids_with_walls
    return bool(is_covered.all() and (meets_wall_grid or not touches_wall))


def _divide(grid: Grid, patch: Patch, regions: Sequence[Region]) -> tuple[list[Patch], list[Patch]]:
    """The parts of a patch that lie in some regions, and the rest of it."""
    whole = patch.region
    overlaps = [region.overlap(whole) for region in regions]
    inside = [part for part in overlaps if part]
    if not inside:
        return [], [patch]
    shape = grid.blocks[whole.block].shape
    is_left = np.zeros([shape[axis] - 1 for axis in in_plane(whole.face)], bool)
    is_left[whole.window] = True
    for part in inside:
        is_left[part.window] = False
    rest = [Region.on_face(whole.block, shape, whole.face, window) for window in rectangles(is_left)]
    return [replace(patch, region=part) for part in inside], [replace(patch, region=part) for part in rest]


def periods_reached(team: Team[ConnectivityContext], seeds: Sequence[Motion]) -> list[Motion]:
    """The whole periods across which the overset boundaries reach a block: near none, or near one of the `seeds`."""
    grid = team.context.grid
    points = np.concatenate([np.zeros((0, 3)), *(_just_outside(grid, p.region) for p in grid.patches_of("overset"))])
    is_inside = np.zeros(len(points), bool)
    is_inside[np.concatenate(points_in_blocks(team, points))] = True
    return _periodic_images(team, points, is_inside, seeds)[0]


def _periodic_images(
    team: Team[ConnectivityContext], points: Array, is_inside: Array, seeds: Sequence[Motion] = ()
) -> tuple[list[Motion], Array]:
    """The whole periods that carry into some block any of the points that are not yet inside one, both ways.

    Also returns which points are inside a block, as they are or so carried. The periods are tried breadth first.
    """
    is_inside = is_inside.copy()
    steps = periods(team.context.grid)
    images: list[Motion] = []
    tried: list[Motion] = []
    latest = [IDENTITY, *seeds]
    for _ in range(MOST_PERIODS):
        useful = []
        for move in [*seeds, *(then(before, step) for before in latest for step in steps)]:
            is_identity = np.allclose(moved(points[:1], move), points[:1]) and np.allclose(move[0], np.eye(3))
            if is_inside.all() or is_identity or any(is_same(move, other) for other in tried):
                continue
            tried.append(move)
            outside = np.flatnonzero(~is_inside)
            carried_in = np.concatenate(points_in_blocks(team, moved(points[outside], move)))
            if len(carried_in):
                is_inside[outside[carried_in]] = True
                useful.append(move)
        for move in [*useful, *map(reverse, useful)]:
            if not any(is_same(move, other) for other in images):
                images.append(move)
        latest = useful
    return images, is_inside


def _just_outside(grid: Grid, region: Region) -> Array:
    """A point a quarter of a cell beyond the middle of each of a region's faces."""
    xyz = grid.blocks[region.block].xyz
    outer, inner = (midpoints(xyz[region.nodes(depth)], (0, 1)).reshape(-1, 3) for depth in (0, 1))
    return outer + 0.25 * (outer - inner)
