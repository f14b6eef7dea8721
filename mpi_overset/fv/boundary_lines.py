"""The grid lines at which a boundary changes its kind. Coarse levels keep them."""

import itertools
from collections.abc import Hashable

import numpy as np

from ..core.arrays import Array
from ..mesh.block import Region
from ..mesh.grid import Grid
from ..mesh.superblocks import Box
from ..parallel.decomposition import Decomposition

GridLines = list[list[Array]]  # for each part and axis, some grid lines, counted from the part's own start


def boundary_lines(grid: Grid, decomposition: Decomposition) -> GridLines:
    """Both ends of each part are among them."""

    def placed(region: Region) -> tuple[int, int, Box]:
        whole, member = decomposition.members[region.block]
        return whole, member.face(region.face), member.box(region.lo, region.hi)

    kinds: list[tuple[Region, Hashable]] = [(p.region, (p.kind, p.name, repr(p.settings))) for p in grid.patches]
    kinds += [(side.a, (*placed(side.b)[:2], placed(side.a) < placed(side.b))) for side in grid.sides()]
    # Where rectangles of one kind adjoin, the corners that they share cancel, and those of their outline are left.
    outlines: list[set[tuple[Hashable, ...]]] = [set() for _ in decomposition.superblocks]
    for region, kind in kinds:
        whole, face, (lo, hi) = placed(region)
        if lo[face // 2] in (0, decomposition.superblocks[whole].cells[face // 2]):
            outlines[whole] ^= {(corner, face, kind) for corner in itertools.product(*zip(lo, hi, strict=True))}
    corners = [np.array([entry[0] for entry in outline], int).reshape(-1, 3) for outline in outlines]
    lines = []
    for part in decomposition.parts:
        in_part = np.clip([*corners[part.block], part.lo, part.hi], part.lo, part.hi) - part.lo
        lines.append([np.unique(along) for along in in_part.T])
    return lines
