"""A plane's cut through the blocks of one body, made once in the body's own frame and sampled at many times."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..mesh.boundary_types import SOLID_TYPES
from ..mesh.grid import Grid
from .cuts import Slice, cut


@dataclass(frozen=True)
class BodyCut:
    """Each sequence has an entry for each block that is cut."""

    slices: Sequence[Slice]
    wall_edges: Sequence[Array]  # [n, 2]: the pairs of a slice's points between which it meets a solid
    cells: Sequence[Array]  # [2, 8, points]: those round each point's two nodes, numbered with i fastest

    @property
    def polygons(self) -> int:
        return sum(len(piece.sizes) for piece in self.slices)

    def at_points(self, number: int, iblank: Array, on_cells: Sequence[Array]) -> list[Array]:
        """On one slice: means of the live cells round each point's nodes. They are NaN where there is none."""
        cells, fraction = self.cells[number], self.slices[number].fraction
        weights = (iblank.ravel("F")[cells] != 0) * np.array([1 - fraction, fraction])[:, None]
        total = weights.sum(axis=(0, 1))
        total[total == 0] = np.nan
        return [np.einsum("abn,abn->n", values.ravel("F")[cells], weights) / total for values in on_cells]


def cut_body(grid: Grid, blocks: Sequence[int], axes: Array, height: float, most: int) -> BodyCut:
    """Through some of a grid's blocks. The other arguments are those of `cut`."""
    slices = [
        replace(own, block=blocks[own.block]) for own in cut([grid.blocks[n] for n in blocks], axes, height, most)
    ]
    return BodyCut(slices, [_wall_edges(grid, own) for own in slices], [_cells_round(grid, own) for own in slices])


def _cells_round(grid: Grid, piece: Slice) -> Array:
    index = piece.nodes[:, None] - np.array(list(itertools.product((0, 1), repeat=3)))[:, None]
    return np.ravel_multi_index(tuple(np.moveaxis(index, 3, 0)), grid.blocks[piece.block].cells, "clip", "F")


def _wall_edges(grid: Grid, piece: Slice) -> Array:
    following = np.arange(1, len(piece.corners) + 1)
    following[np.cumsum(piece.sizes) - 1] -= piece.sizes  # a polygon's last corner leads back to its first
    edges = np.column_stack([piece.corners, piece.corners[following]])
    is_wall = np.zeros(len(edges), bool)
    for region in (patch.region for patch in grid.patches_of(*SOLID_TYPES) if patch.region.block == piece.block):
        is_within = (piece.nodes >= region.lo) & (piece.nodes <= region.hi)
        is_wall |= is_within[:, edges].all(axis=(0, 2, 3))
    return edges[is_wall]
