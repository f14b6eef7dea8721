"""Find where the walls fail to close."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..mesh.block import Array, Block, Region, index3, show_point
from ..mesh.geometry import unit
from ..mesh.grid import lowest_linked
from .inside import FLOW, classify_each
from .walls import Walls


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


def find_gaps(walls: Walls) -> list[Gap]:
    """An edge is closed if it lies on another wall or on the domain's boundary, or is buried in a solid."""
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
        if not own.all():
            lifted = middles[ask] + slack[:, None] * facets.normal[facet[ask]]
            closed |= classify_each(walls.cutter(~own), lifted) != FLOW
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


def _with_narrow_neighbours(gaps: list[Gap]) -> list[Gap]:
    """Both sides of a gap are narrow if one is: the cells on the other side may be much smaller."""
    boxes = [gap.box for gap in gaps if gap.narrow]

    def is_spanned(gap: Gap) -> bool:
        return any(((gap.edges >= box[:3]) & (gap.edges <= box[3:])).all() for box in boxes)

    return [replace(gap, narrow=gap.narrow or is_spanned(gap)) for gap in gaps]
