"""Which grids overlap, and so what an unlabelled face must be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..mesh.block import Region, in_plane, rectangles
from ..mesh.geometry import midpoints
from ..mesh.grid import Grid, Patch, PatchedFace
from ..mesh.periodic import IDENTITY, Motion, is_same, moved, periods, reverse, then
from ..mesh.planar import span_axis, span_direction
from ..parallel.team import Team
from .context import ConnectivityContext
from .donors.search import find
from .patched import find_patched

FURTHEST = 6  # periods across which a grid may reach


@dataclass(frozen=True)
class Overlap:
    patches: list[Patch]  # all the grid's, now that none of its faces is bare
    patched: list[PatchedFace]
    abutting: list[Region]  # these abut with different nodes too, but are left to interpolate from a third grid
    within_component: frozenset[tuple[int, int]]  # (receiver, donor) blocks that overlap although they are joined
    images: list[Motion]  # the whole periods by which some grid reaches across periodic faces, both ways

    def complete(self, grid: Grid) -> Grid:
        return replace(grid, patches=self.patches, patched=self.patched)


@dataclass(frozen=True)
class Probe:
    """Gives the places in `points` of those that lie in a block."""

    block: int
    points: Array

    def __call__(self, context: ConnectivityContext) -> Array:
        return find(context.mesh(self.block), self.points, np.full(len(self.points), np.inf), 1e-6).which


def lapping_axes(grid: Grid, block: int) -> list[int]:
    """The directions along which a block that laps over itself may do so, the longest first."""
    faces = {patch.region.face for patch in grid.patches_of("overset") if patch.region.block == block}
    axes = [axis for axis in range(3) if {2 * axis, 2 * axis + 1} <= faces] or [0, 1, 2]
    return sorted(axes, key=lambda axis: -grid.blocks[block].cells[axis])


def holders(team: Team[ConnectivityContext], points: Array) -> list[Array]:
    """For each block, the places in `points` of those that it holds."""
    near = []
    for block in team.context.grid.blocks:
        lo, hi = block.bounds + 1e-6 * np.ptp(block.bounds, axis=0).max() * np.array([[-1], [1]])
        near.append(np.flatnonzero(((points >= lo) & (points <= hi)).all(axis=1)))
    asked = [b for b in range(len(near)) if len(near[b])]
    found = team.map([Probe(b, points[near[b]]) for b in asked], [team.context.grid.blocks[b].points for b in asked])
    for b, which in zip(asked, found, strict=True):
        near[b] = near[b][which]
    return near


def survey(team: Team[ConnectivityContext], bare: Sequence[Region], prefers_patches: bool) -> Overlap:
    """Label the bare regions: patched where they abut, overset where grids overlap, far field where they do not.

    A case that names no far field gets one on each region that no grid reaches at all. Across a 2-D span they are
    symmetry planes. Unless the solver `prefers_patches`, abutting faces that a third grid covers stay overset.
    """
    grid = team.context.grid
    flat = span_direction(grid.blocks) is not None
    spans = [span[0] if flat and (span := span_axis(block)) else None for block in grid.blocks]
    patches = [patch for patch in grid.patches if patch.kind not in ("overset", "patched")]
    patches += [Patch(region, "symmetry", assumed=True) for region in bare if region.axis == spans[region.block]]
    faces = grid.patches_of("overset", "patched")
    faces += [Patch(region, "farfield", assumed=True) for region in bare if region.axis != spans[region.block]]

    patched, abutting = _join_abutting(team, faces, prefers_patches)
    pieces = [piece for patch in faces for piece in _divide(grid, patch, [face.region for face in patched])]
    faces = [patch for patch in pieces if patch.kind != "patched"]
    patches += [patch for patch in pieces if patch.kind == "patched"]
    if not faces:
        return Overlap(patches, patched, [], frozenset(), [])

    components = replace(grid, patched=patched).components
    probes = [_just_outside(grid, patch.region) for patch in faces]
    points, owner = np.concatenate(probes), np.repeat(np.arange(len(faces)), [len(each) for each in probes])
    is_held, within_component = np.zeros(len(points), bool), set()
    for donor, held in enumerate(holders(team, points)):
        is_held[held] = True
        for block in (faces[n].region.block for n in np.unique(owner[held])):
            if components[block] == components[donor]:
                within_component.add((block, donor))
    images = _images_that_hold(team, points, is_held)
    covered = np.bincount(owner, is_held, len(faces)) > 0
    all_overset = covered.any() and bool(grid.patches_of("farfield"))
    for patch, reached in zip(faces, covered, strict=True):
        patches.append(replace(patch, kind="overset") if reached or all_overset else patch)
    # In the order of the case, then as they were assumed: the order of the rows in the results.
    whole = {patch.region: n for n, patch in enumerate(grid.patches)}
    patches.sort(key=lambda patch: whole.get(patch.region, len(whole)))
    return Overlap(patches, patched, abutting, frozenset(within_component), images)


def _join_abutting(
    team: Team[ConnectivityContext], faces: Sequence[Patch], prefers_patches: bool
) -> tuple[list[PatchedFace], list[Region]]:
    """The faces to join as patches, and those that abut but are to stay overset boundaries."""
    grid = team.context.grid
    found = find_patched(grid, [patch.region for patch in faces])
    kept = []
    for face in found:
        label = next(patch for patch in faces if _shared(patch.region, face.region))
        may_stay = label.kind == "overset" or (label.assumed and not prefers_patches)
        if may_stay and _is_covered_by_a_third(team, face):
            kept.append(face)
    if not kept:
        return found, []
    # Both sides of an interface go the same way, so what abutted those faces is sought again without them.
    rest = [piece for patch in faces for piece in _divide(grid, patch, [face.region for face in kept], strict=False)]
    kept_regions = [face.region for face in kept]
    return find_patched(grid, [patch.region for patch in rest if patch.region not in kept_regions]), kept_regions


def _is_covered_by_a_third(team: Team[ConnectivityContext], face: PatchedFace) -> bool:
    """Whether other grids than the two that abut could give a face its donors. By a wall, that takes a wall's grid."""
    grid, region = team.context.grid, face.region
    walls = [patch.region for patch in grid.patches_of("wall")]
    is_by_wall = any(
        wall.block == region.block and (np.maximum(wall.lo, region.lo) <= np.minimum(wall.hi, region.hi)).all()
        for wall in walls
    )
    abutting = grid.components[[region.block, *grid.blocks_beyond(face)]]
    walled = grid.components[[wall.block for wall in walls]]
    is_covered, meets_wall_grid = np.zeros(region.faces, bool), False
    for block, held in enumerate(holders(team, _just_outside(grid, region))):
        if len(held) and grid.components[block] not in abutting:
            is_covered[held] = True
            meets_wall_grid |= grid.components[block] in walled
    return bool(is_covered.all() and (meets_wall_grid or not is_by_wall))


def _shared(one: Region, other: Region) -> Region | None:
    return one.clipped(other.lo, other.hi) if (one.block, one.face) == (other.block, other.face) else None


def _divide(grid: Grid, patch: Patch, patched: Sequence[Region], strict: bool = True) -> list[Patch]:
    """A patch as the parts that lie in the `patched` regions, and the rest. If `strict`, a label must be borne out."""
    region = patch.region
    inside = [part for other in patched if (part := _shared(other, region))]
    if not inside and not (strict and patch.kind == "patched"):
        return [patch]
    shape = grid.blocks[region.block].shape
    is_left = np.zeros([shape[axis] - 1 for axis in in_plane(region.face)], bool)
    is_left[region.window] = True
    for part in inside:
        is_left[part.window] = False
    rest = [replace(patch, region=Region.on_face(region.block, shape, region.face, w)) for w in rectangles(is_left)]
    if rest and strict and patch.kind == "patched":
        raise InputError(
            f"{patch.origin}: {rest[0].region.describe(grid.blocks)} is 'patched', but abuts no face that is "
            "'patched' or has no label. Label the face that it meets, close the gap to it, or narrow the range"
        )
    return [replace(patch, region=part, kind="patched") for part in inside] + rest


def _images_that_hold(team: Team[ConnectivityContext], points: Array, is_held: Array) -> list[Motion]:
    """The whole periods that carry points into some block which no block holds as they are. Updates `is_held`."""
    steps = periods(team.context.grid)
    found: list[Motion] = []
    tried: list[Motion] = []
    latest = [IDENTITY]
    for _ in range(FURTHEST):
        fresh = []
        for move in (then(before, step) for before in latest for step in steps):
            is_none = np.allclose(moved(points[:1], move), points[:1]) and np.allclose(move[0], np.eye(3))
            if is_held.all() or is_none or any(is_same(move, other) for other in tried):
                continue
            tried.append(move)
            ask = np.flatnonzero(~is_held)
            held = np.concatenate(holders(team, moved(points[ask], move)))
            if len(held):
                is_held[ask[held]] = True
                fresh.append(move)
        for move in [*fresh, *map(reverse, fresh)]:
            if not any(is_same(move, other) for other in found):
                found.append(move)
        latest = fresh
    return found


def _just_outside(grid: Grid, region: Region) -> Array:
    xyz = grid.blocks[region.block].xyz
    outer, inner = (midpoints(xyz[region.nodes(depth)], (0, 1)).reshape(-1, 3) for depth in (0, 1))
    return outer + 0.25 * (outer - inner)
