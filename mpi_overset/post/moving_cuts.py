"""A plane's cut through the blocks of one body, made once in the body's own frame and sampled at many times."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..mesh.boundary_types import SOLID_TYPES
from ..mesh.grid import Grid
from .cuts import Slice, cut

SAME_PLACE = 1e-10  # of the largest coordinate


@dataclass(frozen=True)
class BodyCut:
    """Each sequence has an entry for each block that is cut."""

    slices: Sequence[Slice]
    wall_edges: Sequence[Array]  # [n, 2]: the pairs of a slice's points between which it meets a solid
    cells: Sequence[Array]  # [2, 8, points]: those round each point's two nodes, numbered with i fastest
    places: Array  # a number for each point of all the slices; the two sides of an interface have the same

    @property
    def polygons(self) -> int:
        return sum(len(piece.sizes) for piece in self.slices)

    def at_points(self, iblanks: Iterable[Array], on_cells: Iterable[Sequence[Array]]) -> Array:
        """[quantities, points], from each block's IBLANK and quantities. It is NaN where no live cell is at hand."""
        sums = []
        for piece, cells, iblank, quantities in zip(self.slices, self.cells, iblanks, on_cells, strict=True):
            weights = (iblank.ravel("F")[cells] != 0) * np.array([1 - piece.fraction, piece.fraction])[:, None]
            weighted = (np.einsum("abn,abn->n", values.ravel("F")[cells], weights) for values in quantities)
            sums.append([weights.sum(axis=(0, 1)), *weighted])
        total, *shared = (np.bincount(self.places, row)[self.places] for row in np.hstack(sums))
        return np.array(shared) / np.where(total > 0, total, np.nan)


def cut_body(grid: Grid, blocks: Sequence[int], axes: Array, height: float, most: int) -> BodyCut:
    """Through some of a grid's blocks. The other arguments are those of `cut`."""
    slices = [
        replace(own, block=blocks[own.block]) for own in cut([grid.blocks[n] for n in blocks], axes, height, most)
    ]
    wall_edges = [_wall_edges(grid, own) for own in slices]
    return BodyCut(slices, wall_edges, [_cells_round(grid, own) for own in slices], _places(slices, wall_edges))


def _places(slices: Sequence[Slice], wall_edges: Sequence[Array]) -> Array:
    """A point on a wall is kept apart from any other, as a plate of no thickness has a flow on each side."""
    if not slices:
        return np.zeros(0, int)
    points = np.concatenate([own.points for own in slices])
    rounded = np.rint(points / (SAME_PLACE * np.abs(points).max())).astype(np.int64)
    places = np.unique(rounded, axis=0, return_inverse=True)[1].ravel()
    firsts = np.cumsum([0, *(len(own.points) for own in slices[:-1])])
    on_walls = np.concatenate([first + edges.ravel() for first, edges in zip(firsts, wall_edges, strict=True)])
    places[on_walls] = len(points) + on_walls
    return places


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
