"""Find where the walls fail to close."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from ...mesh.block import Block, Region, in_plane, index3, show_point
from ...mesh.geometry import unit
from ...mesh.grid import Grid, Patch, lowest_linked
from ..rules import MeshRules
from .cutters import Cutters
from .facet_queries import choose, nearest_each
from .junctions import LIP
from .sight import FLOW
from .walls import Walls

RIM_SAG = 0.05  # of its length: how far an edge lies inside a curve that turns by 23 degrees along it
SLIVER = 2  # cells across an unlabelled strip that is taken for a slip in a wall's range


@dataclass(frozen=True)
class Gap:
    """A run of wall edges that meet nothing."""

    region: Region  # the nodes along it
    position: tuple[float, ...]
    box: Array  # [6] round the opening
    narrow: bool  # the wall resumes within a few cells, so the solid behind it is still plain
    edges: Array  # [n, 3] midpoints

    def describe(self, blocks: Sequence[Block]) -> str:
        return f"the wall is open at {self.region.describe(blocks)}, near {show_point(self.position)}"


def find_gaps(cutters: Cutters) -> list[Gap]:
    """An edge is closed if it lies on another wall or on the domain's boundary, or is buried in a solid."""
    walls = cutters.walls
    facet, corner, middles = walls.free_edges
    if not len(facet):
        return []
    facets, everything = walls.facets, np.ones(len(walls.surface), bool)
    is_open = walls.real[facet] & ~walls.mirrored_edges
    if is_open.any():
        is_open &= ~walls.on_boundary("farfield")
    # Look just past each edge, since the wall that it belongs to is always at hand.
    across = 2 * (middles - walls.centres[facet])
    width = np.linalg.norm(across, axis=1)
    for sheet in np.unique(facets.sheet[facet[is_open]]):
        ask = np.flatnonzero(is_open & (facets.sheet[facet] == sheet))
        own, slack = facets.sheet == sheet, facets.slack[facet[ask]]
        closed = np.isfinite(walls.distances(middles[ask], slack, ~own))
        closed |= walls.distances(middles[ask] + 0.02 * across[ask], slack, own) < 0.01 * width[ask]
        if not walls.span.any():
            closed |= _meets_at_a_curved_edge(walls, facet[ask], corner[ask], middles[ask], ~own)
        if not own.all() and not closed.all():
            lifted = middles[ask] + slack[:, None] * facets.normal[facet[ask]]
            ask_on = np.flatnonzero(~closed)
            closed[ask_on] = cutters.classify(cutters.without(own), lifted[ask_on]) != FLOW
        is_open[ask[closed]] = False
    facet, corner, middles, across, width = (a[is_open] for a in (facet, corner, middles, across, width))
    if not len(facet):
        return []

    reach = np.full(len(facet), np.inf)
    for cells in (8, 4, 2, 1):
        resumes = walls.distances(middles + cells * across, cells * width, everything) < 0.7 * cells * width
        reach[resumes] = cells
    pairs = np.stack([corner, (corner + 1) % 4])
    ends, nodes = walls.surface.vertices[facet, pairs], walls.surface.quads.nodes[facet, pairs]
    face = 6 * walls.block[facet] + walls.surface.quads.face[facet]
    run = lowest_linked(4 * len(walls.surface), *ends)[ends[0]]
    gaps = []
    for key in np.unique(np.column_stack([face, run]), axis=0):
        mine = (face == key[0]) & (run == key[1])
        index = nodes[:, mine].reshape(-1, 3)
        region = Region(int(key[0] // 6), int(key[0] % 6), index3(index.min(axis=0)), index3(index.max(axis=0)))
        points = facets.corners[facet[mine], pairs[:, mine]].reshape(-1, 3)
        margin = (np.minimum(reach[mine], 8) * width[mine]).max()
        box = np.concatenate([points.min(axis=0) - margin, points.max(axis=0) + margin])
        position = tuple(middles[mine][np.linalg.norm(middles[mine] - middles[mine].mean(axis=0), axis=1).argmin()])
        beyond = middles[mine] + unit(across[mine]) * facets.slack[facet[mine], None]
        gaps.append(Gap(region, position, box, bool(np.isfinite(reach[mine]).mean() > 0.5), beyond))
    return _with_narrow_neighbours(gaps)


def _meets_at_a_curved_edge(walls: Walls, facet: Array, corner: Array, middles: Array, others: Array) -> Array:
    """Two sides of a sharp edge that curves in their own plane end on different polygons, by more than their slack."""
    facets = walls.facets
    lengths = np.linalg.norm(facets.corners[facet, (corner + 1) % 4] - facets.corners[facet, corner], axis=1)
    rims = choose(others & walls.rim)
    return nearest_each(facets, rims, middles, RIM_SAG * lengths, -facets.normal[facet], 0.5)[0] >= 0


def _with_narrow_neighbours(gaps: list[Gap]) -> list[Gap]:
    """Both sides of a gap are narrow if one is: the cells on the other side may be much smaller."""
    boxes = [gap.box for gap in gaps if gap.narrow]

    def is_spanned(gap: Gap) -> bool:
        return any(((gap.edges >= box[:3]) & (gap.edges <= box[3:])).all() for box in boxes)

    return [replace(gap, narrow=gap.narrow or is_spanned(gap)) for gap in gaps]


def slits(grid: Grid, cutters: Sequence[Patch]) -> list[tuple[Patch, str]]:
    """Unlabelled slivers beside a wall, each with a message: they are slips in the wall's range.

    One that runs on past a lip is no slip. The solid ends there, and the flow passes through the sliver.
    """
    found, walls = [], None
    for patch in grid.patches:
        if not patch.assumed or patch.kind in ("symmetry", "patched") or _adjoining(patch.region, cutters):
            continue
        slit = patch.region
        for wall in _adjoining(slit, grid.patches_of("wall")):
            if not _is_sliver_beside(slit, wall.region):
                continue
            walls = walls or Walls(grid, [MeshRules()] * len(grid.blocks))
            if not _is_past_lip(walls, slit):
                position = show_point(grid.blocks[slit.block].xyz[slit.nodes()].mean(axis=(0, 1)))
                where = f"{slit.describe(grid.blocks)}, at {position}"
                found.append((patch, f"{wall.origin}: the wall has a gap: {where}, has no condition"))
            break
    return found


def _adjoining(region: Region, patches: Sequence[Patch]) -> list[Patch]:
    """The patches that touch a region on its own face."""
    alike = [patch for patch in patches if (patch.region.block, patch.region.face) == (region.block, region.face)]
    return [p for p in alike if (np.maximum(p.region.lo, region.lo) <= np.minimum(p.region.hi, region.hi)).all()]


def _is_sliver_beside(region: Region, wall: Region) -> bool:
    return any(
        region.hi[m] - region.lo[m] <= SLIVER and (region.lo[m] == wall.hi[m] or region.hi[m] == wall.lo[m])
        for m in in_plane(region.face)
    )


def _is_past_lip(walls: Walls, region: Region) -> bool:
    """Whether most of the wall edges that border a region are lips."""
    facet, corner, _ = walls.free_edges
    quads = walls.surface.quads
    ends = quads.nodes[facet, np.stack([corner, (corner + 1) % 4])]
    borders = (quads.block[facet] == region.block) & ((ends >= region.lo) & (ends <= region.hi)).all(axis=(0, 2))
    lips = walls.junctions.edges[facet[borders], corner[borders]] == LIP
    return bool(lips.sum() > 0.5 * len(lips))
