"""Find where the walls fail to close."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from ...mesh.block import Block, Region, in_plane, index3, show_point
from ...mesh.boundary_types import WALL_TYPES
from ...mesh.geometry import unit
from ...mesh.grid import Grid, Patch, lowest_linked
from ..rules import MeshRules
from .curves import BACK_TO_BACK, RIM_SAG
from .cutters import Cutters
from .facet_queries import choose, nearest_each
from .junctions import COVERED_LIP, LIP
from .sight import FLOW
from .walls import Walls

NARROW_CELLS = 8  # a gap is narrow if the wall resumes within this many of its cells
SLIT_CELLS = 2  # cells across an unlabelled strip that is taken for a slip in a wall's range


@dataclass(frozen=True)
class Gap:
    """A run of wall edges that meet nothing."""

    region: Region  # the nodes along it
    position: tuple[float, ...]
    box: Array  # [6] round the opening
    narrow: bool  # the wall resumes within a few cells, so the solid behind it is still plain
    edges: Array  # [n, 3] a point just past the middle of each

    def describe(self, blocks: Sequence[Block]) -> str:
        return f"the wall is open at {self.region.describe(blocks)}, near {show_point(self.position)}"


def find_gaps(cutters: Cutters) -> list[Gap]:
    """The runs of open edges, each on one face of a block."""
    walls = cutters.walls
    facet, corner, middles = walls.free_edges
    if not len(facet):
        return []
    is_open = _open_edges(cutters)
    if not is_open.any():
        return []
    facet, corner, middles = facet[is_open], corner[is_open], middles[is_open]

    across = 2 * (middles - walls.centres[facet])  # a cell's width, outward over the edge
    width = np.linalg.norm(across, axis=1)
    cells_to_wall = _cells_until_wall_resumes(walls, middles, across)
    margins = np.minimum(cells_to_wall, NARROW_CELLS) * width
    beyond = middles + unit(across) * walls.facets.slack[facet, None]
    ends = np.stack([corner, (corner + 1) % 4])
    vertices = walls.surface.vertices[facet, ends]
    run = lowest_linked(4 * len(walls.surface), *vertices)[vertices[0]]
    keys = np.column_stack([walls.block[facet], walls.surface.quads.face[facet], run])
    gaps = []
    for key in np.unique(keys, axis=0):
        mine = (keys == key).all(axis=1)
        nodes = walls.surface.quads.nodes[facet[mine], ends[:, mine]].reshape(-1, 3)
        points = walls.facets.corners[facet[mine], ends[:, mine]].reshape(-1, 3)
        margin = margins[mine].max()
        midmost = np.linalg.norm(middles[mine] - middles[mine].mean(axis=0), axis=1).argmin()
        gap = Gap(
            region=Region(int(key[0]), int(key[1]), index3(nodes.min(axis=0)), index3(nodes.max(axis=0))),
            position=tuple(middles[mine][midmost]),
            box=np.concatenate([points.min(axis=0) - margin, points.max(axis=0) + margin]),
            narrow=bool(np.isfinite(cells_to_wall[mine]).mean() > 0.5),
            edges=beyond[mine],
        )
        gaps.append(gap)
    return _with_narrow_neighbours(gaps)


def _open_edges(cutters: Cutters) -> Array:
    """Which free edges lie neither on another wall nor on the domain's boundary, and are not buried in a solid."""
    walls, facets = cutters.walls, cutters.walls.facets
    facet, corner, middles = walls.free_edges
    is_open = walls.real[facet] & ~walls.mirrored_edges
    if is_open.any():
        is_open &= ~walls.on_boundary("farfield")
    for sheet in np.unique(facets.sheet[facet[is_open]]):
        ask = np.flatnonzero(is_open & (facets.sheet[facet] == sheet))
        own = facets.sheet == sheet
        slack = facets.slack[facet[ask]]
        closed = np.isfinite(walls.distances(middles[ask], slack, ~own))
        # The sheet may lap over itself. That is sought just past the edge, since its own facet is always at hand.
        across = 2 * (middles[ask] - walls.centres[facet[ask]])
        closed |= walls.distances(middles[ask] + 0.02 * across, slack, own) < 0.01 * np.linalg.norm(across, axis=1)
        if not walls.span.any():
            closed |= _meets_at_a_curved_edge(walls, facet[ask], corner[ask], middles[ask], ~own)
        if not own.all() and not closed.all():
            lifted = middles[ask] + slack[:, None] * facets.normal[facet[ask]]
            closed[~closed] = cutters.classify(cutters.without(own), lifted[~closed]) != FLOW
        is_open[ask[closed]] = False
    return is_open


def _cells_until_wall_resumes(walls: Walls, middles: Array, across: Array) -> Array:
    """How many steps `across` lead from each open edge to a wall again; infinite if more than NARROW_CELLS."""
    everything = np.ones(len(walls.surface), bool)
    width = np.linalg.norm(across, axis=1)
    found = np.full(len(middles), np.inf)
    for cells in (NARROW_CELLS, 4, 2, 1):
        resumes = walls.distances(middles + cells * across, cells * width, everything) < 0.7 * cells * width
        found[resumes] = cells
    return found


def _meets_at_a_curved_edge(walls: Walls, facet: Array, corner: Array, middles: Array, others: Array) -> Array:
    """Two sides of a sharp edge that curves in their own plane end on different polygons, by more than their slack."""
    facets = walls.facets
    lengths = np.linalg.norm(facets.corners[facet, (corner + 1) % 4] - facets.corners[facet, corner], axis=1)
    rims = choose(others & walls.rim)
    return nearest_each(facets, rims, middles, RIM_SAG * lengths, -facets.normal[facet], BACK_TO_BACK)[0] >= 0


def _with_narrow_neighbours(gaps: list[Gap]) -> list[Gap]:
    """Both sides of a gap are narrow if one is: the cells on the other side may be much smaller."""
    boxes = [gap.box for gap in gaps if gap.narrow]

    def is_spanned(gap: Gap) -> bool:
        return any(((gap.edges >= box[:3]) & (gap.edges <= box[3:])).all() for box in boxes)

    return [replace(gap, narrow=gap.narrow or is_spanned(gap)) for gap in gaps]


def slits(grid: Grid, cutters: Sequence[Patch]) -> list[tuple[Patch, str]]:
    """Narrow unlabelled strips beside a wall, each with a message: they are slips in the wall's range.

    One that runs on past a lip is no slip. The solid ends there, and the flow passes through the strip.
    """
    found = []
    walls = None  # few grids have such a strip, so these are built only when one is met
    for patch in grid.patches:
        if not patch.assumed or patch.kind in ("symmetry", "patched") or _adjoining(patch.region, cutters):
            continue
        slit = patch.region
        adjoining = _adjoining(slit, grid.patches_of(*WALL_TYPES))
        wall = next((each for each in adjoining if _is_strip_beside(slit, each.region)), None)
        if wall is None:
            continue
        walls = walls or Walls(grid, [MeshRules()] * len(grid.blocks))
        if not _is_past_lip(walls, slit):
            position = show_point(grid.blocks[slit.block].xyz[slit.nodes()].mean(axis=(0, 1)))
            where = f"{slit.describe(grid.blocks)}, at {position}"
            found.append((patch, f"{wall.origin}: the wall has a gap: {where}, has no condition"))
    return found


def _adjoining(region: Region, patches: Sequence[Patch]) -> list[Patch]:
    """The patches that touch a region on its own face."""
    alike = [patch for patch in patches if (patch.region.block, patch.region.face) == (region.block, region.face)]
    return [p for p in alike if (np.maximum(p.region.lo, region.lo) <= np.minimum(p.region.hi, region.hi)).all()]


def _is_strip_beside(region: Region, wall: Region) -> bool:
    return any(
        region.hi[m] - region.lo[m] <= SLIT_CELLS and (region.lo[m] == wall.hi[m] or region.hi[m] == wall.lo[m])
        for m in in_plane(region.face)
    )


def _is_past_lip(walls: Walls, region: Region) -> bool:
    """Whether most of the wall edges that border a region are lips, whether or not another body covers them."""
    facet, corner, _ = walls.free_edges
    quads = walls.surface.quads
    ends = quads.nodes[facet, np.stack([corner, (corner + 1) % 4])]
    borders = (quads.block[facet] == region.block) & ((ends >= region.lo) & (ends <= region.hi)).all(axis=(0, 2))
    lips = np.isin(walls.junctions.edges[facet[borders], corner[borders]], [LIP, COVERED_LIP])
    return bool(lips.sum() > 0.5 * len(lips))
