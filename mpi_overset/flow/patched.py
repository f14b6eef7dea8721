"""The mass that crosses patched interfaces."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..fv.metrics import CLOSED
from ..fv.patched import PatchedSide
from ..mesh.grid import Grid, lowest_linked
from ..parallel.sums import total
from .level import Level
from .state import CONSERVED_ROWS, DENSITY


def mass_flows(level: Level, grid: Grid, sides: Sequence[PatchedSide]) -> Array:
    """Called on all ranks: [2, patched faces], the mass that leaves through each and the mass that enters.

    A face's flux is what its cell's residual loses when the face is closed. So it includes the dissipation.
    """
    layout, face_codes = level.layout, level.geometry.metrics.face_codes
    flows = np.zeros((len(layout.mine), 2, len(grid.patched)))
    whole, without = layout.array(CONSERVED_ROWS), layout.array(CONSERVED_ROWS)
    lagging = level.w[:, level.exchange.lagging]
    level.residual(whole)
    for face in sorted({patched.region.face for patched in grid.patched}):  # a cell has one face of each kind
        closing = [side for side in sides if grid.patched[side.number].region.face == face]
        places = [(side.direction, np.maximum(side.cell, side.cell + side.outward)) for side in closing]
        kept = [face_codes[place] for place in places]
        for place in places:
            face_codes[place] = CLOSED
        level.w[:, level.exchange.lagging] = lagging
        level.residual(without)
        for side, place, values in zip(closing, places, kept, strict=True):
            face_codes[place] = values
            cells = side.cell[level.geometry.inverse_volume[0, side.cell] > 0]
            flux = whole[DENSITY, cells] - without[DENSITY, cells]
            own = np.searchsorted(layout.mine, side.part)
            flows[own, :, side.number] += np.maximum(flux, 0).sum(), np.maximum(-flux, 0).sum()
    return total(level.comm, flows)


def interfaces(grid: Grid) -> list[Array]:
    """The grid's patched faces, in groups that abut one another."""
    inside = []
    for patched in grid.patched:
        region, shape = patched.region, grid.blocks[patched.region.block].cells
        index = np.meshgrid(*(np.arange(size)[pick] for size, pick in zip(shape, region.cells(), strict=True)))
        inside.append(grid.cell_starts[region.block] + np.ravel_multi_index(tuple(index), shape).ravel())
    beyond = [grid.blocks_beyond(patched) for patched in grid.patched]

    def draws_on(a: int, b: int) -> bool:
        is_in_block = grid.patched[b].region.block in beyond[a]
        return is_in_block and bool(np.isin(grid.patched[a].cells[0], inside[b]).any())

    pairs = [(a, b) for a in range(len(inside)) for b in range(a) if draws_on(a, b) and draws_on(b, a)]
    group = lowest_linked(len(inside), *np.array(pairs, int).reshape(-1, 2).T)
    return [np.flatnonzero(group == first) for first in np.unique(group)]
