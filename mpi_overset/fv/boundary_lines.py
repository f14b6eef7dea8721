"""The grid lines at which a boundary changes its kind. Coarse levels keep them."""

import itertools
from collections.abc import Hashable

import numpy as np

from ..core.arrays import Array
from ..mesh.block import Region
from ..mesh.grid import Grid
from ..mesh.superblocks import Box
from ..parallel.decomposition import Decomposition


def find_breaks(grid: Grid, decomposition: Decomposition) -> list[list[Array]]:
    """For each part and axis, counted from the part's own start, with both its ends."""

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
    return [
        [np.unique(ends) for ends in (np.clip([*corners[part.block], part.lo, part.hi], part.lo, part.hi) - part.lo).T]
        for part in decomposition.parts
    ]
